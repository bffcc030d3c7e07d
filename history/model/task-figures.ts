/** The figures of a task that Spark works out from others, beside those that it records. */
import type { Accumulable } from '../events/fields.ts';
import type { Reading } from '../library.ts';
import { type NumberColumn, RUNNING, type TextColumn } from './task-table.ts';

/** Gives a recorded column of the rows in question, as an array that the formula may overwrite. */
type Columns = (name: NumberColumn) => Float64Array;

function add(sums: Float64Array, values: Float64Array, sign = 1): Float64Array {
  for (let at = 0; at < sums.length; at++) sums[at] += sign * values[at];
  return sums;
}

function gettingResultTime(column: Columns): Float64Array {
  const times = column('resultFetchedAt');
  if (!times.some(Boolean)) return times;
  const [launches, durations] = [column('launchedAt'), column('duration')];
  return times.map((fetchedAt, at) =>
    fetchedAt > 0 && durations[at] > 0 ? launches[at] + durations[at] - fetchedAt : 0,
  );
}

const FORMULAS = {
  /** The duration, also of a task that is still running. */
  elapsed(column, now) {
    const [durations, statuses] = [column('duration'), column('status')];
    if (!statuses.includes(RUNNING)) return durations;
    return column('launchedAt').map((from, at) => (statuses[at] === RUNNING ? Math.max(0, now - from) : durations[at]));
  },
  gettingResultTime,
  schedulerDelay(column) {
    const delays = add(column('duration'), gettingResultTime(column), -1);
    for (const part of ['executorRunTime', 'executorDeserializeTime', 'resultSerializationTime'] as const)
      add(delays, column(part), -1);
    for (let at = 0; at < delays.length; at++) if (delays[at] < 0) delays[at] = 0;
    return delays;
  },
  shuffleReadBytes: (column) => add(column('shuffleLocalBytesRead'), column('shuffleRemoteBytesRead')),
  shuffleBlocksFetched: (column) => add(column('shuffleLocalBlocksFetched'), column('shuffleRemoteBlocksFetched')),
  recordsRead: (column) => add(column('inputRecords'), column('shuffleReadRecords')),
  bytesRead: (column) =>
    add(add(column('inputBytes'), column('shuffleLocalBytesRead')), column('shuffleRemoteBytesRead')),
} satisfies Record<string, (column: Columns, now: number) => Float64Array>;

export type Figure = NumberColumn | keyof typeof FORMULAS;

const isDerived = (name: Figure): name is keyof typeof FORMULAS => name in FORMULAS;

export function figuresOf({ app, now }: Reading, name: Figure, rows: readonly number[]): Float64Array {
  const column: Columns = (recorded) => app.tasks.numbers(recorded, rows);
  return isDerived(name) ? FORMULAS[name](column, now) : column(name);
}

export const figureOf = (reading: Reading, name: Figure, row: number): number =>
  isDerived(name) ? figuresOf(reading, name, [row])[0] : reading.app.tasks.number(name, row);

/** For each row, a number that sorts as its text does. */
export function ranksOf(
  { app }: Reading,
  name: TextColumn,
  rows: readonly number[],
  order?: (a: string, b: string) => number,
): Float64Array {
  const { texts, codes } = app.tasks.coded(name, rows);
  const rankOf = new Map(texts.toSorted(order).map((text, rank) => [text, rank]));
  const ranks = texts.map((text) => rankOf.get(text) as number);
  for (let at = 0; at < codes.length; at++) codes[at] = ranks[codes[at]];
  return codes;
}

export const accumulablesOf = ({ app }: Reading, row: number): Accumulable[] =>
  JSON.parse(app.tasks.text('accumulables', row) || '[]');
