/** Random choices that depend only on a seed and the partition, so that a partition computed again is the same. */
import { hashKey, scramble } from '../keys/hash.ts';
import type { PartitionFunction } from './partitions.ts';

export const randomSeed = (): number => Math.floor(Math.random() * 2 ** 32);

/** Uniform numbers in (0, 1), from the small fast counting generator sfc32. */
export function randomNumbers(seed: number, stream: number): () => number {
  const state = Int32Array.of(scramble(hashKey(seed)), scramble(stream + 1), 0x6a09e667, 1);
  const next = () => {
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return ((result >>> 0) + 0.5) / 2 ** 32;
  };
  for (let i = 0; i < 12; i++) next();
  return next;
}

/** Keeps the records whose draw is from `low` up to `high`. Ranges that do not overlap keep no record twice. */
export const drawnBetween = <T>(low: number, high: number, seed: number): PartitionFunction<T> =>
  function* (index, _data, records) {
    const random = randomNumbers(seed, index);
    for (const record of records) {
      const draw = random();
      if (draw >= low && draw < high) yield record;
    }
  };

/** Gives each record as often as a Poisson process of this rate has events in that record's unit of time. */
export const drawnWithReplacement = <T>(rate: number, seed: number): PartitionFunction<T> =>
  function* (index, _data, records) {
    const random = randomNumbers(seed, index);
    const gap = () => -Math.log(random()) / rate;
    let next = gap();
    for (const record of records) {
      for (; next < 1; next += gap()) yield record;
      next -= 1;
    }
  };

/** `count` positions below `total`, in random order. */
export function drawPositions(total: number, count: number, withReplacement: boolean, seed: number): number[] {
  const random = randomNumbers(seed, -1);
  const below = (limit: number) => Math.min(limit - 1, Math.floor((random() + (random() - 0.5) / 2 ** 32) * limit));
  if (withReplacement) return Array.from({ length: total === 0 ? 0 : count }, () => below(total));
  // A Fisher-Yates shuffle that stores only the places that it has touched.
  const moved = new Map<number, number>();
  return Array.from({ length: Math.min(count, total) }, (_, done) => {
    const at = done + below(total - done);
    const position = moved.get(at) ?? at;
    moved.set(at, moved.get(done) ?? done);
    return position;
  });
}

/** The records at some positions of the partition. `wanted` has each position, ascending, with a label for its record. */
export function* atPositions<T>(
  _index: number,
  wanted: [number, number][],
  records: Iterable<T>,
): Generator<[number, T]> {
  let [position, next] = [0, 0];
  for (const record of records) {
    for (; next < wanted.length && wanted[next][0] === position; next++) yield [wanted[next][1], record];
    if (next === wanted.length) return;
    position += 1;
  }
}

export interface Sketch<T> {
  count: number;
  sample: T[];
}

/** Counts a partition and keeps an even sample of `size` records. It draws only when it keeps one (Li's algorithm L). */
export function sketched<T>(index: number, size: number, records: Iterable<T>): [Sketch<T>] {
  const random = randomNumbers(size, index);
  const sample: T[] = [];
  let [count, weight, next] = [0, 1, size - 1];
  for (const record of records) {
    if (count < size) sample.push(record);
    if (count++ !== next) continue;
    if (count > size) sample[Math.floor(random() * size)] = record;
    weight *= random() ** (1 / size);
    next += 1 + Math.floor(Math.log(random()) / Math.log1p(-weight));
  }
  return [{ count, sample }];
}
