import type { Batch, Frame } from '../../core/codec/frames.ts';
import type { Task } from '../task/task.ts';
import { Flow } from './flow.ts';
import type { Sink } from './fuse.ts';

/** The values of a shorter frame would be asked for too few at a time. */
const SHORTEST_LAZY_FRAME = 256;

/** Gives the frames as batches, except for those that `sink` takes as columns. */
function* decoded(task: Task, frames: Iterable<Frame>, sink?: Sink): Generator<Batch> {
  for (const frame of frames) {
    task.host.throwIfKilled();
    if (sink?.takeColumns && frame.isPaired && frame.count >= SHORTEST_LAZY_FRAME)
      sink.takeColumns(...frame.decodeKeys(task.classes));
    else yield frame.decode(task.classes);
  }
}

/** Records that are still encoded. A sink that reads them directly may leave their values so. */
export class FrameFlow extends Flow {
  constructor(
    task: Task,
    private readonly frames: Iterable<Frame>,
  ) {
    super(task, decoded(task, frames));
  }

  override drain(sink: Sink): Promise<boolean> {
    return new Flow(this.task, decoded(this.task, this.frames, sink)).drain(sink);
  }
}
