import { rmSync } from 'node:fs';
import { type Batch, decodeFrames, type FrameEncoder, nextFrameLength, PairBatch } from '../../core/codec/frames.ts';
import { readRange } from '../../core/shuffle/files.ts';
import { FileWriter } from '../pipeline/files.ts';
import type { Task } from '../task/task.ts';

/** Many spills are read at once in a merge, each a frame at a time. */
const FRAME_BYTES = 64 * 1024;
/** Pairs wait in many files at once. More would live long enough to leave the young generation. */
const MAX_WAITING = 512;

/** Records that a task has put on disk for itself. */
export class SpillFile {
  private readonly file: FileWriter;
  private readonly encoder: FrameEncoder;
  private frameLength = 1;
  private open = true;
  private keys: unknown[] = [];
  private values: unknown[] = [];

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

  /** Writes pairs one by one, for a file that `write` is not used on. They wait until they fill a frame. */
  add(key: unknown, value: unknown): void {
    this.keys.push(key);
    if (this.values.push(value) >= Math.min(this.frameLength, MAX_WAITING)) this.flush();
  }

  flush(): void {
    const batch = new PairBatch(this.keys, this.values);
    [this.keys, this.values] = [[], []];
    this.write(batch);
  }

  /** Ends the writing. Reading does so too. */
  close(): void {
    this.flush();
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
