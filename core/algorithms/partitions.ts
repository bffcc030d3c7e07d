/** Functions of whole partitions. Each gets the partition's index, its layout's data, and the records of each input. */
import { SpindleError } from '../../protocol/errors.ts';
import type { Comparator } from '../keys/compare.ts';

export type PartitionFunction<T = never, Data = never> = (
  index: number,
  data: Data,
  ...inputs: IterableIterator<T>[]
) => unknown;

export const withoutIndex =
  <T>(fn: (...inputs: IterableIterator<T>[]) => unknown): PartitionFunction<T> =>
  (_index, _data, ...inputs) =>
    fn(...inputs);

export const withIndex =
  <T>(fn: (index: number, records: IterableIterator<T>) => unknown): PartitionFunction<T> =>
  (index, _data, records) =>
    fn(index, records);

export const asOneArray: PartitionFunction<unknown> = (_index, _data, records) => [[...records]];

export const forEachPartition =
  <T>(fn: (records: IterableIterator<T>) => unknown): PartitionFunction<T> =>
  async (_index, _data, records) => {
    await fn(records);
    return [];
  };

export const forEachRecord =
  <T>(fn: (record: T) => unknown): PartitionFunction<T> =>
  async (_index, _data, records) => {
    for (const record of records) {
      const result = fn(record);
      if (typeof result === 'object' && typeof (result as PromiseLike<unknown> | null)?.then === 'function')
        await result;
    }
    return [];
  };

export function* numbered<T>(
  _index: number,
  [first, step]: [number, number],
  records: Iterable<T>,
): Generator<[T, number]> {
  let next = first;
  for (const record of records) {
    yield [record, next];
    next += step;
  }
}

export function* zipped<A, B>(index: number, _data: unknown, left: Iterator<A>, right: Iterator<B>): Generator<[A, B]> {
  for (;;) {
    const [a, b] = [left.next(), right.next()];
    if (a.done && b.done) return;
    if (a.done || b.done) {
      const message = `zip needs RDDs with the same number of records in each partition, and partition ${index} differs. Join on zipWithIndex instead.`;
      throw new SpindleError('BAD_RECORD', message);
    }
    yield [a.value, b.value];
  }
}

/** A partition's aggregate, keyed by its index. Each task has its own copy of `zero`. */
export const aggregated =
  <T, U>(zero: U, add: (sum: U, record: T) => U): PartitionFunction<T> =>
  (index, _data, records) => {
    let sum = zero;
    for (const record of records) sum = add(sum, record);
    return [[index, sum]];
  };

/** Neighbouring partitions get the same key, so that they are combined in their order. */
export const regrouped =
  (from: number, to: number) =>
  <U>([index, sum]: [number, U]): [number, U] => [Math.floor((index * to) / from), sum];

/** The `count` least records, in order. Ties go to the earlier record. */
export function least<T>(records: Iterable<T>, count: number, compare: Comparator<T>): T[] {
  // Boxed, because Array's sort puts undefined last without asking the comparator.
  const kept: { record: T }[] = [];
  const trim = () => kept.sort((a, b) => compare(a.record, b.record)).splice(count);
  let bar: { record: T } | undefined;
  for (const record of records) {
    if (bar && compare(record, bar.record) >= 0) continue;
    if (kept.push({ record }) < 2 * count + 64) continue;
    trim();
    bar = kept[count - 1];
  }
  trim();
  return kept.map(({ record }) => record);
}

export const leastOfPartition =
  <T>(count: number, compare: Comparator<T>): PartitionFunction<T> =>
  (_index, _data, records) =>
    least(records, count, compare);
