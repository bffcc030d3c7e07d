import { HashPartitioner, Partitioner, RangePartitioner } from 'spindle';
import { expect, test } from 'vitest';
import { context, loggedEvents, sharedContext, sorted } from '../../support/context.ts';

const sc = sharedContext();
const add = (a, b) => a + b;
const pairs = (text, slices = 2) =>
  sc.parallelize(
    text.split(' ').map(([key, value]) => [key, Number(value)]),
    slices,
  );
const shuffles = async (rdd) => (await rdd.toDebugString()).split('+-').length - 1;

test('aggregateByKey applies its first function within partitions, and its second between them', async () => {
  const rdd = pairs('a1 a2 a3 b4 b5 c6', 3);
  expect((await rdd.glom().collect()).map(String)).toEqual(['a,1,a,2', 'a,3,b,4', 'b,5,c,6']);
  expect(await sorted(rdd.aggregateByKey(0, Math.max, add))).toEqual([
    ['a', 5],
    ['b', 9],
    ['c', 6],
  ]);
  expect(await sorted(rdd.foldByKey(10, add))).toEqual([
    ['a', 26],
    ['b', 29],
    ['c', 16],
  ]);
  expect(await sorted(rdd.combineByKey((n) => `(${n}`, add, add))).toEqual([
    ['a', '(12(3'],
    ['b', '(4(5'],
    ['c', '(6'],
  ]);
});

class Bag {
  items = [];
}

test.each([
  [[], (zero) => zero],
  [{ inner: { items: [] } }, (zero) => zero.inner.items],
  [new Map([['items', []]]), (zero) => zero.get('items')],
  [new Bag(), (zero) => (zero instanceof Bag ? zero.items : null)],
])('the mutable zero %o is copied for each key', async (zero, itemsOf) => {
  const gathered = pairs('a1 b2 a3', 1).aggregateByKey(
    zero,
    (sum, n) => itemsOf(sum).push(n) && sum,
    (a) => a,
  );
  expect(await sorted(gathered.mapValues(itemsOf))).toEqual([
    ['a', [1, 3]],
    ['b', [2]],
  ]);
});

test('keys are equal by value, and differ by type', async () => {
  const twins = [
    [
      ['a', 1],
      ['a', 1],
    ],
    [new Date(5), new Date(5)],
    [
      { x: 1, y: 2 },
      { y: 2, x: 1 },
    ],
    [Number.NaN, Number.NaN],
  ];
  const counts = sc
    .parallelize([...twins.flat(), 1, '1', 1n, null, undefined], 3)
    .map((key) => [key, 1])
    .reduceByKey(add);
  expect(await sorted(counts.values())).toEqual([1, 1, 1, 1, 1, 2, 2, 2, 2]);
});

test('joins give null for a missing side', async () => {
  const [left, right] = [pairs('a1 a2 b3'), pairs('a4 c5', 3)];
  const inner = [
    ['a', [1, 4]],
    ['a', [2, 4]],
  ];
  expect(await sorted(left.join(right))).toEqual(inner);
  expect(await sorted(left.leftOuterJoin(right))).toEqual([...inner, ['b', [3, null]]]);
  expect(await sorted(left.rightOuterJoin(right))).toEqual([...inner, ['c', [null, 5]]]);
  expect(await sorted(left.fullOuterJoin(right))).toEqual([...inner, ['b', [3, null]], ['c', [null, 5]]]);
  expect(await sorted(left.groupWith(right, pairs('b6')))).toEqual([
    ['a', [[1, 2], [4], []]],
    ['b', [[3], [], [6]]],
    ['c', [[], [5], []]],
  ]);
  expect(await sorted(left.subtractByKey(right))).toEqual([['b', 3]]);
  expect(await sorted(left.join(sc.emptyRDD()))).toEqual([]);
  expect([await left.join(right).getNumPartitions(), await left.cogroup(right, 7).getNumPartitions()]).toEqual([3, 7]);
});

