import { rmSync } from 'node:fs';
import { type Batch, decodeFrames, type FrameEncoder, nextFrameLength, PairBatch } from '../../core/codec/frames.ts';
import { readRange } from '../../core/shuffle/files.ts';
import { FileWriter } from '../pipeline/files.ts';
import type { Task } from '../task/task.ts';

/** Many spills are read at once in a merge, each a frame at a time. */
const FRAME_BYTES = 64 * 1024;

/** Records that a task has put on disk for itself. */
export class SpillFile {
  private readonly file: FileWriter;
  private readonly encoder: FrameEncoder;
  private frameLength = 1;
  private open = true;

  constructor(private readonly task: Task) {
    this.file = new FileWriter(task, task.scratchFile());
    this.encoder = task.encoder();
  }

  write(batch: Batch): void {
    for (let from = 0; from < batch.length; ) {
      const to = Math.min(batch.length, from + this.frameLength);
      const part =
        batch instanceof PairBatch
          ? new PairBatch(batch.keys.slice(from, to), batch.values.slice(from, to))
          : batch.slice(from, to);
      const frame = this.encoder.encode(part);
      this.file.write(frame);
      this.task.metrics.diskBytesSpilled += frame.length;
      this.frameLength = nextFrameLength(Math.max(to - from, 1), this.encoder.lastRawSize, FRAME_BYTES);
      from = to;
    }
  }

  /** Ends the writing. Reading does so too. */
  close(): void {
    if (this.open) this.file.close();
    this.open = false;
  }

  /** Reads the file from its start. It can be read many times. */
  batches(): Generator<Batch> {
    this.close();
    return decodeFrames(readRange(this.file.path, 0, this.file.size, 2 * FRAME_BYTES), this.task.classes);
  }

  /** Reads the file once, and frees its disk space. */
  *consume(): Generator<Batch> {
    yield* this.batches();
    rmSync(this.file.path, { force: true });
  }
}
