import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../support/context.ts';
import { filesIn, warehouseSession } from '../../support/warehouse.ts';

const { spark, sql, folder } = warehouseSession();
const rowsOf = (table) => sql(`SELECT * FROM ${table} ORDER BY ALL`);
const column = async (...statements) => (await sql(...statements)).map(([first]) => first);

describe('databases', () => {
  test('hold tables of their own, which USE reaches, and CASCADE drops with their files', async () => {
    await sql('CREATE DATABASE Shop', 'CREATE TABLE shop.t AS SELECT 1 a', 'CREATE TABLE t AS SELECT 2 a', 'USE shop');
    expect(await sql('SELECT t.a, d.a b, current_database() FROM T, spark_catalog.default.t d')).toEqual([
      [1, 2, 'shop'],
    ]);
    expect(await column('USE default', "SHOW DATABASES LIKE 's*'")).toEqual(['shop']);
    await expect(sql('DROP DATABASE shop')).rejects.toThrow('[SCHEMA_NOT_EMPTY]');
    expect(filesIn(join(folder, 'shop.db/t'))).toHaveLength(1);
    await sql('DROP DATABASE shop CASCADE', 'DROP DATABASE IF EXISTS shop', 'DROP TABLE t');
    expect(existsSync(join(folder, 'shop.db'))).toBe(false);
  });
});

test('DESCRIBE and SHOW TABLE EXTENDED find a partition by its value', async () => {
  await sql('CREATE TABLE days (n INT, day INT) PARTITIONED BY (day)', 'INSERT INTO days VALUES (1, 7)');
  const location = ['Location', `file:${join(folder, 'days/day=7')}`];
  expect(await sql("DESCRIBE EXTENDED days PARTITION (day = '07')")).toContainEqual([...location, '']);
  const shown = (clause) => sql(`SHOW TABLE EXTENDED LIKE 'day*' ${clause}`);
  expect(await shown('PARTITION (day = 7)')).toEqual([
    ['default', 'days', false, expect.stringContaining(location.join(': '))],
  ]);
  expect((await shown(''))[0][3]).toMatch(/Type: MANAGED\n.*\|-- day: int\n$/s);
  await expect(sql('DESCRIBE days PARTITION (day = 8)')).rejects.toThrow('has no partition day=8');
  await sql('DROP TABLE days');
});

test('a stored view cannot name a variable or a temporary function', async () => {
  await sql('DECLARE least_n = 1', 'CREATE TEMP FUNCTION one() RETURN 1');
  for (const item of ['least_n', 'one()'])
    await expect(sql(`CREATE VIEW v AS SELECT ${item} AS n`)).rejects.toThrow('[INVALID_TEMP_OBJ_REFERENCE]');
  expect(await column('SHOW USER FUNCTIONS')).toEqual(['one']);
  expect(await column('DESCRIBE FUNCTION one')).toEqual(['Function: one', 'Type: SCALAR', 'Input: ()']);
});

