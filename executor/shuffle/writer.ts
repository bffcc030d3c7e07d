import { writeFileSync } from 'node:fs';
import { type FrameEncoder, nextFrameLength, PairBatch } from '../../core/codec/frames.ts';
import { scramble } from '../../core/keys/hash.ts';
import type { Partitioner } from '../../core/keys/partitioner.ts';
import type { TaskOutcome } from '../../core/messages.ts';
import type { Aggregator } from '../../core/plan.ts';
import { encodeIndex, mapOutputFile, readRange, shufflePrefix } from '../../core/shuffle/files.ts';
import { SpindleError } from '../../protocol/errors.ts';
import { MB } from '../../protocol/units.ts';
import { Combiner, valueSink } from '../operators/aggregation.ts';
import { sizeOf } from '../operators/size.ts';
import { FileWriter } from '../pipeline/files.ts';
import type { Flow } from '../pipeline/flow.ts';
import type { Task } from '../task/task.ts';

/** Encoded bytes of the records that may wait, over all partitions, to fill their frames. */
const WAITING_BYTES = 4 * MB;
const FRAME_BYTES = 128 * 1024;

/** The map-side combine is given up when more than this share of so many records have keys of their own. */
const TRIAL_RECORDS = 100_000;
const FUTILE_SHARE = 0.97;

/** What has been routed to one reduce partition. */
class Bucket {
  keys: unknown[] = [];
  values: unknown[] = [];
  frames: Uint8Array[] = [];
  /** The offset and length of each earlier run of frames in the spill file. */
  spilled: [number, number][] = [];
}

/** Routes records to reduce partitions, and writes one map task's data file and index. */
class MapOutput {
  readonly buckets: Bucket[];
  /** Records in a bucket at which it is encoded. */
  frameLength = 1;
  private readonly encoder: FrameEncoder;
  private readonly frameBytes: number;
  private sized = false;
  private heldBytes = 0;
  private spill: FileWriter | undefined;

  constructor(
    private readonly task: Task,
    partitions: number,
    private readonly paired: boolean,
  ) {
    this.buckets = Array.from({ length: partitions }, () => new Bucket());
    this.encoder = task.encoder();
    this.frameBytes = Math.min(FRAME_BYTES, WAITING_BYTES / partitions);
  }

  add(partition: number, key: unknown, value: unknown): void {
    const bucket = this.buckets[partition];
    if (bucket === undefined) this.refuse(partition);
    bucket.keys.push(key);
    if (bucket.values.push(value) >= this.frameLength) this.full(bucket);
  }

  private refuse(partition: unknown): never {
    const last = this.buckets.length - 1;
    throw new SpindleError(
      'BAD_PARTITION',
      `getPartition returned ${String(partition)}, but must return a whole number from 0 to ${last}.`,
    );
  }

  full(bucket: Bucket): void {
    if (this.sized) {
      this.encode(bucket);
    } else {
      // The first record gives a first guess, so that a small output is one frame a partition.
      this.frameLength = Math.max(1, Math.min(256, Math.floor(this.frameBytes / sizeOf([bucket.keys, bucket.values]))));
      this.sized = true;
    }
  }

  private encode(bucket: Bucket): void {
    const { task, encoder } = this;
    const { keys, values } = bucket;
    const frame = encoder.encode(this.paired ? new PairBatch(keys, values) : values);
    [bucket.keys, bucket.values] = [[], []];
    bucket.frames.push(frame);
    task.metrics.shuffleRecordsWritten += values.length;
    this.frameLength = nextFrameLength(values.length, encoder.lastRawSize, this.frameBytes);
    this.heldBytes += frame.length + 200;
    if (!task.hold(this, this.heldBytes)) this.spillFrames();
  }

  private spillFrames(): void {
    const { task } = this;
    const spill = (this.spill ??= new FileWriter(task, task.scratchFile()));
    const before = spill.size;
    for (const bucket of this.buckets) {
      const start = spill.size;
      for (const frame of bucket.frames.splice(0)) spill.write(frame);
      if (spill.size > start) bucket.spilled.push([start, spill.size - start]);
    }
    task.metrics.memoryBytesSpilled += this.heldBytes;
    task.metrics.diskBytesSpilled += spill.size - before;
    this.heldBytes = 0;
    task.hold(this, 0);
  }

  finish(shuffle: number): TaskOutcome {
    const { task, buckets } = this;
    for (const bucket of buckets) if (bucket.values.length > 0) this.encode(bucket);
    const started = performance.now();
    const { setup, place } = task.thread;
    const name = `${shufflePrefix(setup.attempt, shuffle)}${task.spec.taskId}`;
    const file = new FileWriter(task, mapOutputFile(place.localDir, name, 'data'));
    const { spill } = this;
    spill?.close();
    const sizes = Float64Array.from(buckets, ({ spilled, frames }) => {
      const start = file.size;
      for (const [offset, length] of spilled)
        for (const chunk of readRange(spill?.path as string, offset, length)) file.write(chunk);
      for (const frame of frames) file.write(frame);
      return file.size - start;
    });
    file.close();
    writeFileSync(mapOutputFile(place.localDir, name, 'index'), encodeIndex(sizes));
    task.metrics.shuffleBytesWritten = file.size;
    task.metrics.shuffleWriteTime = performance.now() - started;
    return { type: 'map-output', name, sizes };
  }
}

/** Combines on the map side. It need not be complete, so a full table is simply written out. */
class MapSideCombiner extends Combiner {
  constructor(
    task: Task,
    private readonly output: MapOutput,
    private readonly partitioner: Partitioner,
    private readonly mayBypass: boolean,
  ) {
    super(task);
  }

  override check(at: number): void {
    super.check(at);
    if (this.mayBypass && this.taken >= TRIAL_RECORDS && this.bypassIfFutile(FUTILE_SHARE)) this.passAll();
  }

  overflow(): void {
    this.passAll();
  }

  pass(key: unknown, combiner: unknown): void {
    this.output.add(this.partitioner.getPartition(key), key, combiner);
  }
}

export async function writeShuffle(
  task: Task,
  flow: Flow,
  shuffle: number,
  partitioner: Partitioner,
  aggregator: Aggregator | undefined,
): Promise<TaskOutcome> {
  const output = new MapOutput(task, partitioner.numPartitions, true);
  if (aggregator) {
    const [create, add] = aggregator;
    // Only where values are their own combiners can the reduce side do all the combining with the same result.
    const combiner = new MapSideCombiner(task, output, partitioner, !create);
    await flow.drain(valueSink(combiner, create, add));
    combiner.overflow();
  } else {
    const code = 'sink.output.add(sink.partitioner.getPartition(key), key, value);';
    await flow.drain({
      code,
      takesPairs: 'A shuffle by key',
      functions: [partitioner.constructor],
      ...{ output, partitioner },
    });
  }
  return output.finish(shuffle);
}

/** Deals records out in turn, from a start that depends only on the map partition. */
export async function writeScattered(
  task: Task,
  flow: Flow,
  shuffle: number,
  partitions: number,
): Promise<TaskOutcome> {
  const output = new MapOutput(task, partitions, false);
  const code = `
    const bucket = sink.output.buckets[sink.next];
    sink.next = (sink.next + 1) % sink.partitions;
    if (bucket.values.push(r) >= sink.output.frameLength) sink.output.full(bucket);`;
  await flow.drain({ code, ...{ output, partitions, next: (scramble(task.spec.partition + 1) >>> 0) % partitions } });
  return output.finish(shuffle);
}
