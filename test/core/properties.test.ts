import fc from 'fast-check';
import { uncompressSync } from 'lz4-napi';
import { expect, test } from 'vitest';
import { ChunkReader } from '../../core/codec/bytes.ts';
import { decodeRecords, encodeRecords, FrameEncoder, PairBatch, readFrame } from '../../core/codec/frames.ts';
import { compareKeys, keysEqual } from '../../core/keys/compare.ts';
import { hashKey } from '../../core/keys/hash.ts';
import { KeyTable } from '../../core/keys/key-table.ts';
import { sortOrder } from '../../executor/operators/sort-order.ts';
import { compressLz4 } from '../../protocol/lz4.ts';

const anyText = fc
  .array(fc.integer({ min: 0, max: 0xffff }), { maxLength: 6 })
  .map((units) => String.fromCharCode(...units));
const record = fc.oneof(
  fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withNullPrototype: true,
    maxDepth: 3,
  }),
  anyText,
  fc.tuple(fc.string(), fc.double()),
  fc.record({ id: fc.integer(), tags: fc.array(anyText, { maxLength: 3 }) }),
);

/** Few enough distinct values that equal keys are common. */
const { key } = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(undefined, null, true, 0, -0, 1, 1n, '1', '', Number.NaN, 0.5, 2 ** 40),
    fc.integer({ min: 0, max: 1 }).map((time) => new Date(time)),
    fc.array(tie('key'), { maxLength: 2 }),
    fc.dictionary(fc.constantFrom('a', 'b'), tie('key')),
  ),
}));

test('any records come back from their frames as they were', () => {
  const sameShaped = fc.tuple(record, fc.nat(40)).map(([one, count]) => Array(count).fill(one));
  fc.assert(
    fc.property(fc.oneof(fc.array(record, { maxLength: 60 }), sameShaped), (records) => {
      expect(decodeRecords(encodeRecords(records, undefined), undefined)).toStrictEqual(records);
    }),
    { numRuns: 400 },
  );
});

test('a lazy column gives the values at any indexes', () => {
  const row = fc.record({ name: anyText, at: fc.tuple(fc.double(), fc.boolean(), fc.string()), any: record });
  const columns = [record, anyText, row].map((value) => fc.array(value, { minLength: 1, maxLength: 40, size: 'max' }));
  fc.assert(
    fc.property(fc.oneof(...columns), fc.array(fc.nat(), { maxLength: 40, size: 'max' }), (values, wanted) => {
      const frame = new FrameEncoder(undefined, true).encode(new PairBatch([...values.keys()], values));
      const [keys, column] = readFrame(new ChunkReader([frame].values())).decodeKeys(undefined);
      const indexes = wanted.map((n) => n % values.length);
      expect([keys, column(Uint32Array.from(indexes))]).toStrictEqual([
        [...values.keys()],
        indexes.map((i) => values[i]),
      ]);
    }),
    { numRuns: 300 },
  );
});

test('what we compress, the LZ4 library reads back', () => {
  const run = fc.tuple(
    fc.uint8Array({ minLength: 1, maxLength: 600, size: 'max' }),
    fc.oneof(fc.nat(600), fc.nat(80_000)),
  );
  fc.assert(
    fc.property(fc.array(run, { maxLength: 5 }), (runs) => {
      const bytes = Buffer.concat([...runs, ...runs].map(([pattern, length]) => Buffer.alloc(length, pattern)));
      return uncompressSync(compressLz4(bytes)).equals(bytes);
    }),
    { numRuns: 500 },
  );
  expect(compressLz4(Buffer.alloc(10_000, 'abc')).length).toBeLessThan(100);
});

test('a change to any byte of a frame is noticed', () => {
  fc.assert(
    fc.property(record, fc.nat(), fc.integer({ min: 1, max: 255 }), (one, at, flip) => {
      const [frame] = encodeRecords([one], undefined);
      frame[at % frame.length] ^= flip;
      expect(() => decodeRecords([frame], undefined)).toThrow(/checksum|cut short/);
    }),
  );
});

test('equality, hash and order of keys agree', () => {
  fc.assert(
    fc.property(key, key, key, (a, b, c) => {
      const [copy] = decodeRecords(encodeRecords([a], undefined), undefined);
      expect([keysEqual(a, copy), hashKey(copy)]).toEqual([true, hashKey(a)]);
      expect(compareKeys(a, b) === 0).toBe(keysEqual(a, b));
      expect(Math.sign(compareKeys(a, b)) + Math.sign(compareKeys(b, a))).toBe(0);
      if (keysEqual(a, b)) expect(hashKey(a)).toBe(hashKey(b));
      if (compareKeys(a, b) <= 0 && compareKeys(b, c) <= 0) expect(compareKeys(a, c)).toBeLessThanOrEqual(0);
    }),
    { numRuns: 3000 },
  );
});

test('a key table numbers equal keys alike, in the order of their first appearance', () => {
  fc.assert(
    fc.property(
      fc.array(fc.oneof(key, fc.integer(), fc.string({ maxLength: 20 })), { maxLength: 300, size: 'max' }),
      (keys) => {
        const distinct = keys.filter((each, i) => keys.findIndex((other) => keysEqual(other, each)) === i);
        const table = new KeyTable();
        expect(keys.map((each) => table.add(each))).toEqual(
          keys.map((each) => distinct.findIndex((other) => keysEqual(other, each))),
        );
      },
    ),
  );
});

test('sorting on prefixes is the stable sort by comparison', () => {
  const kinds = [
    fc.integer(),
    fc.double(),
    anyText,
    fc.string({ maxLength: 12 }).map((text) => `same${text}`),
    fc.tuple(fc.nat(5), anyText),
    fc.uint8Array(),
    key,
  ];
  fc.assert(
    fc.property(
      fc.oneof(...kinds.map((kind) => fc.array(kind, { minLength: 250, maxLength: 400 }))),
      fc.boolean(),
      (keys, ascending) => {
        const expected = [...keys.keys()].sort((a, b) => (ascending ? 1 : -1) * compareKeys(keys[a], keys[b]));
        expect([...sortOrder(keys, undefined, ascending)]).toEqual(expected);
      },
    ),
  );
});
