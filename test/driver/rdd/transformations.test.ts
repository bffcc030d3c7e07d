import { TaskContext } from 'spindle';
import { describe, expect, test } from 'vitest';
import { sharedContext, sorted } from '../../support/context.ts';

const sc = sharedContext();
const upTo = (count) => [...Array(count).keys()];

describe('sources', () => {
  test("slices follow Spark's rule", async () => {
    expect(await sc.parallelize(upTo(10), 4).glom().collect()).toEqual([
      [0, 1],
      [2, 3, 4],
      [5, 6],
      [7, 8, 9],
    ]);
    expect(await sc.makeRDD(new Set('ab'), 3).glom().collect()).toEqual([[], ['a'], ['b']]);
    expect(await sc.range(10, 0, -3, 3).glom().collect()).toEqual([[10], [7], [4, 1]]);
    expect(await sc.range(5, 5).collect()).toEqual([]);
    expect(await sc.emptyRDD().getNumPartitions()).toBe(0);
  });

  test('a collection is copied when it is parallelized', async () => {
    const records = [{ n: 1 }];
    const rdd = sc.parallelize(records);
    records[0].n = 2;
    expect(await rdd.collect()).toEqual([{ n: 1 }]);
  });
});

test('record-at-a-time operators chain, however many there are', async () => {
  let rdd = sc
    .range(0, 6, 1, 2)
    .filter((n) => n % 2 === 1)
    .flatMap((n) => [n, -n]);
  for (let i = 0; i < 200; i++) rdd = rdd.map((n) => n + 1);
  expect(
    await rdd
      .keyBy((n) => n % 2)
      .mapValues((n) => n - 200)
      .flatMapValues((n) => (n > 1 ? [n] : []))
      .values()
      .collect(),
  ).toEqual([3, 5]);
});

test('mapPartitions takes functions, generators and their async kinds', async () => {
  const rdd = sc.range(0, 4, 1, 2);
  const kinds = [
    (records) => [[...records].join()],
    async (records) => [[...records].join()],
    function* (records) {
      yield [...records].join();
    },
    async function* (records) {
      yield [...records].join();
    },
  ];
  for (const fn of kinds) expect(await rdd.mapPartitions(fn).collect()).toEqual(['0,1', '2,3']);
  expect(await rdd.mapPartitionsWithIndex((index) => [[index, TaskContext.get().partitionId()]]).collect()).toEqual([
    [0, 0],
    [1, 1],
  ]);
});

test('mapAsync keeps the order, and has no more calls under way than allowed', async () => {
  const calls = { now: 0 };
  const results = await sc
    .range(0, 30, 1, 1)
    .mapAsync(
      async (n) => {
        const underWay = ++calls.now;
        await new Promise((resolve) => setTimeout(resolve, n % 4));
        calls.now -= 1;
        return [n, underWay];
      },
      { concurrency: 3 },
    )
    .collect();
  expect(results.map(([n]) => n)).toEqual(upTo(30));
  expect(Math.max(...results.map(([, underWay]) => underWay))).toBe(3);
});

test('samples are of about the fraction, and the same for a seed', async () => {
  const rdd = sc.range(0, 20_000, 1, 4);
  for (const [withReplacement, fraction] of [
    [false, 0.1],
    [true, 0.1],
    [true, 2.5],
  ]) {
    const sample = await rdd.sample(withReplacement, fraction, 7).collect();
    expect(sample.length / (20_000 * fraction)).toBeCloseTo(1, 0.8);
    expect(new Set(sample).size < sample.length).toBe(withReplacement);
    expect(await rdd.sample(withReplacement, fraction, 7).collect()).toEqual(sample);
    expect(await rdd.sample(withReplacement, fraction, 8).collect()).not.toEqual(sample);
  }
  expect([await rdd.sample(false, 1).count(), await rdd.sample(true, 0).count()]).toEqual([20_000, 0]);
});

test('randomSplit deals each record to exactly one side', async () => {
  const [most, rest] = await Promise.all(
    sc
      .range(5000)
      .randomSplit([4, 1], 1)
      .map((rdd) => rdd.collect()),
  );
  expect([...most, ...rest].sort((a, b) => a - b)).toEqual(upTo(5000));
  expect(most.length / 5000).toBeCloseTo(0.8, 1);
});

