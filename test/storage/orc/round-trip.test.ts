import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openBytes, readRows, struct, writeRows } from '../../support/orc.ts';

const within = (limit) => fc.bigInt(1n - limit, limit - 1n);
const LEAVES = [
  [{ kind: 'boolean' }, fc.constantFrom(0, 1)],
  [{ kind: 'byte' }, fc.integer({ min: -128, max: 127 })],
  [{ kind: 'short' }, fc.integer({ min: -32768, max: 32767 })],
  [{ kind: 'int' }, fc.integer()],
  [{ kind: 'date' }, fc.integer({ min: -719_162, max: 2_932_896 })],
  [{ kind: 'long' }, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  [{ kind: 'float' }, fc.float()],
  [{ kind: 'double' }, fc.double()],
  [{ kind: 'string' }, fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('', 'a', '北京'))],
  [{ kind: 'binary' }, fc.uint8Array()],
  [{ kind: 'timestamp' }, fc.oneof(within(3_000_000n), within(6n * 10n ** 16n))],
  [{ kind: 'decimal', precision: 18, scale: 2 }, within(10n ** 18n)],
  [{ kind: 'decimal', precision: 38, scale: 20 }, fc.oneof(within(1000n), within(10n ** 38n))],
];

const orNull = (values) => fc.option(values, { freq: 4 });
const few = (values) => fc.array(values, { maxLength: 4 });
const structOf = (fields) => [
  struct(Object.fromEntries(fields.map(([type], index) => [`f${index}`, type]))),
  fc.tuple(...fields.map(([, values]) => orNull(values))),
];
/** Gives a type with the arbitrary of its values. */
const typed = (depth) =>
  depth === 0
    ? fc.constantFrom(...LEAVES)
    : fc.oneof(
        typed(0),
        typed(depth - 1).map(([type, values]) => [{ kind: 'list', children: [type] }, few(orNull(values))]),
        fc
          .tuple(typed(0), typed(depth - 1))
          .map(([key, value]) => [
            { kind: 'map', children: [key[0], value[0]] },
            few(fc.tuple(key[1], orNull(value[1]))),
          ]),
        few(typed(depth - 1)).map(structOf),
      );

test('rows of any type come back as written, however they are cut into batches and stripes', async () => {
  const tables = few(typed(2))
    .map(structOf)
    .chain(([schema, row]) => fc.tuple(fc.constant(schema), fc.array(row, { maxLength: 40, size: 'max' })));
  const options = fc.record({ batchRows: fc.integer({ min: 1, max: 30 }), stripeBytes: fc.constantFrom(100, 1e6) });
  await fc.assert(
    fc.asyncProperty(tables, options, async ([schema, rows], chosen) => {
      const file = await openBytes(await writeRows(schema, rows, chosen));
      expect(await readRows(file, { batchRows: 7 })).toEqual(rows);
    }),
    { numRuns: 100 },
  );
});

test('repeats, slopes and noise of every width come back, up to the ends of the range', async () => {
  const size = fc.integer({ min: 0, max: 63 }).chain((bits) => within(2n ** BigInt(bits)));
  const stretch = fc
    .tuple(size, size, fc.constantFrom(0n, 1n, 3n, 1000n), fc.constantFrom(1, 2, 8, 9, 511, 513))
    .map(([first, step, jitter, length]) =>
      Array.from({ length }, (_, at) =>
        BigInt.asIntN(64, first + step * BigInt(at) + (BigInt(at * at) % (jitter + 1n))),
      ),
    );
  await fc.assert(
    fc.asyncProperty(few(stretch), async (stretches) => {
      const values = stretches.flat();
      const bytes = await writeRows(
        struct({ n: { kind: 'long' } }),
        values.map((value) => [value]),
      );
      expect((await readRows(await openBytes(bytes))).join()).toBe(values.join());
    }),
    { numRuns: 150 },
  );
});

const SALES = struct({ id: { kind: 'int' }, city: { kind: 'string' }, note: { kind: 'string' } });
const sales = Array.from({ length: 30_000 }, (_, id) => [id, `city ${id % 3000}`, `${id} `.repeat(8)]);

test.each(['zlib', 'snappy', 'zstd', 'lz4', 'brotli'])(
  '%s shrinks streams of many blocks, and they come back',
  async (compression) => {
    const bytes = await writeRows(SALES, sales, { compression });
    expect(bytes.length).toBeLessThan((await writeRows(SALES, sales)).length / 2);
    expect((await readRows(await openBytes(bytes))).join()).toBe(sales.join());
  },
);

test('a column that is not asked for is not fetched', async () => {
  const bytes = await writeRows(SALES, sales);
  let fetched = 0;
  const file = await openBytes(bytes, (length) => (fetched += length));
  expect((await readRows(file, { columns: [file.schema.children[0]] })).flat()).toEqual(sales.map(([id]) => id));
  expect(fetched).toBeLessThan(bytes.length / 20);
});

test('each stripe states the range of its values', async () => {
  const file = await openBytes(await writeRows(SALES, sales.slice(0, 200), { batchRows: 100, stripeBytes: 1 }));
  const ranges = (await file.summaries()).map(([, id, city]) => [id.range, Buffer.from(city.range.max).toString()]);
  expect(ranges).toEqual([
    [{ min: 0, max: 99 }, 'city 99'],
    [{ min: 100, max: 199 }, 'city 199'],
  ]);
});

test('both instants of an hour that the clocks repeat come back', async () => {
  const rows = ['2021-11-07T08:30:00Z', '2021-11-07T09:30:00Z', '1700-01-01T00:00:00Z'].map((text) => [
    BigInt(Date.parse(text)) * 1000n,
  ]);
  const timeZone = 'America/Los_Angeles';
  const bytes = await writeRows(struct({ at: { kind: 'timestamp' } }), rows, { timeZone });
  expect(await readRows(await openBytes(bytes), { timeZone })).toEqual(rows);
});
