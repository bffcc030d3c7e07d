import { HashPartitioner } from 'spindle';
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

test('a join finds its matches alike for a batch of keys and for one key at a time', async () => {
  const keyOf = (n) => [n, `k${n}`, `a long prefix ${n}`, [n], n + 0.5][n % 5];
  const partitioner = new HashPartitioner(1);
  const left = sc.range(0, 3000, 1, 2).map((n) => [keyOf(n), n]);
  const matchesOf = (n) => Array.from({ length: n % 3 }, (_, copy) => `${n}.${copy}`);
  const right = sc.range(0, 3000, 1, 2).flatMap((n) => matchesOf(n).map((value) => [keyOf(n), value]));
  const rows = Array.from({ length: 3000 }, (_, n) =>
    (n % 3 > 0 ? matchesOf(n) : [null]).map((value) => [keyOf(n), [n, value]]),
  ).flat();
  // A shuffle gives columns of keys, and the cache gives whole records.
  for (const side of [left, left.partitionBy(partitioner).cache()]) {
    expect(await side.leftOuterJoin(right, partitioner).collect()).toEqual(rows);
    expect(await side.join(right, partitioner).collect()).toEqual(rows.filter(([, [, value]]) => value !== null));
  }
});

test('captured arrays of numbers keep their values, their fields and their identity', async () => {
  const lists = [[], [1, -2], [0, -0], [0.5, NaN, Infinity], [2 ** 31], [1, undefined], Object.assign([1], { id: 7 })];
  const same = lists[3];
  const [seen] = await sc
    .range(0, 1, 1, 1)
    .map(() => ({ lists: lists.map((list) => [...list]), id: lists[6].id, isSame: same === lists[3] }))
    .collect();
  expect(seen).toStrictEqual({ lists: lists.map((list) => [...list]), id: 7, isSame: true });
});

test('a large partition is grouped and sorted stably, whether its values are held encoded or not', async () => {
  class Order {
    constructor(n) {
      Object.assign(this, { n, name: `é数${n}`, lines: [n / 2, n % 2 === 0] });
    }
  }
  // Key 7 has more values than are made at once, and most others have one or two.
  const pairOf = (n) => [n % 2 === 0 ? 7 : (n * 7919) % 50_000, new Order(n)];
  const all = Array.from({ length: 80_000 }, (_, n) => pairOf(n));
  const groups = new Map();
  for (const [key, value] of all) if (!groups.get(key)?.push(value)) groups.set(key, [value]);
  const describe = ([key, held]) => JSON.stringify([key, held, [held].flat().every((order) => order instanceof Order)]);
  const text = async (rdd) => (await rdd.map(describe).collect()).join();

  const partitioner = new HashPartitioner(1);
  const pairs = sc.range(0, all.length, 1, 3).map(pairOf);
  const sorted = all.toSorted((a, b) => a[0] - b[0]);
  for (const input of [pairs, pairs.partitionBy(partitioner).cache()]) {
    expect((await text(input.groupByKey(partitioner))) === [...groups].map(describe).join()).toBe(true);
    expect((await text(input.repartitionAndSortWithinPartitions(partitioner))) === sorted.map(describe).join()).toBe(
      true,
    );
  }
});
