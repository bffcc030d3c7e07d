import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/context.ts';
import { filesIn, warehouseSession } from '../../support/warehouse.ts';

const { sql, folder } = warehouseSession();

function file(content, name = 'cities.txt') {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

const create = (columns, rest = '') =>
  `CREATE OR REPLACE TABLE t (${columns}) ROW FORMAT DELIMITED FIELDS TERMINATED BY '\\t' ${rest}`;
const load = (path) => `LOAD DATA LOCAL INPATH '${path}' INTO TABLE t`;
const ALL = 'SELECT * FROM t ORDER BY 1';
const TEXT = '1\t北京\n2\t"Köln"\n';

test.each([
  ['as it is', file(TEXT)],
  ['with a BOM and CRLF', file(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`)],
  ['as UTF-16', file(Buffer.from(`\ufeff${TEXT}`, 'utf16le'))],
  ['gzipped', file(gzipSync(TEXT), 'cities.txt.gz')],
  ['under a name that readers would skip', file(TEXT, '_cities 100%.txt')],
])('LOAD DATA reads a file saved %s', async (_how, path) => {
  expect(await sql(create('id INT, name STRING'), load(path), ALL)).toEqual([
    [1, '北京'],
    [2, '"Köln"'],
  ]);
});

test('LOCAL copies, and can add the same name twice; otherwise the file moves, and OVERWRITE replaces one partition', async () => {
  const path = file('1\n');
  await sql(
    create('id INT', 'PARTITIONED BY (p STRING)'),
    ...['a', 'a', 'b', 'b'].map((p) => `${load(path)} PARTITION (p = '${p}')`),
  );
  writeFileSync(path, '2\n');
  await sql(`LOAD DATA INPATH '${path}' OVERWRITE INTO TABLE t PARTITION (p = 'b')`);
  expect([await sql(ALL), existsSync(path)]).toEqual([
    [
      [1, 'a'],
      [1, 'a'],
      [2, 'b'],
    ],
    false,
  ]);
});

test('a load that is refused leaves the table and the file', async () => {
  const path = file(TEXT);
  await sql('CREATE OR REPLACE TABLE t AS SELECT 7 id');
  await expect(sql(`LOAD DATA INPATH '${path}' OVERWRITE INTO TABLE t`)).rejects.toThrow(
    /is text, and .* is stored as parquet.*ROW FORMAT DELIMITED/,
  );
  await expect(sql(`LOAD DATA INPATH '${path}x' OVERWRITE INTO TABLE t`)).rejects.toThrow('Did you mean "cities.txt"');
  expect([await sql(ALL), existsSync(path)]).toEqual([[[7]], true]);
});

test('as in Hive, \\N and what is missing or of another type are NULL, and extra cells are ignored', async () => {
  const rest = "TBLPROPERTIES ('skip.header.line.count' = '1')";
  const path = file('id\tname\tn\n1\t\\N\t2.7\textra\n2\tnull\tx\n3\n4\t\t\n');
  expect(await sql(create('id INT, name STRING, n BIGINT', rest), load(path), ALL)).toEqual([
    [1, null, 2],
    [2, 'null', null],
    [3, null, null],
    [4, '', null],
  ]);
});

test('nested values and escapes are written as Hive writes them, and read back', async () => {
  const format = "ESCAPED BY '\\\\' COLLECTION ITEMS TERMINATED BY ',' MAP KEYS TERMINATED BY ':'";
  await sql(create('s STRING, a ARRAY<STRING>, m MAP<STRING, INT>, r STRUCT<x: INT, y: ARRAY<INT>>', format));
  await sql("INSERT INTO t SELECT 'a\\tb\\nc\\\\', array('p,q', NULL), map('k', 1, 'l', NULL), struct(1, array(2, 3))");
  expect(readFileSync(join(folder, 't', filesIn(join(folder, 't'))[0]), 'utf8')).toBe(
    'a\\\tb\\nc\\\\\tp\\,q,\\N\tk:1,l:\\N\t1,2:3\n',
  );
  expect(await sql('SELECT s, a, string(m), r FROM t')).toEqual([
    ['a\tb\nc\\', ['p,q', null], '{k -> 1, l -> null}', { x: 1, y: [2, 3] }],
  ]);
});

test('without an escape, a value that would break its row is refused', async () => {
  await expect(sql(create('a STRING, b INT'), "INSERT INTO t VALUES ('x\\ty', 1)")).rejects.toThrow(
    /has "\\t" in it.*ESCAPED BY/,
  );
});

test('a CHAR is padded as it is read', async () => {
  expect(await sql(create('c CHAR(3)'), load(file('é\n')), "SELECT c FROM t WHERE c = 'é'")).toEqual([['é  ']]);
});
