import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TaskContext } from 'spindle';
import { expect, test } from 'vitest';
import { context, scratchFolder, sharedContext } from '../../support/context.ts';
import { until } from '../../support/until.ts';

const sc = sharedContext();
const add = (a, b) => a + b;

test('reductions merge partitions in their order', async () => {
  const letters = sc.parallelize([...'abcdefghijklmnopqrst'], 25);
  expect(await letters.reduce(add)).toBe('abcdefghijklmnopqrst');
  for (const depth of [1, 2, 3]) expect(await letters.treeAggregate('', add, add, depth)).toBe('abcdefghijklmnopqrst');
  expect(await letters.treeReduce(add)).toBe('abcdefghijklmnopqrst');
  expect(await sc.range(0, 4, 1, 2).fold(100, add)).toBe(306);
  const zero = [];
  expect(
    await sc.range(0, 4, 1, 2).aggregate(
      zero,
      (all, n) => all.push(n) && all,
      (a, b) => a.push(...b) && a,
    ),
  ).toEqual([0, 1, 2, 3]);
  expect(zero).toEqual([]);
});

test('numbers have sums, extremes, statistics and histograms', async () => {
  const rdd = sc.parallelize([2, 4, 4, 4, 5, 5, 7, 9], 3);
  expect(await Promise.all([rdd.sum(), rdd.min(), rdd.max(), rdd.max((a, b) => b - a)])).toEqual([40, 2, 9, 2]);
  const near = (value) => expect.closeTo(value, 12);
  expect(await rdd.stats()).toMatchObject({
    count: 8,
    mean: near(5),
    stdev: near(2),
    variance: near(4),
    sampleVariance: near(32 / 7),
    min: 2,
    max: 9,
  });
  expect(await rdd.map((n) => n + 1e9).variance()).toBeCloseTo(4, 5);
  expect(await rdd.histogram([4, 5, 7])).toEqual([
    [4, 5, 7],
    [3, 3],
  ]);
  expect(await rdd.histogram(2)).toEqual([
    [2, 5.5, 9],
    [6, 2],
  ]);
});

test('an empty RDD has no first, least or reduced record', async () => {
  for (const rdd of [sc.emptyRDD(), sc.parallelize([], 3)]) {
    for (const action of [() => rdd.first(), () => rdd.min(), () => rdd.reduce(add)])
      await expect(action()).rejects.toMatchObject({ code: 'EMPTY_COLLECTION' });
    expect(
      await Promise.all([
        rdd.isEmpty(),
        rdd.count(),
        rdd.sum(),
        rdd.take(2),
        rdd.top(2),
        rdd.takeSample(true, 2),
        rdd.sortBy(String).collect(),
      ]),
    ).toEqual([true, 0, 0, [], [], [], []]);
  }
  expect(await sc.parallelize([undefined]).isEmpty()).toBe(false);
});

test('counts and maps come as a Map', async () => {
  const rdd = sc.parallelize([
    ['a', 1],
    ['b', 2],
    ['a', 3],
  ]);
  expect(await rdd.countByKey()).toEqual(
    new Map([
      ['a', 2],
      ['b', 1],
    ]),
  );
  expect(
    await rdd
      .values()
      .map((n) => n % 2)
      .countByValue(),
  ).toEqual(
    new Map([
      [1, 2],
      [0, 1],
    ]),
  );
  expect(await rdd.collectAsMap()).toEqual(
    new Map([
      ['a', 3],
      ['b', 2],
    ]),
  );
  expect([...(await rdd.map(([key, n]) => [[key], n]).collectAsMap()).values()]).toEqual([3, 2]);
});

test('top and takeOrdered find the ends', async () => {
  const rdd = sc.range(0, 1000, 1, 3).map((n) => (n * 37) % 1000);
  expect([
    await rdd.top(3),
    await rdd.takeOrdered(3),
    await rdd.takeOrdered(2, (a, b) => b - a),
    await rdd.top(0),
  ]).toEqual([[999, 998, 997], [0, 1, 2], [999, 998], []]);
});

