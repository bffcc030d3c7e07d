/** Every task of an application, by column. A task is a row number, and costs about 60 bytes. */
import { METRICS, type Metric } from '../events/metrics.ts';
import { Tracked } from './tracked.ts';

export const TASK_STATUSES = ['RUNNING', 'SUCCESS', 'FAILED', 'KILLED'] as const;
export const [RUNNING, SUCCESS, FAILED, KILLED] = TASK_STATUSES.keys();

const FACTS = [
  'id',
  'stage',
  'stageAttempt',
  'index',
  'attempt',
  'partition',
  'status',
  'speculative',
  'launchedAt',
  'resultFetchedAt',
  'duration',
] as const;
const TEXTS = ['executor', 'host', 'locality', 'error', 'accumulables'] as const;

export type NumberColumn = Metric | (typeof FACTS)[number];
export type TextColumn = (typeof TEXTS)[number];

/** The metrics come first, so that a metric's column is its index in an array of metrics. */
const COLUMN = Object.fromEntries([...METRICS, ...FACTS, ...TEXTS].map((name, index) => [name, index])) as Record<
  NumberColumn | TextColumn,
  number
>;

type Column = Uint8Array | Uint16Array | Uint32Array | Float64Array;

export interface TaskBlock {
  length: number;
  /** Each is of the narrowest type that holds its values, and is left out while they are all zero. */
  columns: (Column | undefined)[];
  /** A text column holds indexes into this. */
  texts: string[];
}

const BLOCK_BITS = 11;
const BLOCK_ROWS = 1 << BLOCK_BITS;
const ROW_MASK = BLOCK_ROWS - 1;

function columnFor(value: number): Column {
  if (value !== value >>> 0) return new Float64Array(BLOCK_ROWS);
  return new (value < 2 ** 8 ? Uint8Array : value < 2 ** 16 ? Uint16Array : Uint32Array)(BLOCK_ROWS);
}

function put({ columns }: TaskBlock, index: number, at: number, value: number): void {
  const column = columns[index];
  if (!column) {
    if (value !== 0) (columns[index] = columnFor(value))[at] = value;
    return;
  }
  column[at] = value;
  if (column[at] === value) return;
  const wider = (columns[index] = columnFor(value));
  wider.set(column);
  wider[at] = value;
}

/** Turns indexes into a block's `texts` into indexes among the keys of `codeOf`. `known` has those found so far, or -1. */
function recode(codes: Float64Array, texts: string[], known: Int32Array, codeOf: Map<string, number>): void {
  for (let at = 0; at < codes.length; at++) {
    const local = codes[at] | 0;
    if (known[local] < 0) codeOf.set(texts[local], (known[local] = codeOf.get(texts[local]) ?? codeOf.size));
    codes[at] = known[local];
  }
}

export class TaskTable {
  readonly blocks = new Tracked<number, TaskBlock>();
  /** For the few blocks that were written last: where each text is in `texts`. */
  private readonly lookups = new Map<TaskBlock, Map<string, number>>();

  private readonly runs = new WeakMap<readonly number[], number[]>();

  get length(): number {
    const last = this.blocks.all.size - 1;
    return last < 0 ? 0 : last * BLOCK_ROWS + (this.blocks.get(last) as TaskBlock).length;
  }

  append(): number {
    const row = this.length;
    const key = row >> BLOCK_BITS;
    (this.blocks.edit(key) ?? this.blocks.add(key, { length: 0, columns: [], texts: [''] })).length++;
    return row;
  }

  /** A row's metrics are written once, so those that are zero need no writing. */
  write(
    row: number,
    facts: Partial<Record<(typeof FACTS)[number], number> & Record<TextColumn, string>>,
    metrics: readonly number[] = [],
  ): void {
    const block = this.blocks.edit(row >> BLOCK_BITS) as TaskBlock;
    const at = row & ROW_MASK;
    for (let index = 0; index < metrics.length; index++)
      if (metrics[index] !== 0) put(block, index, at, metrics[index]);
    for (const name in facts) {
      const value = facts[name as keyof typeof facts] ?? 0;
      put(block, COLUMN[name as NumberColumn], at, typeof value === 'string' ? this.intern(block, value) : value);
    }
  }

