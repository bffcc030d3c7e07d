import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { StorageLevel } from 'spindle';
import { expect, test } from 'vitest';
import { context, loggedEvents, scratchFolder, sharedContext } from '../../support/context.ts';
import { until } from '../../support/until.ts';

const sc = sharedContext();

/** An RDD, and a count of the records that have been computed for it. */
function counted(own, count, partitions, make = (n) => n) {
  const computed = own.longAccumulator();
  const rdd = own.range(0, count, 1, partitions).map((n) => {
    computed.add(1);
    return make(n);
  });
  return { rdd, computed };
}

test.each(Object.keys(StorageLevel).filter((name) => name !== 'NONE'))(
  '%s computes each partition once, until unpersist',
  async (name) => {
    const { rdd, computed } = counted(sc, 100, 2);
    rdd.persist(StorageLevel[name]);
    expect([await rdd.sum(), await rdd.sum(), computed.value]).toEqual([4950, 4950, 100]);
    expect(rdd.getStorageLevel()).toEqual(StorageLevel[name]);
    expect([await rdd.unpersist().sum(), computed.value]).toEqual([4950, 200]);
  },
);

test('a level cannot be changed without unpersist', () => {
  expect(() => sc.range(1).cache().cache().persist(StorageLevel.DISK_ONLY)).toThrow(/Call unpersist\(\) first/);
});

test('a task that changes its records leaves the cache as it was', async () => {
  const rdd = sc
    .range(3)
    .map((n) => ({ n }))
    .cache();
  for (let round = 0; round < 2; round++) expect(await rdd.map((record) => ++record.n).collect()).toEqual([1, 2, 3]);
});

test('the least recently used RDD is evicted, and goes to disk only if its level allows', async () => {
  const small = context({ master: 'local[1]', 'spark.executor.memory': '128m' }); // a pool of 23 MiB
  const tenMegabytes = (level) => {
    const made = counted(small, 10, 1, () => new Uint8Array(1e6));
    made.rdd.persist(level);
    return made;
  };
  const [spilt, dropped, used, last] = [
    StorageLevel.MEMORY_AND_DISK,
    StorageLevel.MEMORY_ONLY,
    StorageLevel.MEMORY_ONLY,
    StorageLevel.MEMORY_ONLY,
  ].map(tenMegabytes);
  for (const { rdd } of [spilt, used, dropped, used, last, used, spilt, dropped]) await rdd.count();
  expect([spilt, used, dropped].map(({ computed }) => computed.value)).toEqual([10, 10, 20]);
  expect(await spilt.rdd.toDebugString()).toMatch(/MemorySize: 0 B; DiskSize: 9.5 MiB/);
});

test('a checkpoint is written after the first job, from the cache, and cuts the lineage', async () => {
  const { rdd, computed } = counted(sc, 10, 2);
  expect(() => rdd.checkpoint()).toThrow(/setCheckpointDir/);
  sc.setCheckpointDir(scratchFolder());
  const sums = rdd
    .keyBy((n) => n % 3)
    .reduceByKey((a, b) => a + b)
    .mapValues((n) => computed.add(100) ?? n)
    .cache();
  sums.checkpoint();
  expect(sums.isCheckpointed()).toBe(false);
  const first = await sums.collect();
  expect([sums.isCheckpointed(), computed.value]).toEqual([true, 310]);
  expect(readdirSync(sums.getCheckpointFile().replace('file:', ''))).toContain('part-00001');
  expect(await sums.unpersist().toDebugString()).toMatch(/^\(2\) ReliableCheckpointRDD\[\d+\] at mapValues at [^\n]*$/);
  expect([await sums.collect(), await sums.lookup(1), computed.value]).toEqual([first, [12], 310]);
});

test('a lineage 2,000 deep overflows no stack, with or without shuffles', async () => {
  let rdd = sc.range(0, 2, 1, 1).keyBy((n) => n);
  for (let i = 0; i < 2000; i++) {
    rdd = i % 2 ? rdd.mapValues((n) => n + 1) : rdd.mapPartitions((records) => records);
    if (i > 1900) rdd = rdd.repartition(1);
  }
  expect(await rdd.values().sum()).toBe(2001);
  expect((await rdd.toDebugString()).split('\n').length).toBeGreaterThan(2000);
});

test('shuffle, spill and cache files go with the context', async () => {
  const folder = scratchFolder();
  const own = context({ 'spark.local.dir': folder });
  const kept = own.range(100).repartition(2).persist(StorageLevel.DISK_ONLY);
  await kept.count();
  const files = () => readdirSync(folder, { recursive: true }).join();
  expect(files()).toMatch(/\.data/);
  expect(files()).toMatch(/rdd_/);
  kept.unpersist();
  await until(() => !files().includes('rdd_'));
  expect(await loggedEvents(own, 'UnpersistRDD')).toHaveLength(1);
  expect(readdirSync(join(folder))).toEqual([]);
});
