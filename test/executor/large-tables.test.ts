import { expect, test } from 'vitest';
import { sharedContext } from '../support/context.ts';

const sc = sharedContext();

test.each([
  ['integers', (n) => n - 1000],
  ['short, long and wide strings', (n) => ['', '\0', 'é', '数', 'a long prefix '][n % 5] + n],
  ['mixed keys', (n) => (n % 3 === 0 ? n + 0.5 : n % 3 === 1 ? [n] : n)],
])('%s are reduced in order, whether keys repeat at once, late or never', async (_, keyOf) => {
  const numberOf = (n) => (n < 150_000 ? n : n % 5000);
  const expected = new Map();
  const mixIn = (a, b) => (a * 31 + b) % 1_000_003;
  for (let n = 0; n < 200_000; n++)
    expected.set(numberOf(n), expected.has(numberOf(n)) ? mixIn(expected.get(numberOf(n)), n) : n);
  const pairs = sc.range(0, 200_000, 1, 1).map((n) => [keyOf(numberOf(n)), n]);
  const lines = (entries) =>
    entries
      .map((entry) => JSON.stringify(entry))
      .sort()
      .join();
  const wanted = lines([...expected].map(([n, value]) => [keyOf(n), value]));
  expect(lines(await pairs.reduceByKey(mixIn, 3).collect()) === wanted).toBe(true);
  expect(lines(await pairs.foldByKey(0, mixIn, 3).collect()) === wanted).toBe(true);
});

test('rows that only seem alike keep their own fields', async () => {
  class Row {
    a = 1;
    b = 2;
  }
  for (const odd of [{ a: 1 }, { b: 2, a: 1 }, { a: 1, b: 2, c: 3 }, new Row(), null, [1, 2]]) {
    const rows = Array.from({ length: 400 }, (_, i) => (i === 100 ? odd : { a: i, b: i / 2 }));
    const found = await sc.parallelize(rows, 1).collect();
    expect([found, JSON.stringify(found)]).toStrictEqual([rows, JSON.stringify(rows)]);
  }
});
