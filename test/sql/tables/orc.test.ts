import { mkdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/context.ts';
import { struct, writeRows } from '../../support/orc.ts';
import { filesIn, warehouseSession } from '../../support/warehouse.ts';

const { spark, sql } = warehouseSession();
const newPath = () => join(scratchFolder(), 'out');

async function saved(query, options = {}, path = newPath()) {
  await spark.sql(query).write.mode('append').options(options).orc(path);
  return path;
}

test('every type comes back, through slices of lists and across batches', async () => {
  const query = `SELECT id, id % 2 = 0 b, tinyint(id % 99) t, smallint(id) s, float(id / 3) f, cast(id % 99 - 50 AS decimal(3,1)) d2, cast(-id AS decimal(9,2)) d4,
    cast(id * -1e20BD AS decimal(38,5)) d16, if(id % 5 = 0, NULL, repeat('é', int(id % 20))) text, unhex(hex(-id)) bytes, date_add('1500-01-01', int(id * 50)) day,
    timestamp_micros(id * 1234567890123 - 2000000000000000) at, timestamp_ntz'2020-01-01 01:02:03.4' wall, make_ym_interval(0, int(id)) months,
    slice(array(repeat('long ', 9), NULL, string(id)), int(id % 3) + 1, 2) list,
    if(id % 7 = 0, NULL, named_struct('m', map(string(id), array(id, NULL)), 'n', if(id % 2 = 0, id, NULL))) nested FROM range(0, 5000, 1, 1)`;
  const texts = (from) => sql(`SELECT string(struct(*)), typeof(struct(*)) FROM ${from} ORDER BY id`);
  expect(await texts(`orc.\`${await saved(query)}\``)).toEqual(await texts(`(${query})`));
});

test('a file is split by stripe, and stripes that cannot match are not read', async () => {
  const path = await saved('SELECT id, string(id) s FROM range(0, 10240, 1, 1)', { 'orc.stripe.size': '1' });
  await sql('SET spark.sql.files.maxPartitionBytes=1000');
  expect(await spark.read.orc(path).rdd.getNumPartitions()).toBe(5);
  expect(await sql(`SELECT count(*), sum(id) FROM orc.\`${path}\``)).toEqual([[10240, 52_423_680]]);
  await sql('RESET spark.sql.files.maxPartitionBytes');
  const query = `SELECT s FROM orc.\`${path}\` WHERE id IN (2047, 9000)`;
  expect((await sql(`EXPLAIN ${query}`))[0][0]).toContain('2 row groups');
  expect(await sql(`${query} ORDER BY id`)).toEqual([['2047'], ['9000']]);
});

test('files with other columns and narrower types are read by name, and merged on request', async () => {
  const path = await saved("SELECT 1 A, named_struct('x', 1) r");
  await saved("SELECT named_struct('y', 'b', 'x', 2) r, 2L A, 'new' c", {}, path);
  const expected = [
    { A: 1, r: { x: 1, y: null }, c: null },
    { A: 2, r: { x: 2, y: 'b' }, c: 'new' },
  ];
  expect(await spark.read.option('mergeSchema', true).orc(path).orderBy('a').collect()).toEqual(expected);
  await expect(spark.read.schema('a DATE').orc(path).collect()).rejects.toThrow(
    /\.orc, `a` is (BIG)?INT, which cannot be read as DATE/,
  );
});

test("old Hive's unnamed columns go by position, and bytes that are not UTF-8 become U+FFFD", async () => {
  const path = newPath();
  mkdirSync(path);
  const rows = [
    [1, Uint8Array.of(97, 0xc3)],
    [2, Uint8Array.of(0xa9)],
  ];
  writeFileSync(
    join(path, '000000_0'),
    await writeRows(struct({ _col0: { kind: 'int' }, _col1: { kind: 'string' } }), rows),
  );
  expect(
    await sql(`CREATE TABLE old (id INT, s STRING) STORED AS ORC LOCATION '${path}'`, 'SELECT s, id FROM old'),
  ).toEqual([
    ['a\ufffd', 1],
    ['\ufffd', 2],
  ]);
});

test('a damaged file is an error that names it, whether the driver or a task finds it', async () => {
  const path = await saved('SELECT md5(string(id)) s FROM range(0, 1000, 1, 1)', { compression: 'zlib' });
  const file = join(
    path,
    filesIn(path).find((name) => name.endsWith('.orc')),
  );
  writeFileSync(file, readFileSync(file).fill(255, 3, 200));
  await expect(spark.read.orc(path).collect()).rejects.toThrow(`The ORC file ${file} is damaged`);
  truncateSync(file, 500);
  await expect(spark.read.orc(path).collect()).rejects.toThrow(`The ORC file ${file} is damaged: it has no footer`);
});

test('no rows give a file with the schema, and a codec that is not written is refused', async () => {
  const path = await saved('SELECT id FROM range(1) WHERE id > 5');
  expect(await sql(`DESCRIBE QUERY SELECT * FROM orc.\`${path}\``)).toEqual([['id', 'bigint', null]]);
  await expect(saved('SELECT 1 a', { compression: 'lzo' })).rejects.toThrow(/ORC is written with zstd.*but not lzo/);
});
