/** What a file says about a column's values in a stripe, by which a reader can skip the stripe. */
import type { ColumnStatistics, Message } from './messages.ts';
import type { OrcKind } from './schema.ts';
import { FIRST_GREGORIAN_DAY } from './time.ts';

/** A number for an integer or a date, and UTF-8 for a string. */
export type Bound = number | Uint8Array;

export interface ColumnSummary {
  /** How many are not null. */
  values: number;
  hasNull: boolean;
  /** Undefined where it is not known exactly. */
  range?: { min: Bound; max: Bound };
}

/** Beyond this, zigzag encoding loses bits in a double. */
const MAX_INTEGER = 2 ** 51;
const MAX_STRING = 1024;

export const compareBounds = (a: Bound, b: Bound): number =>
  typeof a === 'number' || typeof b === 'number' ? Number(a) - Number(b) : Buffer.compare(a, b);

const isExact = (bound: Bound | undefined): bound is Bound =>
  typeof bound === 'number' ? Math.abs(bound) < MAX_INTEGER : bound !== undefined && bound.length <= MAX_STRING;

export function summarise(stored: Message<typeof ColumnStatistics>, julian: boolean): ColumnSummary | undefined {
  if (stored.values === undefined) return undefined;
  const summary = { values: stored.values, hasNull: stored.hasNull !== 0 };
  const { min, max } = stored.integers ?? stored.dates ?? stored.strings ?? {};
  if (!isExact(min) || !isExact(max) || (stored.dates && julian && Number(min) < FIRST_GREGORIAN_DAY)) return summary;
  return { ...summary, range: { min, max } };
}

export function encodeSummary(
  kind: OrcKind,
  { values, hasNull, range }: ColumnSummary,
): Message<typeof ColumnStatistics> {
  const { min, max } = range && isExact(range.min) && isExact(range.max) ? range : { min: undefined, max: undefined };
  const numbers = typeof min === 'number' && typeof max === 'number' ? { min, max } : undefined;
  return {
    values,
    hasNull: Number(hasNull),
    integers: kind === 'date' ? undefined : numbers,
    dates: kind === 'date' ? numbers : undefined,
    strings: typeof min === 'object' && typeof max === 'object' ? { min, max } : undefined,
  };
}

export function mergeSummaries(a: ColumnSummary, b: ColumnSummary): ColumnSummary {
  const summary = { values: a.values + b.values, hasNull: a.hasNull || b.hasNull };
  if (!a.range || !b.range) return { ...summary, range: a.range ?? b.range };
  const min = compareBounds(a.range.min, b.range.min) <= 0 ? a.range.min : b.range.min;
  const max = compareBounds(a.range.max, b.range.max) >= 0 ? a.range.max : b.range.max;
  return { ...summary, range: { min, max } };
}
