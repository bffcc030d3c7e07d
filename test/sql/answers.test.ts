import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../support/sandbox.ts';
import { sessionWith, sharedSession } from '../support/sql.ts';
import { casesIn, runCorpus, SPREAD } from '../support/sql-corpus.mjs';

/** Recorded from Spark by test/interop/sql/answers.py. The interop suite checks that Spark still gives them. */
const cases = casesIn(join(ROOT, 'test/fixtures/sql/semantics.sql.out'));
const statements = casesIn(join(ROOT, 'test/fixtures/sql/statements.sql.out'));
const spark = sharedSession();

const differences = (results) =>
  results.flatMap(({ verdict, sql, expected, output }) => (verdict === 'matched' ? [] : { sql, expected, output }));

describe("queries give Spark's rows, or fail where Spark's fail", () => {
  test('in one partition', () => expect(differences(runCorpus([cases, statements]))).toEqual([]));

  test('spread over partitions, with no broadcast joins', () =>
    expect(differences(runCorpus([cases, statements], SPREAD))).toEqual([]));
});

test("columns have Spark's types", async () => {
  const session = sessionWith(spark, { 'spark.sql.session.timeZone': 'America/Los_Angeles' });
  for (const { sql, schema, expected } of cases.filter((each) => each.expected)) {
    const fields = await session.sql(sql).schema();
    // Names may hold any character, so the types are looked for in turn.
    const pattern = fields.map(({ type }) => `.+:${type.replace(/[()]/g, '\\$&')}`).join(',');
    expect.soft(schema, `${sql}\n${expected}`).toMatch(new RegExp(`^struct<${pattern}>$`, 's'));
  }
});

test("columns without an alias have Spark's names", async () => {
  const session = spark.newSession();
  session.sql(cases[0].sql);
  const { sql, schema } = cases.find((each) => each.sql.startsWith('SELECT id, sum(id) OVER (ORDER BY id), CAST'));
  expect(`struct<${(await session.sql(sql).schema()).map(({ name, type }) => `${name}:${type}`)}>`).toBe(schema);
});

describe('an error', () => {
  const failure = async (sql) => {
    try {
      await spark.sql(sql).collect();
    } catch (error) {
      return error;
    }
  };

  test('shows its line and column, and suggests near names', async () => {
    const error = await failure('SELECT 1,\n  naem FROM (SELECT 1 AS name)');
    expect(error.code).toBe('UNRESOLVED_COLUMN.WITH_SUGGESTION');
    expect(error.message).toContain(
      'There is no column `naem`. Did you mean `name`? At line 2, column 3:\n  naem FROM (SELECT 1 AS name)\n  ^',
    );
  });

  test.each([
    ['SELECT uper(1)', 'UNRESOLVED_ROUTINE', '`upper`'],
    ['SELECT * FROM nubmers', 'TABLE_OR_VIEW_NOT_FOUND', 'Did you mean `numbers`?'],
    ['SELECT (1 +', 'PARSE_SYNTAX_ERROR', 'the end of the statement: expected an expression'],
    ["SELECT 'a' COLLATE UTF8_LCASE", 'UNSUPPORTED_FEATURE', 'collations'],
    ["SELECT parse_json('1')", 'UNSUPPORTED_FEATURE', '`parse_json`'],
    ['SET spark.sql.ansi.enabled=false', 'UNSUPPORTED_FEATURE', 'ANSI'],
    ['SET spark.sql.legacy.timeParserPolicy=LEGACY', 'UNSUPPORTED_FEATURE', 'timeParserPolicy=LEGACY'],
    ['SET spark.sql.timestampType=TIMESTAMP_NTZ', 'UNSUPPORTED_FEATURE', 'timestampType'],
    ['CREATE FUNCTION one() RETURN 1', 'UNSUPPORTED_FEATURE', 'CREATE TEMPORARY FUNCTION'],
    [
      'CREATE TEMP FUNCTION loops(n INT) RETURN loops(n)',
      'USER_DEFINED_FUNCTIONS.CYCLIC_FUNCTION_REFERENCE',
      '`loops`',
    ],
    ["SELECT mask('a', digitchr => '*')", 'UNRECOGNIZED_PARAMETER_NAME', '`digitChar`'],
    ['SELECT 1 / id FROM numbers', 'DIVIDE_BY_ZERO', 'try_divide'],
    ["SELECT int('x' || id) FROM numbers", 'CAST_INVALID_INPUT', "'x0'"],
    ['SELECT 1 AS a, 2 AS a', 'COLUMN_ALREADY_EXISTS', '`a`'],
    ['CREATE OR REPLACE TEMP VIEW numbers AS SELECT * FROM numbers', 'RECURSIVE_VIEW', '`numbers`'],
  ])('names the cause: %s', async (sql, code, words) => {
    spark.range(3).createOrReplaceTempView('numbers');
    expect(await failure(sql)).toMatchObject({ code, message: expect.stringContaining(words) });
  });

  test('late in a large result is not mistaken for its end', async () => {
    const rows = spark.sql('SELECT 1 / (300000 - id) FROM range(0, 300001, 1, 1)');
    await expect(rows.rdd.count()).rejects.toMatchObject({ code: 'DIVIDE_BY_ZERO' });
  });
});

test("a setting that asks for an old mistake of Spark's refuses the queries that would show it", async () => {
  const name = 'spark.sql.optimizer.decorrelateExistsSubqueryLegacyIncorrectCountHandling.enabled';
  const session = sessionWith(spark, { [name]: true });
  const exists = (item) =>
    session.sql(`FROM range(2) t SELECT id WHERE EXISTS (SELECT ${item} FROM range(1) WHERE id = t.id)`);
  expect(await exists('id').collect()).toEqual([{ id: 0 }]);
  await expect(exists('count(*)').collect()).rejects.toThrow(`while ${name} is true`);
});

test('uuid and shuffle give the same values when their partitions are computed again, and others in another query', async () => {
  const drawn = () => spark.sql('SELECT uuid() AS u, shuffle(sequence(1, 20)) AS s FROM range(0, 4, 1, 2)');
  const frame = drawn();
  const [first, again, other] = [await frame.collect(), await frame.collect(), await drawn().collect()];
  expect(again).toEqual(first);
  expect(new Set([...first, ...other].flatMap(({ u, s }) => [u, String(s)])).size).toBe(16);
});

test('an operator that looks at a random operand twice draws it once', async () => {
  const [row] = await spark
    .sql(`
    SELECT count_if(rand(1) BETWEEN 0.4 AND 0.6) = count_if(abs(rand(1) - 0.5) <= 0.1) AS between,
      count_if(nullif(int(rand(2) * 2), 0) = 0) AS zeros, sum(sqrt(rand(3))) = sum(pow(rand(3), 0.5)) AS roots
    FROM range(20)`)
    .collect();
  expect(row).toEqual({ between: true, zeros: 0, roots: true });
});

test("an aggregate's argument that depends on the partition is worked out before the shuffle", async () => {
  expect(await spark.sql('SELECT count(DISTINCT spark_partition_id()) AS n FROM range(0, 10, 1, 5)').first()).toEqual({
    n: 5,
  });
});

test('text stays text, in literals, names and parameters', async () => {
  const text = `'); DROP TABLE x; -- " \\ \0 $1 ? 😀`;
  expect(await spark.sql('SELECT :text AS `a"b``c`', { text }).collect()).toEqual([{ 'a"b`c': text }]);
  expect(await spark.sql('SELECT ? + ? AS n', [1, 2]).collect()).toEqual([{ n: 3 }]);
});
