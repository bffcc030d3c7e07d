import { SpindleError } from '../protocol/errors.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { parseSize } from '../protocol/units.ts';
import { compressionOf } from './compression.ts';
import { type FileStatus, fileSystemOf } from './file-system.ts';

/** The part of a file that one task reads. */
export interface FileSplit {
  path: string;
  start: number;
  length: number;
  hosts: string[];
}

const MIN_SIZE = 'mapreduce.input.fileinputformat.split.minsize';

/** A file's last split may be this much larger than the others. */
const SLOP = 1.1;

/** Cuts files as Hadoop's FileInputFormat does, so that partitions are the ones Spark makes. */
export async function splitFiles(
  files: readonly FileStatus[],
  minPartitions: number,
  settings: Settings,
): Promise<FileSplit[]> {
  const setting = settings.withPrefix('spark.hadoop.')[MIN_SIZE] ?? '1';
  const minSize = parseSize(setting);
  if (minSize === undefined)
    throw new SpindleError('BAD_SETTING', `spark.hadoop.${MIN_SIZE} is "${setting}", but must be a size.`);
  const goal = Math.floor(files.reduce((total, { size }) => total + size, 0) / Math.max(1, minPartitions));

  const splits: FileSplit[] = [];
  for (const { path, size, blockSize } of files) {
    const step = compressionOf(path) ? size : Math.max(1, minSize, Math.min(goal, blockSize));
    const ranges = [];
    let start = 0;
    for (; (size - start) / step > SLOP; start += step) ranges.push({ start, length: step });
    if (start < size || size === 0) ranges.push({ start, length: size - start });
    const hosts = await fileSystemOf(path, settings).hosts(path, ranges);
    for (const [i, range] of ranges.entries()) splits.push({ path, ...range, hosts: hosts[i] });
  }
  return splits;
}

/** Packs whole files, in order, into groups that are closed once they reach `groupSize` bytes. */
export function groupFiles(files: readonly FileStatus[], groupSize: number): FileSplit[][] {
  const groups: FileSplit[][] = [];
  let filled = Number.POSITIVE_INFINITY;
  for (const { path, size } of files) {
    if (filled >= Math.max(1, groupSize)) {
      groups.push([]);
      filled = 0;
    }
    groups[groups.length - 1].push({ path, start: 0, length: size, hosts: [] });
    filled += size;
  }
  return groups;
}