describe('INSERT', () => {
  test('after FROM fills several tables', async () => {
    await sql(
      'CREATE TABLE low (n BIGINT)',
      'CREATE TABLE high AS SELECT 0L n',
      `WITH ids AS (FROM range(5)) FROM ids
       INSERT INTO low SELECT id WHERE id < 2
       INSERT OVERWRITE high SELECT id ORDER BY id DESC LIMIT 1`,
    );
    expect([await rowsOf('low'), await rowsOf('high')]).toEqual([[[0], [1]], [[4]]]);
    await sql('DROP TABLE low', 'DROP TABLE high');
  });

  test.each(['USING parquet', 'USING orc', 'USING json', 'USING csv', 'STORED AS TEXTFILE', 'STORED AS ORC'])(
    'appends to and overwrites a table %s, which it may read',
    async (storage) => {
      await sql(
        `CREATE OR REPLACE TABLE t (n BIGINT, s STRING, d DECIMAL(4,1)) ${storage}`,
        "INSERT INTO t VALUES (1, '北京', 1.25), (2, NULL, NULL)",
        "INSERT INTO t SELECT 3, 'c', 3",
      );
      await sql('INSERT OVERWRITE TABLE t SELECT n * 10, s, d FROM t WHERE n < 3');
      expect(await sql('SELECT n, s, string(d) FROM t ORDER BY n')).toEqual([
        [10, '北京', '1.3'],
        [20, null, null],
      ]);
    },
  );

  test('takes columns by list or by name, and fills the rest with their defaults', async () => {
    await sql(
      "CREATE TABLE filled (a INT, b STRING DEFAULT 'none', c INT)",
      'INSERT INTO filled (c, a) VALUES (3, 1)',
      'INSERT INTO filled VALUES (2, DEFAULT, DEFAULT)',
    );
    await sql("WITH w AS (SELECT 'x' b, 3 a) INSERT INTO filled BY NAME SELECT * FROM w");
    expect(await rowsOf('filled')).toEqual([
      [1, 'none', 3],
      [2, 'none', null],
      [3, 'x', null],
    ]);
  });

  test.each([
    ["VALUES (1, 'a', 2)", /TOO_MANY_DATA_COLUMNS.*takes 2: n, s/],
    ["VALUES ('1', 'a')", /CANNOT_SAFELY_CAST.*`n`.* is TINYINT, and is given STRING/],
    ["SELECT id * 200, 'a' FROM range(2)", /CAST_OVERFLOW/],
    ["VALUES (1, 'abc')", /EXCEED_LIMIT_LENGTH/],
    ["VALUES (NULL, 'a')", /`n`.* cannot be NULL/],
  ])('OVERWRITE %s fails, and leaves the old rows and no other files', async (rows, message) => {
    await sql(
      'CREATE OR REPLACE TABLE strict (n TINYINT NOT NULL, s VARCHAR(2))',
      "INSERT INTO strict VALUES (7, 'ok  ')",
    );
    const before = filesIn(join(folder, 'strict'));
    await expect(sql(`INSERT OVERWRITE strict ${rows}`)).rejects.toThrow(message);
    expect(await rowsOf('strict')).toEqual([[7, 'ok']]);
    expect(filesIn(join(folder, 'strict'))).toEqual(before);
  });

  test('shows in a table that was cached', async () => {
    await sql('CREATE TABLE warm AS SELECT 1 a', 'CACHE TABLE warm', 'INSERT INTO warm VALUES (2)');
    expect(await rowsOf('warm')).toEqual([[1], [2]]);
  });

  test('a CHAR is padded, and equals the same text without the padding', async () => {
    await sql('CREATE TABLE codes (c CHAR(3))', "INSERT INTO codes VALUES ('a')");
    expect(await sql("SELECT c, c IN ('a', 'b') FROM codes WHERE c = 'a'")).toEqual([['a  ', true]]);
  });
});

describe('partitions', () => {
  const fill = (storage) =>
    sql(
      `CREATE OR REPLACE TABLE p (n INT) ${storage} PARTITIONED BY (city STRING, day INT)`,
      "INSERT INTO p VALUES (1, 'a/b', 1), (2, 'x', 1), (3, 'x', 2), (4, NULL, 2)",
    );
  const numbers = () => column('SELECT n FROM p ORDER BY n');

  test('are folders named as in Spark, and a filter reads only its own', async () => {
    await fill('USING parquet');
    expect(await column('SHOW PARTITIONS p')).toEqual([
      'city=__HIVE_DEFAULT_PARTITION__/day=2',
      'city=a%2Fb/day=1',
      'city=x/day=1',
      'city=x/day=2',
    ]);
    expect(await sql("SELECT * FROM p WHERE city = 'a/b'")).toEqual([[1, 'a/b', 1]]);
    expect((await column("EXPLAIN SELECT * FROM p WHERE city = 'x'"))[0]).toContain('2 of 4 files');
  });

  test.each([
    ['USING parquet', "PARTITION (city = 'x', day = '01') SELECT 9", [1, 3, 4, 9]],
    ['USING parquet', "PARTITION (city = 'x', day) SELECT 9, 1", [1, 4, 9]],
    ['USING parquet', "SELECT 9, 'x', 1", [9]],
    ["USING parquet OPTIONS (partitionOverwriteMode 'dynamic')", "SELECT 9, 'x', 1", [1, 3, 4, 9]],
    ['STORED AS PARQUET', "PARTITION (city, day) SELECT 9, 'x', 1", [1, 3, 4, 9]],
    ['USING parquet', "PARTITION (city = 'x', day = 1) IF NOT EXISTS SELECT 9", [1, 2, 3, 4]],
  ])('in a table %s, INSERT OVERWRITE %s leaves %j', async (storage, rest, expected) => {
    await fill(storage);
    await sql(`INSERT OVERWRITE p ${rest}`);
    expect(await numbers()).toEqual(expected);
  });

  test('can be added, emptied and dropped', async () => {
    await fill('USING parquet');
    await sql(
      "ALTER TABLE p ADD PARTITION (city = 'y', day = 5)",
      "TRUNCATE TABLE p PARTITION (city = 'a/b')",
      'ALTER TABLE p DROP PARTITION (day = 2)',
    );
    expect(await column('SHOW PARTITIONS p')).toEqual(['city=a%2Fb/day=1', 'city=x/day=1', 'city=y/day=5']);
    expect(await numbers()).toEqual([2]);
  });
});

