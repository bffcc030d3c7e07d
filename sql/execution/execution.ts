/** One run of one query, as ordinary jobs of the SparkContext. */
import { randomUUID } from 'node:crypto';
import { HashPartitioner } from '../../core/keys/partitioner.ts';
import { CollectionAccumulator } from '../../core/shared/accumulators.ts';
import type { Application } from '../../driver/application.ts';
import type { Action } from '../../driver/jobs/action.ts';
import type { Definition, Dependency, Layout, Shuffle } from '../../driver/rdd/lineage.ts';
import { MB } from '../../protocol/units.ts';
import type { Binder } from '../functions/table.ts';
import { noteRows } from '../optimizer/estimates.ts';
import { optimize } from '../optimizer/optimize.ts';
import type { UserFunction } from '../parser/syntax.ts';
import type { Column, ExchangePlan, Named, Plan, SortKey } from '../plan/plan.ts';
import { idsOf } from '../plan/plans.ts';
import { compareValues } from '../runtime/compare.ts';
import { duckCast, duckLiteral } from '../runtime/duck-sql.ts';
import type { PartWriter, Scan } from '../sources/source.ts';
import { runFragment } from '../task-code.ts';
import type { Fragment, Output, StageCode, TaskNote } from '../tasks/fragment.ts';
import { arrayOf, BIGINT, BINARY, type Field } from '../types/data-type.ts';
import type { Batch, Value } from '../types/value.ts';
import { stageName } from './explain.ts';
import { FragmentWriter, nameOf, partitionsOf, type StageParts } from './fragment-writer.ts';
import { OperatorPlacer } from './operators.ts';
import { type Sizes, sum, weighed } from './partitions.ts';
import { type Placed, partitionCount } from './placer.ts';

/** What an exchange that has run took and made. */
export interface Measured {
  rows: number;
  bytes: number;
  /** Summed over its tasks. */
  millis: number;
}

/** Keys that are sampled for each partition of a sort. */
const SAMPLES = 60;

export const fieldsOf = ({ columns }: Named): Field[] =>
  columns.map(({ name, column }) => ({ name, type: column.type, nullable: !column.required }));

export const rowsOf = ({ length, columns }: Batch): Value[][] =>
  Array.from({ length }, (_, row) => columns.map((column) => column[row]));

const selected = (columns: Column[]) =>
  columns.map((column, i) => `${duckCast(nameOf(column), column.type)} AS f${i}`).join(', ') || 'true AS f0';

export function newPlacer(
  app: Application,
  binder: Binder,
  run: (exchange: ExchangePlan) => Promise<Sizes | undefined>,
): OperatorPlacer {
  const { settings } = app;
  const memory = (settings.get('spark.executor.memory') * MB) / settings.get('spark.executor.cores');
  return new OperatorPlacer(binder, { parallelism: app.backend.defaultParallelism, memory, run });
}

export class Execution {
  readonly measured = new Map<ExchangePlan, Measured>();
  /** The plan as it was run. */
  finalPlan: Plan | undefined;
  readonly optimized: Plan;
  private readonly app: Application;
  private readonly placer: OperatorPlacer;
  private readonly columns: Column[];
  private readonly shuffles = new Map<ExchangePlan, { shuffle: Shuffle; id: string }>();
  private readonly notes: CollectionAccumulator<TaskNote>[] = [];

  constructor(
    private readonly action: Action,
    private readonly binder: Binder,
    readonly query: Named,
  ) {
    this.app = action.app;
    this.placer = newPlacer(this.app, binder, (exchange) => this.runExchange(exchange));
    this.columns = query.columns.map(({ column }) => column);
    this.optimized = optimize(query, binder);
  }

  /** All the rows. Under a plain LIMIT, partitions are run a few at a time until there are enough. */
  async collect(): Promise<Value[][]> {
    const { action, optimized: plan, placer } = this;
    const count = plan.kind === 'limit' && plan.offset === 0 && plan.input.kind !== 'sort' ? plan.count : undefined;
    const placed =
      plan.kind === 'limit' && count !== undefined
        ? await placer.localLimit(plan, idsOf(this.columns))
        : await this.place();
    const node = action.adopt(
      this.app.node(this.result(placed, { kind: 'batches', types: this.columns.map(({ type }) => type) })),
    );
    let rows: Value[][] = [];
    for (let done = 0; done < placed.partitions && rows.length < (count ?? Infinity); ) {
      const step = Math.min(placed.partitions - done, count === undefined ? Infinity : Math.max(1, 3 * done));
      const partitions = Array.from({ length: step }, () => done++);
      rows = rows.concat((await action.run<Batch>(node, { type: 'collect' }, { partitions })).flat().flatMap(rowsOf));
    }
    return rows.slice(0, count);
  }

