/** The figures of a task that Spark works out from others, beside those that it records. */
import type { Accumulable } from '../events/fields.ts';
import type { Reading } from '../library.ts';
import { type NumberColumn, RUNNING } from './task-table.ts';

type Formula = [inputs: NumberColumn[], compute: (values: number[], now: number) => number];

const sum = (...inputs: NumberColumn[]): Formula => [inputs, ([a, b]) => a + b];

const fetching = (launchedAt: number, fetchedAt: number, duration: number) =>
  fetchedAt > 0 && duration > 0 ? launchedAt + duration - fetchedAt : 0;

const FORMULAS = {
  /** The duration, also of a task that is still running. */
  elapsed: [
    ['status', 'launchedAt', 'duration'],
    ([status, launchedAt, duration], now) => (status === RUNNING ? Math.max(0, now - launchedAt) : duration),
  ],
  gettingResultTime: [['launchedAt', 'resultFetchedAt', 'duration'], (v) => fetching(v[0], v[1], v[2])],
  schedulerDelay: [
    [
      'launchedAt',
      'resultFetchedAt',
      'duration',
      'executorRunTime',
      'executorDeserializeTime',
      'resultSerializationTime',
    ],
    (v) => Math.max(0, v[2] - v[3] - v[4] - v[5] - fetching(v[0], v[1], v[2])),
  ],
  shuffleReadBytes: sum('shuffleLocalBytesRead', 'shuffleRemoteBytesRead'),
  shuffleBlocksFetched: sum('shuffleLocalBlocksFetched', 'shuffleRemoteBlocksFetched'),
  recordsRead: sum('inputRecords', 'shuffleReadRecords'),
  bytesRead: [['inputBytes', 'shuffleLocalBytesRead', 'shuffleRemoteBytesRead'], (v) => v[0] + v[1] + v[2]],
} satisfies Record<string, Formula>;

export type Figure = NumberColumn | keyof typeof FORMULAS;

const isDerived = (name: Figure): name is keyof typeof FORMULAS => name in FORMULAS;

export function figureOf({ app, now }: Reading, name: Figure, row: number): number {
  if (!isDerived(name)) return app.tasks.number(name, row);
  const [inputs, compute]: Formula = FORMULAS[name];
  return compute(
    inputs.map((input) => app.tasks.number(input, row)),
    now,
  );
}

export function figuresOf({ app, now }: Reading, name: Figure, rows: readonly number[]): Float64Array {
  if (!isDerived(name)) return app.tasks.numbers(name, rows);
  const [inputs, compute]: Formula = FORMULAS[name];
  const columns = inputs.map((input) => app.tasks.numbers(input, rows));
  const values = inputs.map(() => 0);
  for (let at = 0; at < rows.length; at++) {
    for (let input = 0; input < columns.length; input++) values[input] = columns[input][at];
    columns[0][at] = compute(values, now);
  }
  return columns[0];
}

/** For each row, a number that sorts as its text does. */
export function ranksOf(rows: readonly number[], textOf: (row: number) => string): Float64Array {
  const texts = rows.map(textOf);
  const ranks = new Map([...new Set(texts)].sort().map((text, rank) => [text, rank]));
  return new Float64Array(texts.map((text) => ranks.get(text) as number));
}

export const accumulablesOf = ({ app }: Reading, row: number): Accumulable[] =>
  JSON.parse(app.tasks.text('accumulables', row) || '[]');