describe('tables', () => {
  test('an external one takes its columns and partitions from its files, sees new ones, and leaves them when dropped', async () => {
    const path = join(scratchFolder(), 'data');
    const save = (query) => spark.sql(query).write.mode('append').partitionBy('p').parquet(path);
    await save('SELECT 1 a, 5 p');
    await sql(`CREATE TABLE outside USING parquet LOCATION '${path}'`);
    await save('SELECT 2 a, 6 p');
    expect(await rowsOf('outside')).toEqual([
      [1, 5],
      [2, 6],
    ]);
    await expect(sql('TRUNCATE TABLE outside')).rejects.toThrow('is external');
    await sql('DROP TABLE outside');
    expect(await rowsOf(`parquet.\`${path}\``)).toEqual([
      [1, 5],
      [2, 6],
    ]);
  });

  test('a managed one does not adopt files that are in its place', async () => {
    mkdirSync(join(folder, 'taken'), { recursive: true });
    writeFileSync(join(folder, 'taken/mine.txt'), 'x');
    await expect(sql('CREATE TABLE taken (a INT)')).rejects.toThrow('[LOCATION_ALREADY_EXISTS]');
    expect(filesIn(join(folder, 'taken'))).toEqual(['mine.txt']);
  });

  test('a CREATE TABLE AS that fails leaves no table and no folder, and a REPLACE leaves the old table', async () => {
    await expect(sql('CREATE TABLE broken AS SELECT 1 / id a FROM range(2)')).rejects.toThrow('DIVIDE_BY_ZERO');
    expect([await sql("SHOW TABLES LIKE 'broken'"), existsSync(join(folder, 'broken'))]).toEqual([[], false]);
    await expect(
      sql('CREATE TABLE broken AS SELECT 5 b', 'REPLACE TABLE broken AS SELECT 1 / id a FROM range(2)'),
    ).rejects.toThrow('DIVIDE_BY_ZERO');
    expect(await rowsOf('broken')).toEqual([[5]]);
  });

  test('one that is renamed takes its files along, and one that gains a column reads NULL for old rows', async () => {
    await sql(
      'CREATE TABLE before USING orc PARTITIONED BY (p) AS SELECT 1 a, 2 p',
      'ALTER TABLE before RENAME TO after',
      'ALTER TABLE after ADD COLUMNS (b STRING)',
      "INSERT INTO after VALUES (3, 'x', 2)",
    );
    expect(await rowsOf('after')).toEqual([
      [1, null, 2],
      [3, 'x', 2],
    ]);
    expect([existsSync(join(folder, 'before')), filesIn(join(folder, 'after')).length]).toEqual([false, 2]);
  });

  test('SHOW CREATE TABLE makes the same table again, and DESCRIBE lists its parts', async () => {
    await sql(
      "CREATE TABLE `原` (`a b` INT COMMENT 'it\\'s', s VARCHAR(5) DEFAULT 'x') PARTITIONED BY (p DATE) CLUSTERED BY (s) INTO 2 BUCKETS ROW FORMAT DELIMITED FIELDS TERMINATED BY '\\t' TBLPROPERTIES (k = 'v')",
    );
    const [statement] = await column('SHOW CREATE TABLE `原`');
    expect(await column('DROP TABLE `原`', statement, 'SHOW CREATE TABLE `原`')).toEqual([statement]);
    const described = await sql('DESCRIBE EXTENDED `原`');
    expect(described.slice(0, 4)).toEqual([
      ['a b', 'int', "it's"],
      ['s', 'varchar(5)', null],
      ['p', 'date', null],
      ['# Partition Information', '', ''],
    ]);
    expect(Object.fromEntries(described)).toMatchObject({
      Type: 'MANAGED',
      'Num Buckets': '2',
      'Storage Properties': '[field.delim=\t]',
    });
  });

  test('ANALYZE records figures, which a write clears', async () => {
    await sql(
      "CREATE TABLE counted AS SELECT if(id = 0, NULL, id % 4 * 1.5) d, date_add('2020-01-01', int(id)) t FROM range(9)",
      'ANALYZE TABLE counted COMPUTE STATISTICS FOR ALL COLUMNS',
    );
    const about = async (what) => Object.fromEntries(await sql(`DESCRIBE EXTENDED counted ${what}`));
    expect(await about('d')).toMatchObject({ min: '0.0', max: '4.5', num_nulls: '1', distinct_count: '4' });
    expect([(await about('t')).max, (await about('')).Statistics]).toEqual([
      '2020-01-09',
      expect.stringMatching(/^\d+ bytes, 9 rows$/),
    ]);
    await sql('INSERT INTO counted VALUES (1, NULL)');
    expect((await about('')).Statistics).toBeUndefined();
  });

  test.each([
    ['SELECT * FROM countd', /no table or view `countd`. Did you mean `counted`/],
    ['CREATE TABLE `../up` (a INT)', /INVALID_SCHEMA_OR_RELATION_NAME/],
    ['CREATE TABLE nowhere.t (a INT)', /SCHEMA_NOT_FOUND/],
    ['CREATE TABLE x (a INT, A INT)', /COLUMN_ALREADY_EXISTS/],
    ['CREATE TABLE x (a INT) USING parqet', /Did you mean.*`parquet`/],
    ['CREATE TABLE x (a INT) STORED AS RCFILE', /does not support STORED AS RCFILE/],
    ["CREATE TABLE x (a INT DEFAULT 'no')", /CANNOT_SAFELY_CAST/],
    [`CREATE TABLE x (a INT) LOCATION '${folder}'`, /holds the warehouse/],
    ['CREATE TABLE counted (a INT)', /TABLE_OR_VIEW_ALREADY_EXISTS/],
    ['DROP VIEW counted', /is a table. Use DROP TABLE/],
    ['DROP TABLE x', /TABLE_OR_VIEW_NOT_FOUND/],
  ])('%s is refused', async (statement, message) => {
    await expect(async () => sql(statement)).rejects.toThrow(message);
  });
});

