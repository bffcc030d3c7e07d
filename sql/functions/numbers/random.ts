/** Random numbers. With a seed they are Spark's own, for the same partitions. */
import { randomInt, randomUUID } from 'node:crypto';
import { literal, template } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { BIGINT, DOUBLE, INT, isIntegral, STRING } from '../../types/data-type.ts';
import { type Binder, scalar } from '../table.ts';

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

/** Each partition has a seed of its own, and a task that runs again gets the same numbers. */
export function seedOf(seed: Expression | undefined, { constant, call, cast }: Binder): Expression {
  const value = seed ? ((constant(cast(seed, BIGINT), 'The seed') as bigint | null) ?? 0n) : BigInt(randomInt(2 ** 47));
  return call('+', literal(value, BIGINT), partitionId());
}

for (const [names, hidden, generator] of [
  ['rand random', '$uniform', uniform],
  ['randn', '$gaussian', gaussian],
] as const) {
  scalar(hidden, {
    takes: 'bigint',
    returns: DOUBLE,
    volatile: true,
    js() {
      let next: (() => number) | undefined;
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

scalar('uuid', { takes: 'integral?', returns: STRING, volatile: true, js: () => () => randomUUID() });
