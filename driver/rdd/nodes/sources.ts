/** RDDs that have no parents. */
import { encodeRecords } from '../../../core/codec/frames.ts';
import type { Operation, RangeSlice } from '../../../core/plan.ts';
import { MB } from '../../../protocol/units.ts';
import type { FileStatus } from '../../../storage/file-system.ts';
import { listInputFiles } from '../../../storage/input-files.ts';
import { type FileSplit, groupFiles, splitFiles } from '../../../storage/splits.ts';
import type { Application } from '../../application.ts';
import { workingDirectory } from '../../process/launch.ts';
import type { Definition, Layout } from '../lineage.ts';

/** What Spark reckons that opening a file costs, in bytes read. */
const OPEN_COST = 4 * MB;

export type InputPath = string | readonly string[];

/** Where slice `index` of `slices` starts, by Spark's rule. Exact for any safe count. */
export const sliceStart = (index: number, count: number, slices: number): number =>
  Number((BigInt(index) * BigInt(count)) / BigInt(slices));

const laidOut = (operation: Operation, parts: readonly unknown[]): Layout => ({
  partitions: parts.length,
  operation,
  dependencies: [],
  data: (partition) => parts[partition],
});

/** The records are encoded at once, so that later changes to them do not reach the RDD. */
export function collection(app: Application, records: readonly unknown[], slices: number): Definition {
  const start = (index: number) => sliceStart(index, records.length, slices);
  const parts = Array.from({ length: slices }, (_, i) =>
    encodeRecords(records.slice(start(i), start(i + 1)), app.classes),
  );
  return fixed(slices === 0 ? 'EmptyRDD' : 'ParallelCollectionRDD', laidOut({ op: 'records' }, parts));
}

export function numberRange(first: number, end: number, step: number, slices: number): Definition {
  const count = Math.max(0, Math.ceil((end - first) / step));
  const parts = Array.from({ length: slices }, (_, i): RangeSlice => {
    const before = sliceStart(i, count, slices);
    return { start: first + before * step, step, count: sliceStart(i + 1, count, slices) - before };
  });
  return fixed('RangeRDD', laidOut({ op: 'range' }, parts));
}

const fixed = (kind: string, layout: Layout): Definition => ({ kind, parents: [], lay: () => layout });

function fromFiles(
  app: Application,
  kind: string,
  path: InputPath,
  lay: (files: FileStatus[]) => Layout | Promise<Layout>,
): Definition {
  const cwd = workingDirectory();
  return { kind, parents: [], lay: async () => lay(await listInputFiles(path, cwd, app.settings)) };
}

export function splitFileInput(
  app: Application,
  path: InputPath,
  operation: Operation,
  minPartitions: number,
): Definition {
  return fromFiles(app, 'HadoopRDD', path, async (files) => {
    // A split of an object file is found by reading from the file's start, so there are no more than were asked for.
    const sized = operation.op === 'objects' ? files.map((file) => ({ ...file, blockSize: Infinity })) : files;
    // As in Spark, an empty file has no partition. An empty object file is a damaged one, which a task will report.
    const splits = (await splitFiles(sized, minPartitions, app.settings)).filter(
      ({ length }) => length > 0 || operation.op === 'objects',
    );
    return { ...laidOut(operation, splits), hosts: (partition) => splits[partition].hosts };
  });
}

export function wholeFileInput(
  app: Application,
  path: InputPath,
  operation: Extract<Operation, { op: 'whole-files' }>,
  minPartitions: number,
): Definition {
  const group = (files: FileStatus[]): FileSplit[][] => {
    const total = files.reduce((sum, { size }) => sum + size, 0);
    if (operation.as === 'text') return groupFiles(files, Math.ceil(total / minPartitions));
    const perCore = (total + OPEN_COST * files.length) / Math.max(app.backend.defaultParallelism, minPartitions);
    return groupFiles(files, Math.min(app.settings.get('spark.files.maxPartitionBytes'), Math.max(OPEN_COST, perCore)));
  };
  return fromFiles(app, operation.as === 'text' ? 'WholeTextFileRDD' : 'BinaryFileRDD', path, (files) =>
    laidOut(operation, group(files)),
  );
}
