import { ChunkReader } from '../../core/codec/bytes.ts';
import { type Batch, PairBatch } from '../../core/codec/frames.ts';
import { readObjectFile } from '../../core/codec/object-file.ts';
import type { RangeSlice } from '../../core/plan.ts';
import { compressionOf } from '../../storage/compression.ts';
import { displayPath } from '../../storage/file-system.ts';
import { decodeWholeFile } from '../../storage/formats/decoding.ts';
import { readLines } from '../../storage/formats/lines.ts';
import { readSequenceFile } from '../../storage/formats/sequence-file.ts';
import type { FileSplit } from '../../storage/splits.ts';
import type { Task } from '../task/task.ts';
import { readFile } from './files.ts';
import { BATCH_LENGTH } from './flow.ts';

export function* rangeBatches({ start, step, count }: RangeSlice): Generator<Batch> {
  for (let done = 0; done < count; done += BATCH_LENGTH)
    yield numbers(start + done * step, step, Math.min(BATCH_LENGTH, count - done));
}

function numbers(first: number, step: number, count: number): number[] {
  const values = new Array<number>(count);
  for (let i = 0; i < count; i++) values[i] = first + i * step;
  return values;
}

/** Counts a split's records as they pass, and its bytes once it has been read to its end. */
function* metered({ metrics }: Task, split: FileSplit, batches: Iterable<Batch>): Generator<Batch> {
  for (const batch of batches) {
    metrics.inputRecords += batch.length;
    yield batch;
  }
  metrics.inputBytes += split.length;
}

export function textBatches(task: Task, split: FileSplit, encoding: string | undefined): Iterable<Batch> {
  const { path, start, length } = split;
  const source = { path, from: (offset: number) => readFile(task, path, offset, true) };
  if (compressionOf(path)) source.from = (offset) => skip(readFile(task, path, 0, true), offset);
  const options = { encoding, maxLineBytes: task.thread.settings.get('spindle.files.maxLineLength') };
  return metered(task, split, readLines(source, start, compressionOf(path) ? Infinity : start + length, options));
}

function* skip(chunks: Iterable<Uint8Array>, count: number): Generator<Uint8Array> {
  let left = count;
  for (const chunk of chunks) {
    yield chunk.subarray(left);
    left = Math.max(0, left - chunk.length);
  }
}

export function objectBatches(task: Task, split: FileSplit): Iterable<Batch> {
  const { path, start, length } = split;
  return metered(
    task,
    split,
    readObjectFile(path, readFile(task, path, 0, false), start, length === 0 ? 1 : start + length, task.classes),
  );
}

export function* sequenceBatches(task: Task, split: FileSplit): Generator<Batch> {
  const { path, start, length } = split;
  const open = (offset: number) => new ChunkReader(readFile(task, path, offset, false));
  function* pairs() {
    for (const [keys, values] of readSequenceFile(path, open, start, start + length)) yield new PairBatch(keys, values);
  }
  yield* metered(task, split, pairs());
}

export function* wholeFileBatches(
  task: Task,
  files: FileSplit[],
  as: 'text' | 'bytes',
  encoding?: string,
): Generator<Batch> {
  for (const file of files) {
    const bytes = Buffer.concat([...readFile(task, file.path, 0, as === 'text')]);
    const content = as === 'text' ? decodeWholeFile(file.path, bytes, encoding) : bytes;
    yield* metered(task, file, [new PairBatch([displayPath(file.path)], [content])]);
  }
}