test('takeSample gives exactly as many as asked, from every partition', async () => {
  const rdd = sc.range(0, 100, 1, 4);
  const sample = await rdd.takeSample(false, 60, 1);
  expect(new Set(sample).size).toBe(60);
  expect(new Set(sample.map((n) => Math.floor(n / 25))).size).toBe(4);
  expect(await rdd.takeSample(false, 60, 1)).toEqual(sample);
  expect([(await rdd.takeSample(false, 500)).length, (await rdd.takeSample(true, 500)).length]).toEqual([100, 500]);
});

test('take computes no more than it needs', async () => {
  const seen = sc.collectionAccumulator();
  const rdd = sc.range(0, 1000, 1, 100).filter((n) => !seen.add(n));
  expect([await rdd.take(3), seen.value]).toEqual([
    [0, 1, 2],
    [0, 1, 2],
  ]);
  seen.reset();
  expect(await rdd.filter((n) => n > 25).first()).toBe(26);
  expect(Math.max(...seen.value)).toBeLessThan(50);
  const endless = sc.range(0, 1, 1, 1).mapPartitions(function* () {
    for (let n = 0; ; n++) yield n;
  });
  expect(await endless.take(2)).toEqual([0, 1]);
});

test('toLocalIterator computes a partition only when it is reached', async () => {
  const computed = sc.longAccumulator();
  const records = [];
  for await (const n of sc
    .range(0, 9, 1, 3)
    .filter(() => !computed.add(1))
    .toLocalIterator())
    if (records.push(n) === 4) break;
  expect([records, computed.value]).toEqual([[0, 1, 2, 3], 6]);
});

test('foreach and foreachPartition await async functions', async () => {
  const sum = sc.longAccumulator();
  const later = () => new Promise((resolve) => setImmediate(resolve));
  await sc.range(4).foreach((n) => later().then(() => sum.add(n)));
  await sc.range(4).foreachPartition((records) => later().then(() => sum.add(100 * [...records].length)));
  expect(sum.value).toBe(406);
});

test('a result past spark.driver.maxResultSize fails with advice, and can still be iterated', async () => {
  const rdd = context({ 'spark.driver.maxResultSize': '100k' })
    .range(0, 400, 1, 8)
    .map((n) => String(n).repeat(400));
  await expect(rdd.collect()).rejects.toThrow(/larger than spark.driver.maxResultSize \(100 KiB\). Save it/);
  let count = 0;
  for await (const _ of rdd.toLocalIterator()) count += 1;
  expect(count).toBe(400);
});

test('a job in an endless loop is cancelled, and others go on', async () => {
  const started = join(scratchFolder(), 'started');
  sc.setJobGroup('stuck');
  const stuck = sc.range(0, 1, 1, 1).foreach(() => {
    writeFileSync(started, '');
    for (;;);
  });
  sc.clearJobGroup();
  await until(() => existsSync(started));
  const other = sc.range(10).count();
  sc.cancelJobGroup('stuck');
  await expect(stuck).rejects.toMatchObject({ code: 'JOB_CANCELLED' });
  expect(await other).toBe(10);
  // These two tasks wait for each other, so the stuck thread must have been replaced.
  await sc.range(0, 2, 1, 2).foreach((n) => {
    writeFileSync(started + n, '');
    while (!existsSync(started + (1 - n)));
  });
});

test('a task is retried, and then its first error is the one reported', async () => {
  const own = context({ master: 'local[2,3]' });
  const failing = (times) =>
    own.range(0, 1, 1, 1).map(() => {
      const attempt = TaskContext.get().attemptNumber();
      if (attempt < times) throw new TypeError(`attempt ${attempt}`);
      return attempt;
    });
  expect(await failing(2).collect()).toEqual([2]);
  await expect(failing(3).collect()).rejects.toThrow(/failed 3 times.\nTypeError: attempt 0/);
});

test('a stopped context refuses actions', async () => {
  const own = context();
  const rdd = own.range(3);
  await own.stop();
  await expect(rdd.count()).rejects.toMatchObject({ code: 'CONTEXT_STOPPED' });
});
