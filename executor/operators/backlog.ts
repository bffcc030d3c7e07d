import type { Batch } from '../../core/codec/frames.ts';
import type { Sink } from '../pipeline/fuse.ts';
import type { Task } from '../task/task.ts';
import { fuelFor, sizeOfAll } from './size.ts';
import { SpillFile } from './spill-file.ts';

const SLICE = 1024;

/** Keeps records in order to read them later, any number of times: in memory while they fit, then on disk. */
export class Backlog implements Sink {
  readonly code = 'sink.records.push(r); if (--sink.fuel === 0) sink.check();';
  records: unknown[] = [];
  fuel = 1;
  private spill: SpillFile | undefined;

  constructor(private readonly task: Task) {}

  check(): void {
    const { task, records } = this;
    const bytes = sizeOfAll(records);
    this.fuel = fuelFor(records.length, bytes);
    if (task.hold(this, bytes)) return;
    this.spill ??= new SpillFile(task);
    this.spill.write(records);
    task.metrics.memoryBytesSpilled += Math.round(bytes);
    this.records = [];
    task.hold(this, 0);
  }

  *batches(): Generator<Batch> {
    if (this.spill) yield* this.spill.batches();
    for (let at = 0; at < this.records.length; at += SLICE) yield this.records.slice(at, at + SLICE);
  }
}