  /** Calls `writer` in a task for each partition, and gives what those calls return. */
  async write<Target, Result>(writer: PartWriter<Target, Result>, target: Target): Promise<Result[]> {
    const definition = await this.lastStage({ kind: 'sink', target, fields: fieldsOf(this.query) }, writer);
    return (await this.action.run<Result>(this.action.adopt(this.app.node(definition)), { type: 'collect' })).flat();
  }

  /** Runs every stage but the last, and gives that one as an RDD. */
  async lastStage(output: Output, writer?: PartWriter): Promise<Definition> {
    return this.result(await this.place(), output, writer);
  }

  /** What the tasks have counted, such as malformed rows. */
  warnings(): string[] {
    const totals = new Map<string, number>();
    for (const { counts } of this.notes.flatMap(({ value }) => value))
      for (const [what, amount] of counts) totals.set(what, (totals.get(what) ?? 0) + amount);
    return [...totals].map(([what, total]) => `${total} ${what}`);
  }

  private place(): Promise<Placed> {
    return this.placer.place(this.optimized, idsOf(this.columns));
  }

  private result({ plan }: Placed, output: Output, writer?: PartWriter): Definition {
    this.finalPlan = plan;
    return this.stage(plan, () => selected(this.columns), output, writer).definition;
  }

  private async runExchange(exchange: ExchangePlan): Promise<Sizes> {
    const { action, app, binder } = this;
    const { input, columns, to } = exchange;
    const partitions = partitionCount(to);
    const bounds = to.kind === 'range' ? await this.rangeBounds(input, to.keys, partitions) : [];
    const route = (writer: FragmentWriter): string => {
      if (to.kind === 'range') return search(sortKey(to.keys, writer), bounds, 0, bounds.length);
      if (to.kind !== 'hash') return `(row_number() OVER () + ${writer.partition}) % ${partitions}`;
      if (to.murmur3)
        return `(${writer.expression(binder.call('hash', ...to.keys))} % ${partitions} + ${partitions}) % ${partitions}`;
      // The top bits, because DuckDB's own hash tables and filters use the lowest.
      return `(hash(${to.keys.map((key) => duckCast(writer.expression(key), key.type))}) >> 24) % ${partitions}`;
    };
    const outputs = (writer: FragmentWriter) =>
      selected(columns) + (partitions > 1 ? `, (${route(writer)})::INT AS part` : '');
    const { definition, notes } = this.stage(input, outputs, { kind: 'exchange', partitions });
    const shuffle = app.shuffle(action.adopt(app.node(definition)), new HashPartitioner(partitions));
    const sizes = await action.runMapStage(shuffle);
    this.shuffles.set(exchange, { shuffle, id: randomUUID() });

    const byMap = new Map(notes.value.map((note) => [note.partition, note]));
    const rows = sum([...byMap.values()].map((note) => sum(note.rows)));
    const millis = sum([...byMap.values()].map((note) => note.millis));
    this.measured.set(exchange, { rows, millis, bytes: sum(sizes.map(sum)) });
    if (binder.settings.get('spark.sql.adaptive.enabled')) noteRows(exchange, rows);
    return sizes.map((bytes, map) => weighed(bytes, byMap.get(map)?.rows ?? []));
  }

