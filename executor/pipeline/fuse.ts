/**
 * Generates one loop for a run of record-at-a-time operators and the sink after them. Each loop is compiled for one
 * particular set of user functions, so V8 inlines them, and a pair that the sink takes apart is never allocated.
 */
import { inspect } from 'node:util';
import { promiseAsRecord } from '../../core/closure/record-graph.ts';
import type { Batch } from '../../core/codec/frames.ts';
import type { LazyColumn } from '../../core/codec/lazy-column.ts';
import type { StepKind } from '../../core/plan.ts';
import { SpindleError } from '../../protocol/errors.ts';
import { codeIds } from '../task/compile.ts';

export interface Step {
  kind: StepKind | 'join' | 'leftOuterJoin';
  /** The user's function, or for a join its indexed right side. */
  fn?: unknown;
}

/** The end of a loop. */
export interface Sink {
  /**
   * Statements that take the record `r`, or for a sink of pairs its `key` and `value`. They may use this object as
   * `sink`, the index `i` in the batch, its `functions` as `g0`, `g1`…, and `return true` to stop early.
   */
  readonly code: string;
  /** The operator to blame if a record is not a pair. Absent for a sink of any records. */
  readonly takesPairs?: string;
  readonly functions?: readonly unknown[];
  /** Takes many pairs at once in place of `code`, if it can do without their values for now. */
  takeColumns?(keys: readonly unknown[], values: LazyColumn): void;
  /** Called after the last record. */
  end?(): void;
}

const MAX_LOOPS = 1024;
const loops = new Map<string, unknown>();

const show = (value: unknown) =>
  inspect(value, { depth: 1, maxArrayLength: 4, maxStringLength: 60, breakLength: Infinity });

const failures = {
  promise(operator: string): never {
    throw promiseAsRecord(`What the function given to ${operator} returned`);
  },
  notPair(record: unknown, operator: string): never {
    throw new SpindleError(
      'NOT_A_PAIR',
      `${operator} needs [key, value] pairs, but a record is ${show(record)}. Use map or keyBy to make pairs.`,
    );
  },
  notIterable(value: unknown, operator: string): never {
    if (value instanceof Promise) failures.promise(operator);
    throw new SpindleError(
      'NOT_ITERABLE',
      `The function given to ${operator} must return an array or another iterable, but returned ${show(value)}.`,
    );
  },
};

export const { notIterable } = failures;

const iteratorOf = (items: Iterable<unknown> | undefined, operator: string) =>
  typeof items?.[Symbol.iterator] === 'function' ? items[Symbol.iterator]() : notIterable(items, operator);

/** The current record as the generated code holds it: whole, or as the two halves of a pair. */
type Held = { record: string } | { key: string; value: string };

class LoopWriter {
  /** Statements for each batch, and for each record. */
  readonly prologue: string[] = [];
  readonly lines: string[] = [];
  private names = 0;
  depth = 0;

  constructor(public held: Held) {}

  private name(expression: string): string {
    const name = `v${this.names++}`;
    this.lines.push(`const ${name} = ${expression};`);
    return name;
  }

  record(): string {
    if (!('record' in this.held)) this.held = { record: this.name(`[${this.held.key}, ${this.held.value}]`) };
    return this.held.record;
  }

  pair(operator: string): { key: string; value: string } {
    if (!('record' in this.held)) return this.held;
    const { record } = this.held;
    this.lines.push(
      `if (!Array.isArray(${record}) || ${record}.length !== 2) notPair(${record}, ${JSON.stringify(operator)});`,
    );
    return { key: this.name(`${record}[0]`), value: this.name(`${record}[1]`) };
  }

  private call(fn: string, argument: string, operator: string): string {
    const result = this.name(`${fn}(${argument})`);
    this.lines.push(`if (typeof ${result} === 'object' && ${result} instanceof Promise) promise('${operator}');`);
    return result;
  }

  private each(fn: string, argument: string, operator: string): string {
    const items = this.name(`${fn}(${argument})`);
    const item = `v${this.names++}`;
    // An array is walked by index, which costs far less than an iterator that has to be ready to be closed.
    this.lines.push(`const ${item}s = Array.isArray(${items}) ? undefined : iteratorOf(${items}, '${operator}');`);
    this.lines.push(`for (let ${item}At = 0; ; ${item}At++) { let ${item};`);
    this.lines.push(
      `if (${item}s === undefined) { if (${item}At >= ${items}.length) break; ${item} = ${items}[${item}At]; }`,
    );
    this.lines.push(`else { const next = ${item}s.next(); if (next.done) break; ${item} = next.value; }`);
    this.depth += 1;
    return item;
  }

