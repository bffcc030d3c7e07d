/** Work that is large for its executors. Usage: out-of-memory.ts sort|reduce|wide RECORDS */
import { deepStrictEqual } from 'node:assert';
import { SparkContext } from 'spindle';

const PARTITIONS = 8;
const [kind, size] = process.argv.slice(2);
const count = Number(size);
const sc = new SparkContext();

/** Every number below `count` once, out of order: the factor is a prime that does not divide it. */
const keyOf = (n: number) => String((n * 15_485_863) % count).padStart(10, '0');

if (kind === 'sort') {
  const records = sc.range(0, count, 1, PARTITIONS).map((n) => [
    keyOf(n),
    Math.sqrt(n + 0.5)
      .toFixed(29)
      .padEnd(30)
      .slice(-30)
      .repeat(3),
  ]);
  const runs = await records
    .sortByKey()
    .mapPartitions((sorted) => {
      let [first, next] = [-1, -1];
      for (const [key, value] of sorted) {
        if (first < 0) first = next = Number(key);
        if (Number(key) !== next++ || value.length !== 90) throw new Error(`${key} is out of place`);
      }
      return [[first, next]];
    })
    .collect();
  deepStrictEqual([...runs.map(([first]) => first), count], [0, ...runs.map(([, next]) => next)]);
} else if (kind === 'wide') {
  // Four records from each map task to each reduce task.
  const width = Math.round(Math.sqrt(count / 4));
  const sums = sc
    .range(0, count, 1, width)
    .map((n) => [keyOf(n), 1])
    .reduceByKey((a, b) => a + b, width);
  deepStrictEqual(await sums.count(), count);
} else {
  const sums = sc
    .range(0, 2 * count, 1, PARTITIONS)
    .map((n) => [keyOf(n % count), 1])
    .reduceByKey((a, b) => a + b);
  deepStrictEqual(await sums.values().countByValue(), new Map([[2, count]]));
}
await sc.stop();