test('set operations compare by value', async () => {
  const [left, right] = [sc.parallelize([[1], [1], [2], [3], [3]]), sc.parallelize([[3], [4], [3]])];
  expect(await left.union(right).glom().collect()).toHaveLength(4);
  expect(await sorted(left.distinct())).toEqual([[1], [2], [3]]);
  expect(await sorted(left.intersection(right))).toEqual([[3]]);
  expect(await sorted(left.subtract(right))).toEqual([[1], [1], [2]]);
  expect(await sc.union([left, sc.emptyRDD(), right]).count()).toBe(8);
});

test('zips and products pair records by position', async () => {
  const [letters, numbers] = [sc.parallelize([...'abcde'], 2), sc.range(0, 5, 1, 2)];
  const inOrder = [...'abcde'].map((letter, i) => [letter, i]);
  expect(await letters.zip(numbers).collect()).toEqual(inOrder);
  expect(await letters.zipWithIndex().collect()).toEqual(inOrder);
  expect(await letters.zipWithUniqueId().values().collect()).toEqual([0, 2, 1, 3, 5]);
  expect(await letters.zipPartitions(numbers, letters, (a, b, c) => [[...a, ...b, ...c].join('')]).collect()).toEqual([
    'ab01ab',
    'cde234cde',
  ]);
  expect(
    (
      await sc
        .parallelize([...'ab'], 2)
        .cartesian(sc.range(0, 3, 1, 2))
        .collect()
    ).join(' '),
  ).toBe('a,0 a,1 a,2 b,0 b,1 b,2');
  await expect(letters.zip(sc.range(0, 5, 1, 3)).count()).rejects.toThrow(
    /same number of partitions, but they have 2 and 3/,
  );
  await expect(letters.zip(sc.range(0, 6, 1, 2)).count()).rejects.toThrow(/same number of records/);
});

test('coalesce merges neighbours, and repartition deals evenly', async () => {
  const rdd = sc.range(0, 10, 1, 5);
  expect(await rdd.coalesce(2).glom().collect()).toEqual([
    [0, 1, 2, 3],
    [4, 5, 6, 7, 8, 9],
  ]);
  expect(await rdd.coalesce(9).getNumPartitions()).toBe(5);
  const parts = await sc.range(0, 700, 1, 2).repartition(7).glom().collect();
  expect(parts.map((part) => part.length)).toEqual(Array(7).fill(100));
  expect(parts.flat().sort((a, b) => a - b)).toEqual(upTo(700));
});

test('pipe runs a command for each partition, with no shell', async () => {
  const rdd = sc.parallelize(['b c', 'a', 'é'], 1);
  expect(await rdd.pipe(`awk '{ print $1 ENVIRON["END"] }'`, { END: '!' }).collect()).toEqual(['b!', 'a!', 'é!']);
  expect(await rdd.pipe('echo $HOME; ls').collect()).toEqual(['$HOME; ls']);
  await expect(rdd.pipe(['sh', '-c', 'exit 3']).collect()).rejects.toThrow(/exited with code 3/);
});

test.each([
  [
    () =>
      sc
        .range(3)
        .map(async (n) => n)
        .collect(),
    /given to map returned is a Promise. Use mapAsync/,
  ],
  [
    () =>
      sc
        .range(3)
        .flatMap((n) => n + 1)
        .collect(),
    /must return an array or another iterable/,
  ],
  [
    () =>
      sc
        .range(3)
        .reduceByKey((a) => a)
        .collect(),
    /needs \[key, value\] pairs, but a record is \d/,
  ],
  [() => sc.range(3).map('length'), /argument of map must be a function/],
  [() => sc.range(3).repartition(0), /whole number of 1 or more, but is 0/],
  [() => sc.range(3).sample(0.5), /withReplacement, must be true or false/],
  [() => sc.parallelize(Promise.resolve([])), /is a Promise. Await it first/],
  [() => sc.range(3).union([1]), /must be an RDD/],
  [() => sc.parallelize(['1']).sum(), /needs numbers, but a record is '1'/],
])('misuse %# is explained', async (misuse, message) => {
  await expect(async () => misuse()).rejects.toThrow(message);
});
