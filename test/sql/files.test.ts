import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { scratchFolder } from '../support/context.ts';
import { printed, rowsOf, sessionWith, sharedSession } from '../support/sql.ts';

const spark = sharedSession();
const TYPED = { header: true, inferSchema: true };

function file(name, content) {
  const path = join(scratchFolder(), name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

function warnings() {
  const warn = vi.spyOn(spark.sparkContext.app, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  return () => warn.mock.calls.flat().join('\n');
}

test.each(['parquet', 'orc', 'csv', 'json'])('input_file_name gives the URL of a %s file', async (format) => {
  const folder = join(scratchFolder(), 'a b');
  await spark.sql('SELECT id, id % 2 AS k FROM range(4)').write.format(format).partitionBy('k').save(folder);
  const rows = spark.read.format(format).schema('id BIGINT').load(folder);
  const url = pathToFileURL(join(folder, 'k=1', readdirSync(join(folder, 'k=1'))[0])).href;
  expect(await rows.columns()).toEqual(['id', 'k']);
  expect(await rowsOf(rows.where('id = 3').selectExpr('input_file_name()'))).toEqual([[url]]);
  expect(await rowsOf(rows.where(`input_file_name() = '${url}'`).select('id'))).toEqual([[1], [3]]);
  await expect(rows.union(rows).selectExpr('input_file_name()').collect()).rejects.toThrow('over a join, a union');
});

describe('CSV', () => {
  const clean = 'id,name,at\n1,"Zoë ""Z"", jr",2020-01-02\n2,"two\nlines",2020-01-03\n3,,\n';
  const expected = [
    [1, 'Zoë "Z", jr', new Date('2020-01-02')],
    [2, 'two\nlines', new Date('2020-01-03')],
    [3, null, null],
  ];

  test.each([
    ['clean', 'a.csv', clean, {}],
    ['with a BOM and CRLF', 'a.csv', `\uFEFF${clean.replaceAll('\n', '\r\n')}`, {}],
    ['in UTF-16', 'a.csv', Buffer.from(`\uFEFF${clean}`, 'utf16le'), {}],
    ['in a named encoding', 'a.csv', Buffer.from(clean, 'latin1'), { encoding: 'windows-1252' }],
    ['with blank rows', 'a.csv', `\n${clean.replace('at\n', 'at\n\n  \n')}\n\n`, {}],
    ['gzipped', 'a.csv.gz', gzipSync(clean), {}],
    ['under a title', 'a.csv', `Report\n${clean}`, { skipRows: 1 }],
  ])('%s gives the same rows', async (_, name, content, options) => {
    expect(await rowsOf(spark.read.csv(file(name, content), { ...TYPED, ...options }))).toEqual(expected);
  });

  test.each([
    ['a;b\n1;2\n', "Set the option sep to ';'"],
    ['a;b\n1,5;2\n', "Set the option sep to ';'"],
    ['a\tb\n1\t2\n', "Set the option sep to '\\t'"],
    ['Sales 2020\na,b\n1,2\n', 'Set the option skipRows to 1'],
    ['Sales 2020,,\n,,\na,b,c\n1,2,3\n', 'Set the option skipRows to 2'],
    ['sep=;\na;b\n1;2\n', "sep to ';' and skipRows to 1"],
  ])('%j is refused, with the option to set', async (content, advice) => {
    await expect(spark.read.csv(file('a.csv', content), TYPED).collect()).rejects.toThrow(advice);
  });

  test('a header with a name missing is no title', async () => {
    expect(await spark.read.csv(file('a.csv', 'a,\nx,1\ny,2\n'), TYPED).columns()).toEqual(['a', '_c1']);
  });

  test('decimal commas and dates that could be either way stay text, with a warning, until an option says', async () => {
    const said = warnings();
    const path = file('a.csv', 'price;day\n1.234,5;03/04/2020\n');
    expect(await rowsOf(spark.read.csv(path, { ...TYPED, sep: ';' }))).toEqual([['1.234,5', '03/04/2020']]);
    expect(said()).toMatch(/`price`.*decimal comma.*locale.*\n.*`day`.*dateFormat/);
    expect(
      await rowsOf(spark.read.csv(path, { ...TYPED, sep: ';', locale: 'de-DE', dateFormat: 'dd/MM/yyyy' })),
    ).toEqual([[1234.5, new Date('2020-04-03')]]);
  });

  test('malformed rows follow the mode, and are counted', async () => {
    const said = warnings();
    const path = file('a.csv', '1,a\nx,b\n3\n4,"stray\n5,e\n');
    const read = (mode) => spark.read.schema('n INT, s STRING, _corrupt_record STRING').csv(path, { mode });
    expect(await rowsOf(read('PERMISSIVE'))).toEqual([
      [null, 'b', 'x,b'],
      [1, 'a', null],
      [3, null, '3'],
      [4, 'stray', null],
      [5, 'e', null],
    ]);
    expect(await read('DROPMALFORMED').count()).toBe(3);
    expect(said()).toContain(`1 malformed row(s) in ${path} dropped: \`n\` is no INT`);
    await expect(read('FAILFAST').count()).rejects.toThrow('x,b');
  });

  test('a large file is split, and its types come from all of it', async () => {
    const lines = Array.from({ length: 3000 }, (_, i) => `${i},${i === 2999 ? '0.5' : 1}`);
    const small = sessionWith(spark, {
      'spark.sql.files.maxPartitionBytes': '4k',
      'spark.sql.files.openCostInBytes': '1k',
    });
    const frame = small.read.csv(file('a.csv', `a,b\n${lines.join('\n')}`), TYPED);
    expect(await frame.rdd.getNumPartitions()).toBeGreaterThan(3);
    expect(await rowsOf(frame.selectExpr('count(DISTINCT a)', 'count(*)', 'sum(b)'))).toEqual([[3000, 3000, 2999.5]]);
  });
});

describe('JSON', () => {
  const records = [
    { a: 1, b: { c: ['x', '}]"'] } },
    { a: 2.5, b: null },
  ];
  const lines = records.map((record) => JSON.stringify(record));

  test.each([
    ['lines', lines.join('\n')],
    ['lines with a BOM, CRLF and blanks', `\uFEFF${lines.join('\r\n\r\n')}\r\n`],
    ['an array on one line', JSON.stringify(records)],
    ['an indented array in UTF-16', Buffer.from(`\uFEFF${JSON.stringify(records, null, 2)}`, 'utf16le')],
    ['indented objects', records.map((record) => JSON.stringify(record, null, 2)).join('\n')],
  ])('%s give the same rows', async (_, content) =>
    expect(await spark.read.json(file('a.json', content)).collect()).toEqual(records),
  );

  test('a broken line is kept as the corrupt record, and counted', async () => {
    const said = warnings();
    expect(await spark.read.json(file('a.json', '{"a":1}\n{"a":\n')).collect()).toEqual([
      { _corrupt_record: null, a: 1 },
      { _corrupt_record: '{"a":', a: null },
    ]);
    expect(said()).toContain('1 malformed row(s)');
  });
});

describe('writing', () => {
  const FLAT =
    "id, 'a,\"b\"' || id AS s, id / 4 AS d, 1.50 AS m, DATE '2020-01-02' AS day, TIMESTAMP '2020-01-02 03:04:05.678' AS at, id > 0 AS ok";
  const NESTED =
    "array(struct(id AS `a b`), NULL) AS list, map('k', array(TIMESTAMP '2020-01-01')) AS m2, X'00ff' AS bytes";

  test.each([
    ['parquet', `${FLAT}, ${NESTED}, INTERVAL 3 HOURS AS span`, {}],
    ['json', `${FLAT}, ${NESTED}`, { compression: 'gzip' }],
    ['csv', FLAT, { header: true, sep: '|' }],
    ['text', "'line ' || id AS value", {}],
  ])('%s reads back as it was written', async (format, columns, options) => {
    const frame = spark.sql(`SELECT ${columns} FROM range(0, 4, 1, 2)`);
    const path = join(scratchFolder(), 'out [1]*');
    await frame.write.format(format).options(options).save(path);
    const schema = (await frame.schema()).map(({ name, type }) => `${name} ${type.replace('a b', '`a b`')}`).join();
    const reader = spark.read.format(format).options(options);
    expect(await (format === 'parquet' ? reader : reader.schema(schema)).load(path).collect()).toEqual(
      await frame.collect(),
    );
  });

  test('save modes, and an overwrite that fails leaves the old files and nothing else', async () => {
    const folder = scratchFolder();
    const path = join(folder, 'out');
    const ids = async () => (await rowsOf(spark.read.parquet(path))).flat();
    await spark.range(1).write.parquet(path);
    await expect(spark.range(1).write.parquet(path)).rejects.toMatchObject({ code: 'PATH_ALREADY_EXISTS' });
    await spark.range(5, 6).write.mode('ignore').parquet(path);
    await spark.range(1, 2).write.mode('append').parquet(path);
    await expect(
      spark.range(0, 2, 1, 2).selectExpr('1 div id AS id').write.mode('overwrite').parquet(path),
    ).rejects.toMatchObject({ code: 'DIVIDE_BY_ZERO' });
    expect([await ids(), readdirSync(folder)]).toEqual([[0, 1], ['out']]);
    await spark.read.parquet(path).selectExpr('id + 7 AS id').write.mode('overwrite').parquet(path);
    expect(await ids()).toEqual([7, 8]);
  });

  test('partition folders are written, found and pruned', async () => {
    const path = join(scratchFolder(), 'out');
    const rows = [
      [1, 2020, 'a/b=c'],
      [2, 2021, null],
      [3, 2021, 'x'],
    ];
    await spark.createDataFrame(rows, 'n INT, year INT, kind STRING').write.partitionBy('year', 'kind').parquet(path);
    expect(readdirSync(join(path, 'year=2020'))).toEqual(['kind=a%2Fb%3Dc']);
    expect(await rowsOf(spark.read.parquet(path))).toEqual(rows);
    const some = spark.read.parquet(path).where("year > 2020 AND NOT kind = 'y'");
    expect(await printed(() => some.explain())).toContain('1 of 3 files');
    expect(await rowsOf(some)).toEqual([rows[2]]);

    await spark
      .sql("SELECT 9 n, 2021 year, 'x' kind")
      .write.partitionBy('year', 'kind')
      .option('partitionOverwriteMode', 'dynamic')
      .mode('overwrite')
      .parquet(path);
    expect(await rowsOf(spark.read.parquet(path).select('n'))).toEqual([[1], [2], [9]]);
  });
});

describe('Parquet', () => {
  test('a file is split by row group, and groups that a filter rules out are not read', async () => {
    const path = join(scratchFolder(), 'out');
    await spark.range(0, 400_000, 1, 1).write.parquet(path);
    const frame = sessionWith(spark, { 'spark.sql.files.maxPartitionBytes': '100k' }).read.parquet(path);
    expect(await frame.rdd.getNumPartitions()).toBe(4);
    expect(await rowsOf(frame.selectExpr('count(*)', 'sum(id)'))).toEqual([[400_000, (400_000 * 399_999) / 2]]);
    const ends = frame.where('id < 2 OR id = 399999');
    expect(await printed(() => ends.explain())).toContain('2 row groups');
    expect(await rowsOf(ends)).toEqual([[0], [1], [399_999]]);
  });

  test('a file that is cut short, or has another type in a column, is named', async () => {
    const path = join(scratchFolder(), 'out');
    await spark.range(1).write.parquet(path);
    await expect(spark.read.schema('id DATE').parquet(path).collect()).rejects.toThrow(/part-00000.*`id` is BIGINT/);
    const whole = readFileSync(
      join(
        path,
        readdirSync(path).find((name) => name.endsWith('.parquet')),
      ),
    );
    const cut = file('cut.parquet', whole.subarray(0, -3));
    await expect(spark.read.parquet(cut).count()).rejects.toThrow(`${cut} cannot be read as Parquet`);
  });
});
