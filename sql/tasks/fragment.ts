/** What a SQL task does: it gathers its inputs, and has DuckDB run its part of the plan. */
import type { CollectionAccumulator } from '../../core/shared/accumulators.ts';
import { codeOf } from '../../protocol/errors.ts';
import { type Properties, Settings } from '../../protocol/settings/settings.ts';
import type { UserFunction } from '../parser/syntax.ts';
import type { NativeCall, UserRole } from '../plan/plan.ts';
import { objectsOf } from '../runtime/js-values.ts';
import type { PartWriter, Scan, TaskTools } from '../sources/source.ts';
import type { DataType, Field } from '../types/data-type.ts';
import type { Engine, ScalarFunction } from './engine.ts';
import { keepOnly, readExchange, writeExchange } from './exchange-files.ts';
import { type States, userFunction } from './user-functions.ts';

export interface FragmentFunction extends ScalarFunction {
  native?: NativeCall;
  user?: { index: number; role: UserRole };
}

/** What is particular to one task. `sql` reads `input0`, `input1`…, and `read` is a place among the task's iterables. */
export interface Fragment {
  sql: string;
  /** The same with decimals in 64 bits, which is four times as fast. It is tried first, and fails if one overflows. */
  hopefulSql?: string;
  inputs: (
    | { kind: 'exchange'; read: number; types: DataType[]; sharedAs?: string }
    | { kind: 'source'; reader: number; part: unknown; fields: Field[]; read?: number }
  )[];
  functions: FragmentFunction[];
}

/** The records that a task gives. */
export type Output =
  | { kind: 'exchange'; partitions: number }
  | { kind: 'batches'; types: DataType[] }
  | { kind: 'objects'; fields: Field[] }
  /** One record: what the stage's writer returns. */
  | { kind: 'sink'; target: unknown; fields: Field[] };

export interface TaskNote {
  partition: number;
  /** Written to each partition of an exchange. */
  rows: number[];
  millis: number;
  counts: Map<string, number>;
}

/** What all the tasks of a stage share. It travels as a closure does. */
export interface StageCode {
  users: UserFunction[];
  readers: Scan['read'][];
  writer?: PartWriter;
  output: Output;
  notes: CollectionAccumulator<TaskNote>;
  zone: string;
  properties: Readonly<Properties>;
}

async function defineFunctions(
  engine: Engine,
  functions: FragmentFunction[],
  { users, zone }: StageCode,
): Promise<void> {
  const states = new Map<number, States>();
  const statesOf = (instance: number) =>
    states.get(instance) ?? (states.set(instance, { slots: new Map(), values: [] }).get(instance) as States);
  for (const each of functions) {
    if (each.user)
      engine.define(each, userFunction(users[each.user.index], each.user.role, each.types, zone, statesOf));
    else engine.define(each, (await import('../functions/builtins.ts')).nativeFunction(each.native as NativeCall));
  }
}

export async function* runFragment(
  stage: StageCode,
  partition: number,
  fragment: Fragment,
  ...reads: Iterable<unknown>[]
): AsyncGenerator<unknown> {
  const started = performance.now();
  const engine = await (await import('./engine.ts')).Engine.ofThisThread();
  const note: TaskNote = { partition, rows: [], millis: 0, counts: new Map() };
  const tools: TaskTools = {
    settings: new Settings(stage.properties),
    zone: stage.zone,
    load: (batches, types) => engine.load(batches, types),
    batches: (query, types) => engine.batches(query, types),
    loadChunks: (fills, types) => engine.loadChunks(fills, types),
    chunks: (query) => engine.chunks(query),
    run: (statement) => engine.run(statement),
    count: (what, amount = 1) => void note.counts.set(what, (note.counts.get(what) ?? 0) + amount),
  };
  // A task that was killed, or left by its reader, has not cleaned up.
  await engine.reset();
  keepOnly(fragment.inputs.map((input) => (input.kind === 'exchange' ? input.sharedAs : undefined)));
  await defineFunctions(engine, fragment.functions, stage);
  const inputs: string[] = [];
  for (const input of fragment.inputs) {
    const records = reads[input.read ?? -1] ?? [];
    const rows =
      input.kind === 'exchange'
        ? readExchange(records, input.types, input.sharedAs)
        : await stage.readers[input.reader](input.part, input.fields, tools, records);
    inputs.push(`input${inputs.length} AS NOT MATERIALIZED (${rows})`);
  }
  const whole = (sql: string) => (inputs.length > 0 ? `WITH ${inputs.join(', ')} ${sql}` : sql);
  const query = whole(fragment.sql);
  const hoping = <T>(run: (query: string) => Promise<T>): Promise<T> =>
    run(whole(fragment.hopefulSql ?? fragment.sql)).catch((error) =>
      fragment.hopefulSql && /_OVERFLOW$/.test(codeOf(error) ?? '') ? run(query) : Promise.reject(error),
    );

  const { output } = stage;
  if (output.kind === 'exchange') {
    const { rows, records } = await hoping((sql) => writeExchange(sql, output.partitions, engine));
    note.rows = rows;
    yield* records;
  } else if (output.kind === 'sink') {
    yield await stage.writer?.(output.target as never, query, output.fields, tools);
  } else if (output.kind === 'batches') {
    yield* await hoping((sql) => engine.whole(sql, output.types));
  } else {
    for await (const batch of engine.batches(
      query,
      output.fields.map(({ type }) => type),
    ))
      yield* objectsOf(batch, output.fields);
  }
  await engine.reset();
  stage.notes.add({ ...note, millis: performance.now() - started });
}
