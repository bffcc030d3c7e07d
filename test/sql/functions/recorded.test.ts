/** The answers in test/fixtures/functions are Spark's. test/interop/functions.test.ts keeps them so. */
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { warehouseSession } from '../../support/warehouse.ts';

const { spark, sql } = warehouseSession({ 'spark.sql.session.timeZone': 'America/Los_Angeles' });

const casesOf = (group) =>
  readFileSync(new URL(`../../fixtures/functions/${group}.jsonl`, import.meta.url), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

async function textsOf(cases, from = '') {
  const items = cases.map(
    ({ expression, type }, index) =>
      `${type === 'binary' ? `hex(${expression})` : `CAST(${expression} AS STRING)`} AS c${index}`,
  );
  const [row] = await sql(`SELECT ${items.join(', ')} ${from}`);
  return row;
}

describe.each(['strings', 'numbers', 'regexps', 'datetime', 'patterns', 'documents'])('%s', (group) => {
  const answered = casesOf(group).filter(({ fails }) => !fails);
  const byExpression = (values) => answered.map(({ expression }, index) => [expression, values[index]]);

  test("have Spark's values", async () => {
    expect(byExpression(await textsOf(answered))).toEqual(byExpression(answered.map(({ text }) => text)));
  });

  test("have Spark's column names and types", async () => {
    const described = await sql(`DESCRIBE QUERY SELECT ${answered.map(({ expression }) => expression).join(', ')}`);
    expect(described.map(([name, type]) => [name, type])).toEqual(answered.map(({ name, type }) => [name, type]));
  });

  // The driver works out a constant in JavaScript. Over a column, many of the functions run in DuckDB instead.
  test('have the same values when their first argument is a column', async () => {
    const FIRST =
      /^(?!schema_of|time_|date_trunc|timestampadd|timestampdiff|extract|date_part)(\w+\()((?:date|timestamp(?:_ntz)?|x)?'(?:[^'\\]|\\.)*')(?=[,)])/;
    const cases = answered.filter(({ expression }) => FIRST.test(expression));
    const columns = cases.map(({ expression }, index) => `if(id = 0, ${FIRST.exec(expression)[2]}, NULL) AS a${index}`);
    const varied = cases.map((each, index) => ({ ...each, expression: each.expression.replace(FIRST, `$1a${index}`) }));
    const texts = await textsOf(varied, `FROM (SELECT ${columns.join(', ')} FROM range(1) DISTRIBUTE BY 1)`);
    expect(cases.map(({ expression }, index) => [expression, texts[index]])).toEqual(
      cases.map(({ expression, text }) => [expression, text]),
    );
  });

  test('fail where Spark does, with a named error', async () => {
    for (const { expression } of casesOf(group).filter(({ fails }) => fails))
      await expect(async () => spark.sql(`SELECT ${expression}`).collect(), expression).rejects.toThrow(
        /^\[[A-Z_.\d]+\] /,
      );
  });
});

test('a session lasts until a gap with no rows, and rows with no time are in none', async () => {
  const rows = "VALUES ('a', 0), ('a', 0), ('a', 60), ('a', 121), ('b', 30), ('a', NULL) t(k, s)";
  const query = `SELECT k, bigint(session_window.start) s0, bigint(session_window.end) s1, count(*) FROM ${rows} GROUP BY k, session_window(timestamp(s), '1 minute')`;
  expect(await sql(`${query} ORDER BY 1, 2`)).toEqual([
    ['a', 0, 120, 3],
    ['a', 121, 181, 1],
    ['b', 30, 90, 1],
  ]);
});

test('the legacy settings allow other character sets, and replace what cannot be converted', async () => {
  const query = "SELECT decode(x'b1b1bea9', 'GBK') a, hex(encode('Я中', 'windows-1251')) b";
  await expect(sql(query)).rejects.toThrow('spark.sql.legacy.javaCharsets=true allows others');
  await expect(sql('SET spark.sql.legacy.javaCharsets=true', query)).rejects.toThrow('[MALFORMED_CHARACTER_CODING]');
  expect(await sql('SET spark.sql.legacy.codingErrorAction=true', query)).toEqual([['北京', 'DF3F']]);
});