  private join(side: string, kind: 'join' | 'leftOuterJoin'): Held {
    const { key, value } = this.pair(kind);
    const forBatch = key === 'inKey';
    if (forBatch) this.prologue.push(`const ${side}Places = ${side}.findAll(keys);`);
    const first = this.name(forBatch ? `${side}Places[i]` : `${side}.find(${key})`);
    const at = `v${this.names++}`;
    // -2 stands for the one match of a key that has none.
    if (kind === 'join') this.lines.push(`if (${first} < 0) continue;`);
    this.lines.push(
      `for (let ${at} = ${first} < 0 ? -2 : ${first}; ${at} !== -1; ${at} = ${at} < 0 ? -1 : ${side}.next[${at}]) {`,
    );
    this.depth += 1;
    return { key, value: this.name(`[${value}, ${at} < 0 ? null : ${side}.values[${at}]]`) };
  }

  step(kind: Step['kind'], fn: string): void {
    if (kind === 'join' || kind === 'leftOuterJoin') this.held = this.join(fn, kind);
    else if (kind === 'map') this.held = { record: this.call(fn, this.record(), kind) };
    else if (kind === 'filter') this.lines.push(`if (!${this.call(fn, this.record(), kind)}) continue;`);
    else if (kind === 'flatMap') this.held = { record: this.each(fn, this.record(), kind) };
    else if (kind === 'keyBy') this.held = { key: this.call(fn, this.record(), kind), value: this.record() };
    else {
      const { key, value } = this.pair(kind);
      if (kind === 'keys' || kind === 'values') this.held = { record: kind === 'keys' ? key : value };
      else this.held = { key, value: kind === 'mapValues' ? this.call(fn, value, kind) : this.each(fn, value, kind) };
    }
  }
}

function generate(steps: readonly Step[], sink: Sink, paired: boolean, star: '' | '*'): string {
  const writer = new LoopWriter(paired ? { key: 'inKey', value: 'inValue' } : { record: 'input' });
  for (const [i, { kind }] of steps.entries()) writer.step(kind, `f${i}`);
  if (sink.takesPairs) {
    const { key, value } = writer.pair(sink.takesPairs);
    writer.lines.push(`const key = ${key}, value = ${value};`);
  } else {
    writer.lines.push(`const r = ${writer.record()};`);
  }
  return `return function${star} fusedLoop(batch, steps, sink) {
    ${steps.map((_, i) => `const f${i} = steps[${i}].fn;`).join(' ')}
    ${(sink.functions ?? []).map((_, i) => `const g${i} = sink.functions[${i}];`).join(' ')}
    ${paired ? 'const { keys, values } = batch;' : ''}
    ${writer.prologue.join(' ')}
    for (let i = 0, count = batch.length; i < count; i++) {
      ${paired ? 'const inKey = keys[i], inValue = values[i];' : 'const input = batch[i];'}
      ${writer.lines.join('\n')}
      { ${sink.code} }
      ${'}'.repeat(writer.depth)}
    }
    return false;
  }`;
}

const identify = (fn: unknown) => (typeof fn === 'function' ? (codeIds.get(fn) ?? JSON.stringify(fn.name)) : '');

function loopFor(steps: readonly Step[], sink: Sink, paired: boolean, star: '' | '*'): unknown {
  const shape = steps.map(({ kind, fn }) => `${kind}:${identify(fn)}`).join();
  const key = `${paired}${star} ${shape} ${sink.constructor.name} ${sink.takesPairs} ${sink.functions?.map(identify)} ${sink.code}`;
  let loop = loops.get(key);
  if (!loop) {
    if (loops.size === MAX_LOOPS) loops.clear();
    // The key is part of the text, or V8 would hand equal loops the same code and mix what it learns about them.
    const source = `// ${key.replace(/\s+/g, ' ')}\n${generate(steps, sink, paired, star)}`;
    loop = new Function('{ promise, notPair }', 'iteratorOf', source)(failures, iteratorOf);
    loops.set(key, loop);
  }
  return loop;
}

/** Pushes a batch through `steps` into `sink`. True if the sink wants no more. */
export type PushLoop = (batch: Batch, steps: readonly Step[], sink: Sink) => boolean;

/** The same loop as a generator, for a sink whose code yields. */
export type PullLoop = (batch: Batch, steps: readonly Step[], sink: Sink) => Generator<unknown[]>;

export const pushLoop = (steps: readonly Step[], sink: Sink, paired: boolean) =>
  loopFor(steps, sink, paired, '') as PushLoop;
export const pullLoop = (steps: readonly Step[], sink: Sink, paired: boolean) =>
  loopFor(steps, sink, paired, '*') as PullLoop;
