import fc from 'fast-check';
import { HashPartitioner } from 'spindle';
import { expect, test } from 'vitest';
import { context, loggedEvents } from '../support/context.ts';

/** Each task may hold about 270 KB. */
const TINY = { 'spark.executor.memory': '256m', 'spark.memory.fraction': 0.05, 'spark.memory.storageFraction': 0.88 };

const stagesThatSpilled = async (sc) =>
  new Set(
    (await loggedEvents(sc, 'TaskEnd'))
      .filter((event) => event['Task Metrics']['Disk Bytes Spilled'] > 0)
      .map((event) => event['Stage ID']),
  ).size;

test('aggregating, grouping, joining and sorting give the same whether or not they spill', async () => {
  const [tiny, roomy] = [context(TINY), context()];
  const keyKinds = [(n) => n, (n) => `key ${n}`, (n) => [n % 7, String(n)]];
  const inputs = [
    fc.integer({ min: 30_000, max: 40_000 }),
    fc.integer({ min: 10_000, max: 30_000 }),
    fc.constantFrom(...keyKinds),
  ];
  const property = fc.asyncProperty(...inputs, async (count, distinct, keyOf) => {
    const results = (sc) => {
      const pairs = sc.range(0, count, 1, 2).map((n) => [keyOf((n * 7919) % distinct), n]);
      const unordered = [
        pairs.mapValues(String).reduceByKey((a, b) => `${a} ${b}`),
        pairs.groupByKey(),
        pairs.fullOuterJoin(pairs.filter(([, n]) => n % 3 === 0)),
        pairs.join(pairs.filter(([, n]) => n % 2 === 0)),
        pairs.leftOuterJoin(pairs.filter(([, n]) => n % 2 === 0)),
      ];
      const texts = unordered.map(async (rdd) =>
        (await rdd.map((record) => JSON.stringify(record)).collect()).sort().join(),
      );
      return Promise.all([...texts, pairs.sortByKey(false).values().collect().then(String)]);
    };
    const expected = await results(roomy);
    return (await results(tiny)).every((text, i) => text === expected[i]);
  });
  await fc.assert(property, { numRuns: 4, endOnFailure: true });
  expect(await stagesThatSpilled(tiny)).toBeGreaterThanOrEqual(16);
  expect(await stagesThatSpilled(roomy)).toBe(0);
});

test('a spilled aggregation keeps the order of its values as it leaves its table and comes back to it', async () => {
  const sc = context(TINY);
  // Keys that do not repeat, then few that do, and then the first ones again.
  const keyOf = (n) => (n < 20_000 || n >= 180_000 ? n % 20_000 : n % 1000);
  const pairs = sc
    .range(0, 200_000, 1, 1)
    .map((n) => [keyOf(n), n])
    .partitionBy(new HashPartitioner(1));
  const expected = new Map();
  for (let n = 0; n < 200_000; n++) if (!expected.get(keyOf(n))?.push(n)) expected.set(keyOf(n), [n]);
  const folded = pairs.aggregateByKey(
    [],
    (list, n) => [...list, n],
    (a, b) => [...a, ...b],
  );
  expect(await pairs.groupByKey().collectAsMap()).toEqual(expected);
  expect(await folded.collectAsMap()).toEqual(expected);
  expect(await stagesThatSpilled(sc)).toBeGreaterThanOrEqual(2);
});

test('data several times the size of the heap is sorted and reduced', async () => {
  const sc = context({ master: 'local[1]', 'spark.executor.memory': '128m' }); // a heap of 31 MiB
  const count = 600_000;
  const pairs = sc
    .range(0, count, 1, 2)
    .map((n) => [`key${String((n * 7919) % count).padStart(6, '0')}`, String(n).repeat(20)]);
  const ordered = pairs
    .sortByKey(true, 1)
    .keys()
    .mapPartitions((keys) => {
      let next = 0;
      for (const key of keys) if (Number(key.slice(3)) === next) next += 1;
      return [next];
    });
  expect([await ordered.first(), await pairs.reduceByKey((a) => a, 1).count()]).toEqual([count, count]);
});

test('a task that outgrows its heap fails with advice, and the context goes on', async () => {
  const sc = context({ master: 'local[1]', 'spark.executor.memory': '128m' });
  await expect(
    sc
      .range(0, 1e7, 1, 1)
      .map((n) => ({ n }))
      .glom()
      .count(),
  ).rejects.toThrow(/ran out of heap.*--executor-memory/);
  expect(await sc.range(3).count()).toBe(3);
});
