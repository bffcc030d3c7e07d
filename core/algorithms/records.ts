/** Functions of one or two records, from which operators are put together. */
import { inspect } from 'node:util';
import { SpindleError } from '../../protocol/errors.ts';
import { type Comparator, keysEqual } from '../keys/compare.ts';

export const asKey = <T>(record: T): [T, null] => [record, null];
export const withOne = <T>(record: T): [T, number] => [record, 1];
export const one = (): number => 1;
export const earlier = <T>(first: T): T => first;
export const onBothSides = ([, [left, right]]: [unknown, unknown[][]]): boolean => left.length > 0 && right.length > 0;
export const onlyOnLeft = ([left, right]: unknown[][]): unknown[] => (right.length === 0 ? left : []);

export const hasKey =
  (key: unknown) =>
  (pair: readonly unknown[]): boolean =>
    keysEqual(pair[0], key);

export const lesserBy =
  <T>(compare: Comparator<T>) =>
  (a: T, b: T): T =>
    compare(b, a) < 0 ? b : a;

export const reversed =
  <T>(compare: Comparator<T>): Comparator<T> =>
  (a, b) =>
    compare(b, a);

export function asNumber(record: unknown): number {
  if (typeof record === 'number') return record;
  const shown = inspect(record, { depth: 0, maxStringLength: 40 });
  throw new SpindleError(
    'BAD_RECORD',
    `This action needs numbers, but a record is ${shown}. Convert records with map(Number).`,
  );
}

export const plus = (sum: number, record: number): number => sum + asNumber(record);

export const inArray = <T>(record: T): T[] => [record];

/** Lifts `fn` to arrays of one value or none. */
export const optionally =
  <T>(fn: (a: T, b: T) => T) =>
  (a: T[], b: T[]): T[] =>
    a.length === 0 ? b : b.length === 0 ? a : [fn(a[0], b[0])];
