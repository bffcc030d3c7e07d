import { type Batch, decodeFrames, FrameBuilder, FrameEncoder } from '../../core/codec/frames.ts';
import type { StorageLevel } from '../../core/storage-level.ts';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import type { Address } from '../../protocol/listen.ts';
import { TaskKilled } from '../task/host.ts';
import type { Task } from '../task/task.ts';
import type { BlockStream } from '../thread-protocol.ts';
import { Flow } from './flow.ts';

/** A persisted partition: from this executor, from one that holds it, or computed whole and stored first. */
export async function cachedFlow(
  task: Task,
  block: string,
  level: StorageLevel,
  holders: Address[],
  compute: () => Promise<Flow>,
): Promise<Flow> {
  const { host } = task;
  const cached = host.call('openBlock', block, holders);
  if (cached !== undefined) return new Flow(task, blockBatches(task, block, cached, holders));

  let lastAppend = () => {};
  const frames = new FrameBuilder(new FrameEncoder(task.classes, !level.deserialized), (frame) => {
    lastAppend(); // one in flight, so that frames do not pile up between the threads
    lastAppend = host.start('appendBlock', block, level, frame);
  });
  await task.computingBlock(block, async () => {
    await (await compute()).drain(Object.assign(frames, { code: 'sink.push(r);' }));
    frames.flush();
    lastAppend();
  });
  return new Flow(task, blockBatches(task, block, host.call('sealBlock', block, level)));
}

/** With `holders`, an earlier task made the block. If that cannot be read, this task is not to blame. */
function* blockBatches(
  task: Task,
  block: string,
  { stream, travelled }: BlockStream,
  holders?: Address[],
): Generator<Batch> {
  const { host, metrics } = task;
  const isInput = holders !== undefined;
  function* chunks() {
    for (const chunk of host.chunks(stream)) {
      if (isInput) metrics.inputBytes += chunk.length;
      yield chunk;
    }
  }
  try {
    for (const batch of decodeFrames(chunks(), task.classes, travelled)) {
      if (isInput) metrics.inputRecords += batch.length;
      yield batch;
    }
  } catch (error) {
    if (error instanceof TaskKilled) throw error;
    host.call('dropBlock', block, holders ?? []);
    throw new SpindleError(
      isInput ? 'BLOCK_LOST' : 'BLOCK_NOT_STORED',
      `Cached partition ${block} cannot be read: ${messageOf(error)}. It will be computed again.`,
    );
  }
}