  number(name: NumberColumn, row: number): number {
    return this.blockOf(row).columns[COLUMN[name]]?.[row & ROW_MASK] ?? 0;
  }

  text(name: TextColumn, row: number): string {
    const { columns, texts } = this.blockOf(row);
    return texts[columns[COLUMN[name]]?.[row & ROW_MASK] ?? 0];
  }

  /** One column of many rows. */
  numbers(name: NumberColumn | TextColumn, rows: readonly number[]): Float64Array {
    const values = new Float64Array(rows.length);
    const index = COLUMN[name];
    const runs = this.runsOf(rows);
    for (let run = 1; run < runs.length; run++) {
      const [at, length] = [runs[run - 1], runs[run] - runs[run - 1]];
      const [column, from] = [this.blockOf(rows[at]).columns[index], rows[at] & ROW_MASK];
      if (!column) continue;
      if (length > 16) values.set(column.subarray(from, from + length), at);
      else for (let step = 0; step < length; step++) values[at + step] = column[from + step];
    }
    return values;
  }

  /** A text column of many rows: its different texts, and for each row the index of its own. */
  coded(name: TextColumn, rows: readonly number[]): { texts: string[]; codes: Float64Array } {
    const codes = this.numbers(name, rows);
    const codeOf = new Map<string, number>();
    const byBlock = new Map<TaskBlock, Int32Array>();
    const runs = this.runsOf(rows);
    for (let run = 1; run < runs.length; run++) {
      const block = this.blockOf(rows[runs[run - 1]]);
      const known = byBlock.get(block) ?? new Int32Array(block.texts.length).fill(-1);
      byBlock.set(block, known);
      recode(codes.subarray(runs[run - 1], runs[run]), block.texts, known, codeOf);
    }
    return { texts: [...codeOf.keys()], codes };
  }

  /** The rows among `rows` whose status is one of `statuses`. */
  withStatus(rows: readonly number[], ...statuses: number[]): readonly number[] {
    const found = this.numbers('status', rows);
    const isAll = TASK_STATUSES.every((_, status) => statuses.includes(status) || !found.includes(status));
    return isAll ? rows : rows.filter((_, at) => statuses.includes(found[at]));
  }

  /**
   * Where in `rows` each run of neighbours within one block begins, and then its length. A stage's tasks mostly lie
   * together, so a column is copied run by run. Lists of rows only ever grow, so their length tells a stale answer.
   */
  private runsOf(rows: readonly number[]): number[] {
    const known = this.runs.get(rows);
    if (known?.at(-1) === rows.length) return known;
    const runs = [0];
    for (let at = 1; at < rows.length; at++)
      if (rows[at] !== rows[at - 1] + 1 || (rows[at] & ROW_MASK) === 0) runs.push(at);
    if (rows.length > 0) runs.push(rows.length);
    if (rows.length > BLOCK_ROWS) this.runs.set(rows, runs);
    return runs;
  }

  private blockOf(row: number): TaskBlock {
    return this.blocks.get(row >> BLOCK_BITS) as TaskBlock;
  }

  private intern(block: TaskBlock, text: string): number {
    let lookup = this.lookups.get(block);
    if (!lookup) {
      if (this.lookups.size >= 8) this.lookups.clear();
      this.lookups.set(block, (lookup = new Map(block.texts.map((each, index) => [each, index]))));
    }
    let index = lookup.get(text);
    if (index === undefined) {
      // A copy, since a part of a string keeps all of that string alive.
      index = block.texts.push(structuredClone(text)) - 1;
      lookup.set(block.texts[index], index);
    }
    return index;
  }
}
