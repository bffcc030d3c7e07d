/** How many partitions the shuffles have, and how tasks share them out once their sizes are known. */
import type { Settings } from '../../protocol/settings/settings.ts';
import type { Slice } from '../plan/plan.ts';

/** Bytes as `weighed` gives them: by map task, then by partition. */
export type Sizes = readonly Float64Array[];

const MOST_BY_DEFAULT = 200;

/** A rough floor. The thresholds in bytes were made for Spark's shuffle, which compresses whole rows and not columns. */
const LEAST_ROW_BYTES = 4;

export const sum = (values: Iterable<number>): number => [...values].reduce((a, b) => a + b, 0);

/** Parquet packs a repeated key into almost nothing, so bytes alone would hide the very partition that is skewed. */
export const weighed = (bytes: Float64Array, rows: number[]): Float64Array =>
  bytes.map((size, partition) => Math.max(size, LEAST_ROW_BYTES * (rows[partition] ?? 0)));

const totals = (sizes: Sizes, count: number) =>
  Array.from({ length: count }, (_, partition) => sum(sizes.map((map) => map[partition])));

export const eachPartition = (count: number): Slice[] =>
  Array.from({ length: count }, (_, from) => ({ from, to: from + 1 }));

/** For data of about this size: whole waves of tasks, each of about the advisory size. */
export function partitionsFor(bytes: number, parallelism: number, settings: Settings): number {
  const waves = Math.ceil(bytes / settings.get('spark.sql.adaptive.advisoryPartitionSizeInBytes') / parallelism);
  return (
    settings.get('spark.sql.shuffle.partitions') ??
    Math.max(parallelism, Math.min(MOST_BY_DEFAULT, waves * parallelism))
  );
}

/** Cuts a row of sizes into runs of about `target`. */
function runs(sizes: number[], target: number): [from: number, to: number][] {
  const found: [number, number][] = [];
  let filled = 0;
  for (const [i, size] of sizes.entries()) {
    if (found.length === 0 || (filled > 0 && filled + size / 2 > target)) {
      found.push([i, i]);
      filled = 0;
    }
    found[found.length - 1][1] = i + 1;
    filled += size;
  }
  return found;
}

/**
 * The slice of each exchange that each task reads. A skewed partition of a side that is `splittable` is divided by map
 * task, and the other side's is read whole for each piece. Small partitions between those are merged.
 */
export function shareOut(
  sides: Sizes[],
  count: number,
  splittable: boolean[],
  parallelism: number,
  settings: Settings,
) {
  const bySide = sides.map((sizes) => totals(sizes, count));
  const together = bySide[0].map((_, partition) => sum(bySide.map((side) => side[partition])));
  const advisory = settings.get('spark.sql.adaptive.advisoryPartitionSizeInBytes');
  const least = settings.get('spark.sql.adaptive.coalescePartitions.minPartitionSize');
  const target = Math.min(advisory, Math.max(least, sum(together) / parallelism));
  const limits = bySide.map((side, i) => {
    if (!splittable[i] || !settings.get('spark.sql.adaptive.skewJoin.enabled')) return Number.POSITIVE_INFINITY;
    const median = side.toSorted((a, b) => a - b)[Math.floor((count - 1) / 2)];
    const factor = settings.get('spark.sql.adaptive.skewJoin.skewedPartitionFactor');
    return Math.max(median * factor, settings.get('spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes'));
  });

  const tasks: Slice[][] = [];
  let [start, skewed] = [0, 0];
  const mergeUpTo = (end: number) => {
    const merges = settings.get('spark.sql.adaptive.coalescePartitions.enabled');
    const ranges = merges
      ? runs(together.slice(start, end), target)
      : eachPartition(end - start).map(({ from, to }) => [from, to]);
    for (const [from, to] of ranges) tasks.push(sides.map(() => ({ from: start + from, to: start + to })));
  };
  for (let from = 0; from < count; from++) {
    const whole: Slice = { from, to: from + 1 };
    const pieces = sides.map((sizes, i) =>
      bySide[i][from] > limits[i]
        ? runs(
            sizes.map((map) => map[from]),
            target,
          ).map((maps) => ({ ...whole, maps }))
        : [whole],
    );
    if (pieces.every(({ length }) => length === 1)) continue;
    mergeUpTo(from);
    tasks.push(...pieces[0].flatMap((left) => pieces[1].map((right) => [left, right])));
    [start, skewed] = [from + 1, skewed + 1];
  }
  mergeUpTo(count);
  return { slices: sides.map((_, i) => tasks.map((task) => task[i])), skewed };
}
