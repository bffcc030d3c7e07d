import { afterAll, describe, expect, test } from 'vitest';
import { PASSWORD, startMariaDb, startPostgres } from '../../scripts/databases.mjs';
import { warehouseSession } from '../support/warehouse.ts';

process.env.TZ = 'America/New_York';
const [maria, postgres] = await Promise.all([startMariaDb(), startPostgres()]);
afterAll(() => Promise.all([maria.stop(), postgres.stop()]));
const { spark, sql } = warehouseSession();

const texts = async (frame) =>
  (await frame.selectExpr('string(struct(*)) AS row').collect()).map(({ row }) => row).sort();
const typesOf = async (frame) => (await frame.selectExpr('typeof(struct(*)) AS type').limit(1).collect())[0].type;

describe.each([
  ['MariaDB', maria],
  ['PostgreSQL', postgres],
])('%s', (_name, { url, properties, query }) => {
  const read = (table, options = {}) => spark.read.options(options).jdbc(url, table, properties);
  const write = (rows, table, mode = 'error', options = {}) =>
    spark.sql(rows).write.mode(mode).options(options).jdbc(url, table, properties);
  const stored = async (table) => (await query(`SELECT * FROM ${table} ORDER BY 1`)).map((row) => row.join(' '));
  const ids = async (frame) => (await frame.select('id').collect()).map(({ id }) => id).sort((a, b) => a - b);

  test('values of every type survive the way there and back', async () => {
    const rows = `SELECT * FROM VALUES
      (true, -32768S, -2147483648, -9223372036854775808L, 1.1F, 1.7976931348623157E308D, -1234567890123456789012345678.0123456789BD, 'مرحبا 北京 😀 \\\\ \\' " ? $1 \\n', x'00ff27', date'1000-01-01', timestamp'1965-03-04 05:06:07.000008'),
      (false, 1S, 1, 9007199254740993L, -1.4E-45F, 4.9E-324D, 0.0000000001BD, '', x'', date'9999-12-31', timestamp'2400-07-01 00:00:00'),
      (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL) t(b, s, i, l, f, d, m, text, bytes, day, at)`;
    await write(rows, 'every_type');
    expect(await texts(read('every_type'))).toEqual(await texts(spark.sql(rows)));
    expect(await typesOf(read('every_type'))).toBe(await typesOf(spark.sql(rows)));
    expect(await query('SELECT l, m FROM every_type WHERE i = 1')).toEqual([['9007199254740993', '0.0000000001']]);
  });

  test('names are quoted, and values bound', async () => {
    const value = "x'); DROP TABLE every_type; --";
    await write(`SELECT "${value}" AS \`a"b\`\`c?\`, 1 AS \`select\``, 'order items');
    expect(await read('order items').where(`\`a"b\`\`c?\` = "${value}"`).collect()).toEqual([
      { 'a"b`c?': value, select: 1 },
    ]);
    await expect(read('every_type; DROP TABLE every_type; --').collect()).rejects.toThrow('Cannot read');
    expect(await query('SELECT count(*) FROM every_type')).toEqual([['3']]);
  });

  test('a read in partitions gives each row once, outside the bounds and with NULL too', async () => {
    await write(
      "SELECT int(id) id, if(id = 0, NULL, id - 5) n, date_add('2021-11-01', int(id)) day, timestamp_seconds(1636261200 + id * 600) at FROM range(20)",
      'ranged',
    );
    const all = Array.from({ length: 20 }, (_, id) => id);
    const byNumber = spark.read.jdbc(url, 'ranged', 'n', 0, 9, 3, properties);
    expect((await byNumber.rdd.glom().collect()).map((rows) => rows.length)).toEqual([8, 3, 9]);
    for (const [partitionColumn, lowerBound, upperBound] of [
      ['DAY', '2021-11-03', '2021-11-11'],
      ['at', '2021-11-07 05:00:00', '2021-11-07 08:00:00'],
    ])
      expect(await ids(read('ranged', { partitionColumn, lowerBound, upperBound, numPartitions: 8 }))).toEqual(all);
    const byPredicates = spark.read.jdbc(
      url,
      '(SELECT id FROM ranged) r',
      ['id < 2 OR id = 9', 'id > 17 -- the last'],
      properties,
    );
    expect(
      await byPredicates
        .where('id > 0')
        .rdd.map(({ id }) => id)
        .glom()
        .collect(),
    ).toEqual([
      [1, 9],
      [18, 19],
    ]);
    expect(
      await spark.read
        .format('jdbc')
        .options({ url, ...properties, query: 'SELECT * FROM ranged WHERE n > 3;' })
        .load()
        .count(),
    ).toBe(11);
  });

  test('filters and columns reach the database, and change no answer', async () => {
    await query(
      'CREATE TABLE people (id INT, name VARCHAR(20), big BIGINT, price DECIMAL(20,2), at TIMESTAMP(6) NULL, ok BOOLEAN)',
    );
    await query(`INSERT INTO people VALUES (1, 'ann', 9007199254740992, 100000000000000000.01, '2021-11-07 01:30:00', true),
      (2, 'Ann', 9007199254740993, 100000000000000000.02, '2021-06-01 12:00:00.5', false), (3, 'ann ', NULL, 1, NULL, NULL), (4, NULL, 4, NULL, '2022-01-01', true), (5, 'Änn', 5, 5, NULL, false)`);
    for (const [filter, expected] of [
      ["name = 'ann'", [1]],
      ["name <> 'ann'", [2, 3, 5]],
      ["name IN ('Änn', '😀')", [5]],
      ["name < 'a'", [2]],
      ["NOT (name = 'Ann' AND id > 0)", [1, 3, 5]],
      ['big > 9007199254740992', [2]],
      ['price = 100000000000000000.01 OR big IS NULL', [1, 3]],
      ["at = timestamp'2021-06-01 16:00:00.5'", [2]],
      ["at < timestamp'2021-11-07 06:10:00'", [1, 2]],
      ['ok = false', [2, 5]],
    ])
      expect(await ids(read('people').where(filter)), filter).toEqual(expected);
    expect(await ids(read('people').where("name = 'Ann'").limit(1))).toEqual([2]);

    // Reading `bad` for the first row is an error in the database.
    const trap = '(SELECT id, exp(CASE id WHEN 1 THEN 1000 ELSE 0 END) AS bad FROM people) t';
    await expect(read(trap, { pushDownPredicate: false }).where('id = 2').collect()).rejects.toThrow(/out of range/);
    expect(await read(trap).where('id = 2').collect()).toEqual([{ id: 2, bad: 1 }]);
    expect(await ids(read(trap))).toHaveLength(5);
  });

  test('save modes', async () => {
    await write('SELECT 1 a, 2 b', 'modes');
    await expect(write('SELECT 0 a', 'modes')).rejects.toThrow('modes already exists');
    await write('SELECT 0 a', 'modes', 'ignore');
    await write('SELECT 4 B, 3 A', 'modes', 'append');
    await expect(write('SELECT 0 c', 'modes', 'overwrite', { truncate: true })).rejects.toThrow(
      'modes has no column "c". Its columns: a, b',
    );
    expect(await stored('modes')).toEqual(['1 2', '3 4']);
    await write('SELECT 5 a', 'modes', 'overwrite', { truncate: true });
    expect(await stored('modes')).toEqual(['5 ']);
  });

  test('an overwrite may read its own table, and one that fails leaves it whole', async () => {
    await write('SELECT id FROM range(3)', 'swapped');
    await read('swapped').selectExpr('id * 2 AS twice').write.mode('overwrite').jdbc(url, 'swapped', properties);
    await expect(write('SELECT 1 / id x FROM range(-2, 2, 1, 2)', 'swapped', 'overwrite')).rejects.toThrow(
      'DIVIDE_BY_ZERO',
    );
    expect(await stored('swapped')).toEqual(['0', '2', '4']);
    expect(await query("SELECT table_name FROM information_schema.tables WHERE table_name LIKE 'spindle%'")).toEqual(
      [],
    );
  });

  test('a partition is one transaction, and a value that does not fit is an error', async () => {
    await query('CREATE TABLE narrow (id INT, s VARCHAR(2))');
    const rows = "SELECT id, if(id = 95, 'long', 'ok') s FROM range(0, 100, 1, 1)";
    await expect(write(rows, 'narrow', 'append', { batchsize: 10 })).rejects.toThrow(
      /Cannot write to narrow at jdbc:.*too long/,
    );
    expect(await stored('narrow')).toEqual([]);
  });

  test('an upsert updates by key, the last row winning, and needs a key', async () => {
    await write("SELECT * FROM VALUES ('a', 1), ('A', 2) t(k, n)", 'totals', 'append', { upsertKeys: 'k' });
    await write("SELECT * FROM VALUES ('a', 3), ('b', 4), ('a', 5) t(k, n)", 'totals', 'append', { upsert: true });
    expect((await stored('totals')).sort()).toEqual(['A 2', 'a 5', 'b 4']);
    await expect(write('SELECT 1 a', 'modes', 'append', { upsert: true })).rejects.toThrow(
      /needs a primary or unique key of modes.*Its keys: none/,
    );
  });

  test('many rows stream in pages, in both directions, and a reader may stop early', async () => {
    await write('SELECT id, md5(string(id)) s FROM range(0, 50000, 1, 4)', 'many', 'error', {
      numPartitions: 2,
      createTableColumnTypes: 's CHAR(32)',
    });
    expect(await read('many', { fetchsize: 777 }).selectExpr('count(DISTINCT s) n', 'sum(id) total').collect()).toEqual(
      [{ n: 50_000, total: 1_249_975_000 }],
    );
    await expect(read('many', { customSchema: 'id TINYINT', fetchsize: 10 }).collect()).rejects.toThrow(
      'CAST_OVERFLOW',
    );
    await query('DROP TABLE many');
  });

  test('a table USING jdbc can be queried and inserted into, and never shows its password', async () => {
    const secret = encodeURIComponent(PASSWORD);
    await sql(
      `CREATE OR REPLACE TABLE remote USING jdbc OPTIONS (url '${url}?user=${properties.user}&password=${secret}', dbtable 'modes')`,
      'INSERT INTO remote VALUES (6, 7)',
    );
    expect(await sql('SELECT b FROM remote WHERE a = 6')).toEqual([[7]]);
    for (const statement of [
      'EXPLAIN SELECT b FROM remote WHERE a = 6',
      'DESCRIBE EXTENDED remote',
      'SHOW CREATE TABLE remote',
    ]) {
      const shown = JSON.stringify(await sql(statement));
      expect(shown).toContain(url);
      expect(shown).not.toContain(secret);
    }
  });

  test('a failure to connect or to find a table says where, and why', async () => {
    const refused = await spark.read
      .jdbc(url, 'modes', { ...properties, password: 'wrong-secret', allowPublicKeyRetrieval: true })
      .collect()
      .catch((error) => error);
    expect(refused.message).toMatch(
      /^Cannot connect to jdbc:\w+:\/\/127\.0\.0\.1:\d+\/\w+ as spindle: .*(denied|authentication failed)/,
    );
    expect(refused.stack).not.toContain('wrong-secret');
    await expect(read('modes', { sslMode: url.includes('mysql') ? 'REQUIRED' : 'require' }).collect()).rejects.toThrow(
      /Cannot connect.*does not support (SSL|secure)/,
    );
    await expect(read('missing').collect()).rejects.toThrow(/Cannot read missing at jdbc:.*(doesn't|does not) exist/);
    await expect(write('SELECT map(1, 2) m', 'nested')).rejects.toThrow('The column m is of type MAP<INT, INT>');
  });
});

describe("a database's own types are read as Spark reads them", () => {
  test('MariaDB', async () => {
    await maria.query(`CREATE TABLE own (a TINYINT(1), b TINYINT UNSIGNED, c BIGINT UNSIGNED, d BIT(9), e TIME(3), f YEAR, g ENUM('x'), h JSON, i DECIMAL(50,20), j ${process.env.SPINDLE_MYSQLD ? 'CHAR(36)' : 'UUID'}, k POINT);
      INSERT INTO own VALUES (2, 255, 18446744073709551615, 257, '23:00:01.5', 2024, 'x', '{"n": 12345678901234567890}', 1.5, '123e4567-e89b-12d3-a456-426655440000', POINT(0, 0));
      SET sql_mode = ''; CREATE TABLE zero (d DATE); INSERT INTO zero VALUES ('0000-00-00')`);
    const own = spark.read.jdbc(maria.url, 'own', maria.properties);
    expect(await typesOf(own)).toBe(
      'struct<a:boolean,b:smallint,c:decimal(20,0),d:binary,e:timestamp,f:date,g:string,h:string,i:decimal(38,8),j:string,k:binary>',
    );
    expect(
      await texts(own.where('a = true').selectExpr('a', 'b', 'c', 'hex(d)', 'e', 'f', 'g', 'h', 'i', 'j', 'length(k)')),
    ).toEqual([
      '{true, 255, 18446744073709551615, 0101, 1970-01-02 04:00:01.5, 2024-01-01, x, {"n": 12345678901234567890}, 1.50000000, 123e4567-e89b-12d3-a456-426655440000, 25}',
    ]);
    await expect(spark.read.jdbc(maria.url, 'zero', maria.properties).collect()).rejects.toThrow(
      'zeroDateTimeBehavior=convertToNull',
    );
    expect(
      await spark.read
        .jdbc(`${maria.url}?zeroDateTimeBehavior=CONVERT_TO_NULL`, 'zero', maria.properties)
        .where('d IS NULL')
        .count(),
    ).toBe(1);
  });

  test("MariaDB's wall-clock times are in the zone that the URL names, or else the driver's", async () => {
    const frame = spark.sql("SELECT timestamp'2021-01-01 12:00:00Z' at").write.mode('append');
    await frame.jdbc(maria.url, 'zones', maria.properties);
    await frame.jdbc(`${maria.url}?serverTimezone=GMT%2B8`, 'zones', maria.properties);
    expect(await maria.query('SELECT hour(at) FROM zones ORDER BY 1')).toEqual([['7'], ['20']]);
  });

  test('PostgreSQL', async () => {
    await postgres.query(`CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE own (a NUMERIC, b UUID, c JSONB, d mood, e TEXT[], f INT[][], g DATE, h FLOAT8, i INTERVAL, j MONEY, k BYTEA[]);
      INSERT INTO own VALUES (0.5, '123e4567-e89b-12d3-a456-426655440000', '{"n": 1}', 'ok', ARRAY['a,"b\\', NULL, 'NULL', ''], '{{1,2},{3,NULL}}', '0044-03-15 BC', 'NaN', '1 day', -1234.5, ARRAY['a'::bytea])`);
    const own = spark.read.jdbc(postgres.url, 'own', postgres.properties);
    expect(await typesOf(own)).toBe(
      'struct<a:decimal(38,18),b:string,c:string,d:string,e:array<string>,f:array<array<int>>,g:date,h:double,i:string,j:double,k:array<binary>>',
    );
    await own.drop('j').write.mode('append').jdbc(postgres.url, 'own', postgres.properties);
    expect(await postgres.query('SELECT count(*) FROM own GROUP BY a, b, c, d, e, f, g, h, i, k')).toEqual([['2']]);
    expect(await texts(own.where('j < 0').select('e', 'f', 'g', 'j'))).toEqual([
      '{[a,"b\\, null, NULL, ], [[1, 2], [3, null]], -0043-03-15, -1234.5}',
    ]);
    const wide = (options) =>
      spark.read.options(options).jdbc(postgres.url, '(SELECT 1e30::numeric n) t', postgres.properties);
    await expect(wide({}).collect()).rejects.toThrow(
      /column n holds 10{30}, which is no DECIMAL\(38,18\).*customSchema/,
    );
    expect(await texts(wide({ customSchema: 'n DECIMAL(38,0)' }))).toEqual([`{${10n ** 30n}}`]);
  });
});