describe('views', () => {
  test('keep their columns and their database, and ignore temporary views of the same name', async () => {
    await sql(
      'CREATE TABLE base AS SELECT 1 a',
      'CREATE VIEW every (x) AS SELECT * FROM base',
      'ALTER TABLE base ADD COLUMN b INT',
      'CREATE TEMP VIEW base AS SELECT 9 a',
    );
    expect(await spark.sql('SELECT * FROM every').collect()).toEqual([{ x: 1 }]);
    await expect(sql('CREATE VIEW lasting AS SELECT * FROM base')).rejects.toThrow('[INVALID_TEMP_OBJ_REFERENCE]');
    expect(await sql('SHOW VIEWS')).toEqual([
      ['default', 'every', false],
      ['', 'base', true],
    ]);
    await expect(
      sql('CREATE VIEW above AS SELECT * FROM every', 'ALTER VIEW every AS SELECT * FROM above'),
    ).rejects.toThrow('[RECURSIVE_VIEW]');
  });
});

describe('saveAsTable', () => {
  test('follows the save modes, and appends by name where insertInto goes by position', async () => {
    const frame = (a, b) => spark.sql(`SELECT ${a}, ${b}`).write;
    await frame('1 a', '2 b').mode('append').format('orc').saveAsTable('saved');
    await frame('4 b', '3 a').mode('append').saveAsTable('saved');
    await frame('5 b', '6 a').insertInto('saved');
    await frame('0 a', '0 b').mode('ignore').saveAsTable('saved');
    await expect(frame('0 a', '0 b').saveAsTable('saved')).rejects.toThrow('ALREADY_EXISTS');
    await expect(frame('0 a', '0 b').mode('append').format('json').saveAsTable('saved')).rejects.toThrow(
      'the format orc, not json',
    );
    expect(await rowsOf('saved')).toEqual([
      [1, 2],
      [3, 4],
      [5, 6],
    ]);
    await spark.table('saved').selectExpr('a + b AS c').write.mode('overwrite').saveAsTable('saved');
    expect(await rowsOf('saved')).toEqual([[3], [7], [11]]);
  });

  test('tables with the same buckets join with no exchange', async () => {
    await spark.range(40).write.bucketBy(4, 'id').saveAsTable('lhs');
    await sql(
      'CREATE TABLE rhs (id BIGINT) USING orc CLUSTERED BY (id) INTO 4 BUCKETS',
      'INSERT INTO rhs SELECT id * 2 FROM range(10)',
      'INSERT INTO rhs VALUES (39)',
    );
    const query = 'SELECT /*+ MERGE(lhs) */ * FROM lhs JOIN rhs USING (id)';
    expect((await column(`EXPLAIN ${query}`))[0]).not.toContain('Exchange');
    expect(await sql(query)).toHaveLength(11);
  });

  test('spark.catalog lists what is there', async () => {
    expect(await spark.catalog.listTables('default', 'lhs|every')).toMatchObject([
      { name: 'every', tableType: 'VIEW' },
      { name: 'lhs', tableType: 'MANAGED' },
    ]);
    expect(await spark.catalog.listColumns('lhs')).toMatchObject([{ name: 'id', dataType: 'bigint', isBucket: true }]);
    expect(await Promise.all(['lhs', 'no.such'].map((name) => spark.catalog.tableExists(name)))).toEqual([true, false]);
  });
});