  /** Sort keys that cut the rows into about equal parts, from a sample of each partition. */
  private async rangeBounds(input: Plan, keys: SortKey[], partitions: number): Promise<Uint8Array[]> {
    const each = Math.ceil((SAMPLES * partitions) / Math.min(partitions, partitionsOf(input)));
    const outputs = (writer: FragmentWriter) =>
      `count(*) AS f0, arg_min(${sortKey(keys, writer)}, random(), ${each})::BLOB[] AS f1`;
    const { definition } = this.stage(
      input,
      outputs,
      { kind: 'batches', types: [BIGINT, arrayOf(BINARY)] },
      undefined,
      false,
    );
    const batches = await this.action.run<Batch>(this.action.adopt(this.app.node(definition)), { type: 'collect' });
    const samples = (batches.flat().flatMap(rowsOf) as [bigint, Uint8Array[] | null][])
      .flatMap(([count, found]) => (found ?? []).map((key, _, all) => ({ key, weight: Number(count) / all.length })))
      .sort((a, b) => compareValues(a.key, b.key));
    const share = sum(samples.map(({ weight }) => weight)) / partitions;
    const bounds: Uint8Array[] = [];
    let seen = 0;
    for (const { key, weight } of samples)
      if ((seen += weight) >= share * (bounds.length + 1) && bounds.length < partitions - 1) bounds.push(key);
    return bounds;
  }

  /** An RDD whose tasks each run `SELECT outputs` over a partition of `plan`. */
  private stage(
    plan: Plan,
    outputs: (writer: FragmentWriter) => string,
    output: Output,
    writer?: PartWriter,
    counts = true,
  ) {
    const notes = new CollectionAccumulator<TaskNote>();
    this.app.ledger.register(notes, undefined);
    if (counts) this.notes.push(notes);
    const dependencies: Dependency[] = [];
    const users: UserFunction[] = [];
    const readers: Scan['read'][] = [];
    const placeIn = <T>(list: T[], item: T) => (list.includes(item) ? list.indexOf(item) : list.push(item) - 1);
    const parts: StageParts = {
      exchange: (exchange) => {
        const { shuffle, id } = this.shuffles.get(exchange) as { shuffle: Shuffle; id: string };
        return { input: placeIn(dependencies, shuffle), id };
      },
      scan: ({ read, parent }) => ({ reader: placeIn(readers, read), input: parent && placeIn(dependencies, parent) }),
      user: (code) => placeIn(users, code),
    };
    const tasks = Array.from({ length: partitionsOf(plan) }, (_, partition) => {
      const [task, hopeful] = [false, true].map((each) => new FragmentWriter(parts, partition, each));
      const write = (by: FragmentWriter) => `SELECT ${outputs(by)} FROM (${by.query(plan, partition)})`;
      const fragment: Fragment = { sql: write(task), inputs: task.inputs, functions: task.functions };
      // Only a query that leaves no trace can be tried twice.
      const isRepeatable =
        (output.kind === 'exchange' || output.kind === 'batches') && !task.functions.some(({ volatile }) => volatile);
      const faster = isRepeatable && fragment.sql.includes('DECIMAL(') ? write(hopeful) : fragment.sql;
      return { ...task, fragment: faster === fragment.sql ? fragment : { ...fragment, hopefulSql: faster } };
    });
    const { zone, settings } = this.binder;
    const code: StageCode = { users, readers, writer, output, notes, zone, properties: settings.properties };
    const layout: Layout = {
      partitions: tasks.length,
      operation: { op: 'partitions' },
      dependencies,
      data: (partition) => tasks[partition].fragment,
      reads: (partition) => tasks[partition].reads,
      hosts: (partition) => tasks[partition].hosts,
    };
    const parents = dependencies.map((each) => ('routing' in each ? each.parent : each));
    const definition: Definition = {
      kind: 'SQLFragmentRDD',
      site: this.action.site.as(stageName(plan)),
      parents,
      functions: [runFragment.bind(undefined, code), ...users.map((user) => user.code)],
      lay: () => layout,
    };
    return { definition, notes };
  }
}

/** Bytes that sort as the rows do. Without the string at its end, DuckDB would give a short key as a BIGINT. */
const sortKey = (keys: SortKey[], writer: FragmentWriter) =>
  `create_sort_key(${writer
    .sortKeys(keys)
    .map(([key, direction]) => `${key}, '${direction}', `)
    .join('')}'', 'ASC NULLS FIRST')`;

/** The number of bounds that are below `key`, as a binary search. */
function search(key: string, bounds: Uint8Array[], low: number, high: number): string {
  if (low === high) return String(low);
  const middle = (low + high) >>> 1;
  return `CASE WHEN ${key} > ${duckLiteral(bounds[middle], BINARY)} THEN ${search(key, bounds, middle + 1, high)} ELSE ${search(key, bounds, low, middle)} END`;
}
