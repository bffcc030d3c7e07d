/** Random numbers. With a seed they are Spark's own, for the same partitions. */
import { randomBytes } from 'node:crypto';
import { literal, template } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { BIGINT, DOUBLE, INT, isIntegral, STRING } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { type Binder, scalar } from '../table.ts';
import { mersenneTwister } from './mersenne-twister.ts';

/** Murmur3 of whole 32-bit words. */
function murmur3(words: number[], seed: number): number {
  const rotated = (value: number, by: number) => (value << by) | (value >>> (32 - by));
  let hash = words.reduce(
    (sum, word) =>
      (Math.imul(rotated(sum ^ Math.imul(rotated(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593), 13), 5) + 0xe6546b64) |
      0,
    seed,
  );
  hash ^= 4 * words.length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** A 64-bit xorshift generator, held as two halves. It gives the low 32 bits. */
export function xorshift(seed: bigint): () => number {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt.asIntN(64, seed));
  const words = [bytes.readInt32LE(0), bytes.readInt32LE(4)];
  let low = murmur3(words, 0x3c074a61);
  let high = murmur3(words, low);
  return () => {
    high ^= (high << 21) | (low >>> 11);
    low ^= low << 21;
    low ^= high >>> 3;
    high ^= (high << 4) | (low >>> 28);
    low ^= low << 4;
    return low;
  };
}

function uniform(seed: bigint): () => number {
  const word = xorshift(seed);
  const next = (bits: number) => word() & ((1 << bits) - 1);
  return () => (next(26) * 2 ** 27 + next(27)) / 2 ** 53;
}

/** Marsaglia's polar method, which makes two at a time. */
function gaussian(seed: bigint): () => number {
  const next = uniform(seed);
  const spare: number[] = [];
  return () => {
    while (spare.length === 0) {
      const [x, y] = [2 * next() - 1, 2 * next() - 1];
      const square = x * x + y * y;
      if (square < 1 && square > 0)
        spare.push(...[y, x].map((value) => value * Math.sqrt((-2 * Math.log(square)) / square)));
    }
    return spare.pop() as number;
  };
}

export const partitionId = (): Expression => ({
  ...template('partition', INT, [], (_, { partition }) => `${partition}::INT`),
  volatile: true,
});

/** Large enough that two queries' UUIDs do not meet, with room for a partition's number to be added. */
export const freshSeed = (): bigint => randomBytes(8).readBigInt64LE() >> 1n;

/** Each partition has a seed of its own, and a task that runs again gets the same numbers. */
export function seedOf(seed: Expression | undefined, { constant, call, cast }: Binder): Expression {
  const value = seed ? ((constant(cast(seed, BIGINT), 'The seed') as bigint | null) ?? 0n) : freshSeed();
  return call('+', literal(value, BIGINT), partitionId());
}

function uuids(seed: bigint): () => string {
  const word = mersenneTwister(seed);
  return () =>
    [word(), (word() & 0xffff0fff) | 0x4000, (word() & 0x3fffffff) | (1 << 31), word()]
      .map((part) => (part >>> 0).toString(16).padStart(8, '0'))
      .join('')
      .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

for (const [names, hidden, returns, generator] of [
  ['rand random', '$uniform', DOUBLE, uniform],
  ['randn', '$gaussian', DOUBLE, gaussian],
  ['uuid', '$uuid', STRING, uuids],
] as const) {
  scalar(hidden, {
    takes: 'bigint',
    returns,
    volatile: true,
    js() {
      let next: (() => Value) | undefined;
      return (seed: bigint) => (next ??= generator(seed))();
    },
  });
  scalar(names, { takes: 'integral?', as: ([seed], binder) => binder.call(hidden, seedOf(seed, binder)) });
}

scalar('uniform', {
  takes: 'T T integral?',
  as([low, high, ...seed], { call, cast }) {
    const [from, to] = [low, high].map((bound) => cast(bound, DOUBLE));
    const value = call('+', from, call('*', call('-', to, from), call('rand', ...seed)));
    return cast(isIntegral(low.type) ? call('floor', value) : value, low.type.kind === 'void' ? DOUBLE : low.type);
  },
});

/** From 0 up to `limit`, as Java draws it. */
function below(limit: number, word: () => number): number {
  for (;;) {
    const bits = word() >>> 1;
    if ((limit & (limit - 1)) === 0) return Math.floor((limit * bits) / 2 ** 31);
    if (bits - (bits % limit) + limit <= 2 ** 31) return bits % limit;
  }
}

scalar('$shuffle', {
  takes: 'array bigint',
  volatile: true,
  js() {
    let word: (() => number) | undefined;
    return (array: Value[], seed: bigint) => {
      word ??= mersenneTwister(seed);
      const items = [...array];
      for (let i = 0; i < items.length; i++) {
        const j = below(i + 1, word);
        [items[i], items[j]] = [items[j], items[i]];
      }
      return items;
    };
  },
});
scalar('shuffle', {
  takes: 'array integral?',
  text: ([array]) => `shuffle(${array})`,
  as: ([array, seed], binder) => binder.call('$shuffle', array, seedOf(seed, binder)),
});