test('sorts are stable, in both directions and by a comparator', async () => {
  const rdd = pairs('b1 a2 c3 a4 b5', 3);
  const text = async (sort) => (await sort.collect()).map((pair) => pair.join('')).join(' ');
  expect(await text(rdd.sortByKey())).toBe('a2 a4 b1 b5 c3');
  expect(await text(rdd.sortByKey(false, 2))).toBe('c3 b1 b5 a2 a4');
  expect(await text(rdd.sortByKey((a, b) => 'bca'.indexOf(a) - 'bca'.indexOf(b)))).toBe('b1 b5 c3 a2 a4');
  expect(await text(rdd.sortBy(([key, value]) => [key, -value]))).toBe('a4 a2 b5 b1 c3');
  expect(
    await sc
      .parallelize([10, 9, 100])
      .sortBy((n) => n)
      .collect(),
  ).toEqual([9, 10, 100]);
  expect(await text(rdd.repartitionAndSortWithinPartitions(new HashPartitioner(2)))).toBe('b1 b5 a2 a4 c3');
});

test('ranges are of about one size, even if one partition has nearly all the keys', async () => {
  const rdd = sc
    .range(0, 40_000, 1, 1)
    .union(sc.range(0, 19, 1, 19))
    .keyBy((n) => n);
  const partitioner = new RangePartitioner(4, rdd);
  const sizes = await rdd
    .partitionBy(partitioner)
    .mapPartitions((records) => [[...records].length])
    .collect();
  for (const size of sizes) expect(size / 40_000).toBeCloseTo(0.25, 0.8);
  expect([0, 39_999].map((key) => partitioner.getPartition(key))).toEqual([0, 3]);
});

test('HashPartitioner places strings and integers where Spark does', () => {
  expect(
    ['a', 'hello', 'polygenelubricants', -7, 2 ** 31 - 1].map((key) => new HashPartitioner(5).getPartition(key)),
  ).toEqual([2, 2, 2, 3, 2]);
});

test("a partitioner of the user's places keys, and a bad answer is named", async () => {
  class ByTable extends Partitioner {
    numPartitions = 2;
    table = { a: 1, b: 0 };
    getPartition(key) {
      return this.table[key];
    }
  }
  expect(await pairs('a1 b2 a3').partitionBy(new ByTable()).values().glom().collect()).toEqual([[2], [1, 3]]);
  await expect(pairs('z1').partitionBy(new ByTable()).count()).rejects.toThrow(
    /getPartition returned undefined, but must return a whole number from 0 to 1/,
  );
});

test('what is partitioned alike is joined and aggregated with no shuffle', async () => {
  const placed = pairs('a1 b2 a3').partitionBy(new HashPartitioner(3));
  const sums = placed
    .mapValues((n) => n * 2)
    .filter(() => true)
    .reduceByKey(add);
  expect(await shuffles(sums.join(placed).union(sums).groupByKey())).toBe(1);
  expect(await sorted(sums.join(placed))).toEqual([
    ['a', [8, 1]],
    ['a', [8, 3]],
    ['b', [4, 2]],
  ]);
  expect(await shuffles(placed.map((pair) => pair).reduceByKey(add))).toBe(2);
});

test('a finished shuffle is reused, and lookup reads only one partition of it', async () => {
  const own = context();
  const sums = own
    .range(0, 100, 1, 4)
    .keyBy((n) => n % 10)
    .reduceByKey(add);
  expect([await sums.count(), await sums.lookup(3)]).toEqual([10, [480]]);
  const stages = await loggedEvents(own, 'StageSubmitted');
  expect(stages.map((event) => event['Stage Info']['Number of Tasks'])).toEqual([4, 4, 1]);
  expect((await loggedEvents(own, 'JobStart'))[1]['Stage IDs']).toHaveLength(2);
});
