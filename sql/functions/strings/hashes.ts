import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { SqlError } from '../../errors.ts';
import { BIGINT, containsType, type DataType, INT, STRING } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { type Signature, scalar } from '../table.ts';
import { hashValue, murmur3, xxhash64 } from './value-hash.ts';

const digest = (algorithm: string, value: string | Uint8Array) => createHash(algorithm).update(value).digest('hex');

for (const [names, algorithm] of [
  ['md5', 'md5'],
  ['sha sha1', 'sha1'],
]) {
  scalar(names, {
    takes: 'binary|string',
    returns: STRING,
    sql: ([value]) => `${algorithm}(${value})`,
    js: () => (value: string | Uint8Array) => digest(algorithm, value),
  });
}

scalar('sha2', {
  takes: 'binary|string int',
  returns: STRING,
  js: () => (value: string | Uint8Array, bits: number) =>
    [0, 224, 256, 384, 512].includes(bits) ? digest(`sha${bits || 256}`, value) : null,
});
scalar('crc32', {
  takes: 'binary|string',
  returns: BIGINT,
  js: () => (value: string | Uint8Array) => BigInt(crc32(value)),
});

const SEED = 42;

const hashing = <Hash extends Value>(
  algorithm: Parameters<typeof hashValue<Hash>>[0],
  seed: Hash,
  result: DataType,
): Signature => ({
  takes: 'any any...',
  nulls: true,
  returns(args) {
    if (!args.some(({ type }) => containsType(type, ({ kind }) => kind === 'map'))) return result;
    throw new SqlError(
      'DATATYPE_MISMATCH.HASH_MAP_TYPE',
      'A map cannot be hashed, since equal maps may differ in order.',
    );
  },
  js:
    ({ types }) =>
    (...values: Value[]) =>
      types.reduce((hash, type, index) => hashValue(algorithm, values[index], type, hash), seed),
});
scalar('hash', hashing(murmur3, SEED, INT));
scalar('xxhash64', hashing(xxhash64, BigInt(SEED), BIGINT));
