/** A job of several stages, in which every order-dependent operator would show a partial recompute that went wrong. */
import { deepStrictEqual } from 'node:assert';
import { existsSync } from 'node:fs';
import { SparkContext, StorageLevel } from 'spindle';

const RECORDS = 12_000;
const [output] = process.argv.slice(2);
const sc = new SparkContext();

/** Stretches each task, so that faults find it running. */
function slowly(records) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
  return records;
}

// An earlier attempt may have been killed just after it had committed.
if (!existsSync(output)) {
  const [mapped, written] = [sc.longAccumulator(), sc.longAccumulator()];
  const groups = sc
    .range(0, RECORDS, 1, 9)
    .mapPartitions(slowly)
    .keyBy((n) => n % 2000)
    .groupByKey(6)
    .persist(StorageLevel.DISK_ONLY);
  await groups.count();
  console.log('under way');
  const numbered = groups
    .repartition(9)
    .mapPartitions(slowly)
    .sample(false, 0.9, 1)
    .zipWithIndex()
    .map(([[key], index]) => [key, index]);
  const sorted = groups
    .join(numbered)
    .sortBy(([key]) => key % 100, true, 6)
    .mapPartitions(slowly)
    .repartition(9);
  const counted = sc
    .range(0, RECORDS, 1, 6)
    .mapPartitions(slowly)
    .filter(() => !mapped.add(1))
    .repartition(3);
  await sorted
    .union(counted)
    .mapPartitions(slowly)
    .filter(() => !written.add(1))
    .saveAsTextFile(output);
  deepStrictEqual([mapped.value, written.value], [RECORDS, await sc.textFile(output).count()]);
}
await sc.stop();
