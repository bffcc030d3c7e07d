/** Spark's `hash` and `xxhash64` of a value of any type. Each part of a value is the seed for the next. */
import type { DataType } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';

interface Algorithm<Hash> {
  int(value: number, seed: Hash): Hash;
  long(value: bigint, seed: Hash): Hash;
  bytes(value: Buffer, seed: Hash): Hash;
}

const rotate = (word: number, by: number) => (word << by) | (word >>> (32 - by));
const mix = (hash: number, word: number) =>
  (Math.imul(rotate(hash ^ Math.imul(rotate(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593), 13), 5) + 0xe6546b64) | 0;

function settle(mixed: number, length: number): number {
  let hash = mixed ^ length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

export const murmur3: Algorithm<number> = {
  int: (value, seed) => settle(mix(seed, value), 4),
  long: (value, seed) => settle(mix(mix(seed, Number(BigInt.asIntN(32, value))), Number(value >> 32n)), 8),
  bytes(value, seed) {
    let [hash, at] = [seed, 0];
    for (; at + 4 <= value.length; at += 4) hash = mix(hash, value.readInt32LE(at));
    // Unlike the standard Murmur3, Spark mixes each last byte in by itself.
    for (; at < value.length; at++) hash = mix(hash, value.readInt8(at));
    return settle(hash, value.length);
  },
};

const [P1, P2, P3, P4, P5] = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];
const wrap = (value: bigint) => BigInt.asUintN(64, value);
const rotateLong = (value: bigint, by: bigint) => wrap(value << by) | (wrap(value) >> (64n - by));
const round = (lane: bigint, input: bigint) => wrap(rotateLong(lane + input * P2, 31n) * P1);

function xxhash(value: Buffer, seed: bigint): bigint {
  let [hash, at] = [seed + P5, 0];
  if (value.length >= 32) {
    let lanes = [seed + P1 + P2, seed + P2, seed, seed - P1];
    for (; at + 32 <= value.length; at += 32)
      lanes = lanes.map((lane, index) => round(lane, value.readBigUInt64LE(at + 8 * index)));
    hash = lanes.reduce((total, lane, index) => total + rotateLong(lane, [1n, 7n, 12n, 18n][index]), 0n);
    for (const lane of lanes) hash = wrap((hash ^ round(0n, lane)) * P1 + P4);
  }
  hash += BigInt(value.length);
  for (; at + 8 <= value.length; at += 8) hash = rotateLong(hash ^ round(0n, value.readBigUInt64LE(at)), 27n) * P1 + P4;
  for (; at + 4 <= value.length; at += 4)
    hash = rotateLong(hash ^ (BigInt(value.readUInt32LE(at)) * P1), 23n) * P2 + P3;
  for (; at < value.length; at++) hash = rotateLong(hash ^ (BigInt(value[at]) * P5), 11n) * P1;
  hash = wrap(hash);
  hash = wrap((hash ^ (hash >> 33n)) * P2);
  hash = wrap((hash ^ (hash >> 29n)) * P3);
  return BigInt.asIntN(64, hash ^ (hash >> 32n));
}

const scratch = Buffer.alloc(8);

export const xxhash64: Algorithm<bigint> = {
  int: (value, seed) => xxhash(scratch.subarray(0, scratch.writeInt32LE(value)), seed),
  long: (value, seed) => xxhash(scratch.subarray(0, scratch.writeBigInt64LE(value)), seed),
  bytes: xxhash,
};

/** The fewest big-endian bytes that hold it, with its sign. */
function bytesOfInteger(value: bigint): Buffer {
  let bits = 8;
  while (BigInt.asIntN(bits, value) !== value) bits += 8;
  return Buffer.from(
    BigInt.asUintN(bits, value)
      .toString(16)
      .padStart(bits / 4, '0'),
    'hex',
  );
}

export function hashValue<Hash>(algorithm: Algorithm<Hash>, value: Value, type: DataType, seed: Hash): Hash {
  if (value === null) return seed;
  switch (type.kind) {
    case 'float':
      scratch.writeFloatLE((value as number) + 0);
      return algorithm.int(Number.isNaN(value) ? 0x7fc00000 : scratch.readInt32LE(), seed);
    case 'double':
      scratch.writeDoubleLE((value as number) + 0);
      return algorithm.long(Number.isNaN(value) ? 0x7ff8000000000000n : scratch.readBigInt64LE(), seed);
    case 'decimal':
      return type.precision <= 18
        ? algorithm.long(value as bigint, seed)
        : algorithm.bytes(bytesOfInteger(value as bigint), seed);
    case 'string':
    case 'binary':
      return algorithm.bytes(Buffer.from(value as string | Uint8Array), seed);
    case 'time':
      return algorithm.long(1000n * (value as bigint), seed);
    case 'interval': {
      const [months, days, micros] = value as [number, number, bigint];
      return algorithm.int(months, algorithm.int(days, algorithm.long(micros, seed)));
    }
    case 'array':
      return (value as Value[]).reduce<Hash>((hash, item) => hashValue(algorithm, item, type.element, hash), seed);
    case 'struct':
      return type.fields.reduce(
        (hash, field, index) => hashValue(algorithm, (value as Value[])[index], field.type, hash),
        seed,
      );
    default:
      return typeof value === 'bigint' ? algorithm.long(value, seed) : algorithm.int(Number(value), seed);
  }
}
