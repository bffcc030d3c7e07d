import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openBytes, readRows } from '../../support/orc.ts';

const fixture = (name) => readFileSync(new URL(`../../fixtures/orc/${name}.orc`, import.meta.url));

const ROWS = Array.from({ length: 700 }, (_, id) => [
  BigInt(id * 3),
  0 - id * id,
  BigInt(id % 97 === 5 ? 4e12 + id : ((id * 7) % 13) - 6),
  id % 7 === 0 ? null : Number(id % 3 === 0),
  (Math.floor(id / 5) % 100) - 50,
  BigInt(((id % 40) - 20) * 250),
  `città ${id % 4}`,
  `row number ${id}`,
  id % 5 === 0 ? null : [Array(id % 3).fill(id % 4 === 0 ? null : 'x'), [['n', id % 2]]],
]);

test.each(['none', 'zlib', 'snappy', 'zstd', 'lz4', 'lzo', 'version-0.11'])(
  'reads what Spark wrote: %s',
  async (name) => {
    expect(await readRows(await openBytes(fixture(name)), { batchRows: 333 })).toEqual(ROWS);
  },
);

test.each(['America/Los_Angeles', 'UTC', 'Asia/Kolkata'])(
  "Spark's dates and wall-clock times show the same in %s, before 1582 and 1900 too",
  async (timeZone) => {
    const rows = await readRows(await openBytes(fixture('los-angeles')), { timeZone });
    expect(rows).toHaveLength(8);
    for (const [text, day, time] of rows) {
      const micros = ((time % 1_000_000n) + 1_000_000n) % 1_000_000n;
      const shown = new Date(Number((time - micros) / 1000n)).toLocaleString('sv', { timeZone }).padStart(19, '0');
      expect(`${shown}.${String(micros).padStart(6, '0')}`.replace(/\.?0*$/, '')).toBe(text);
      expect(new Date(day * 86_400_000).toISOString().slice(0, 10)).toBe(text.slice(0, 10));
    }
  },
);

test("Spark's statistics give each column's range, except for dates of the Julian calendar", async () => {
  const [stripe] = await (await openBytes(fixture('zlib'))).summaries();
  expect(stripe[2]).toEqual({ values: 700, hasNull: false, range: { min: -488_601, max: 0 } });
  expect(stripe[4]).toEqual({ values: 600, hasNull: true });
  expect(Buffer.from(stripe[7].range.max).toString()).toBe('città 3');
  const [old] = await (await openBytes(fixture('los-angeles'))).summaries();
  expect(old[2]).toEqual({ values: 8, hasNull: false });
});

test.each([
  ['text', Buffer.from('a,b\n1,2\n'), 'sales.orc is not an ORC file.'],
  ['Parquet', Buffer.from('PAR1....PAR1'), 'sales.orc is not an ORC file. It is Parquet'],
  ['a file cut short', fixture('zstd').subarray(0, 900), 'sales.orc is damaged: it has no footer'],
  ['a file without its start', fixture('none').subarray(2000), 'sales.orc is damaged'],
])('%s is refused by name', async (_what, bytes, message) => {
  await expect(openBytes(bytes).then(readRows)).rejects.toThrow(message);
});

test.each(['none', 'zlib', 'snappy', 'zstd', 'lz4', 'lzo'])(
  'a changed byte in a %s file gives no error but one that names the file',
  async (name) => {
    const original = fixture(name);
    const errors = [];
    for (let at = 3; at < original.length; at += Math.ceil(original.length / 120)) {
      const bytes = Buffer.from(original);
      bytes[at] ^= 1 << (at % 8);
      await openBytes(bytes)
        .then(async (file) => {
          const options = { columns: file.schema.children, timeZone: 'UTC', batchRows: 2048 };
          for (const stripe of file.stripes) Array.from(await file.read(stripe, options));
        })
        .catch((error) => errors.push(error));
    }
    expect(errors.length).toBeGreaterThan(0);
    for (const error of errors)
      expect(error).toMatchObject({ name: 'SpindleError', message: expect.stringContaining('sales.orc') });
  },
);
