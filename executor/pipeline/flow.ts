import { promiseAsRecord } from '../../core/closure/record-graph.ts';
import { type Batch, PairBatch, rowsOf } from '../../core/codec/frames.ts';
import { Backlog } from '../operators/backlog.ts';
import { sizeOf } from '../operators/size.ts';
import type { Task } from '../task/task.ts';
import { type PullLoop, type PushLoop, pullLoop, pushLoop, type Sink, type Step } from './fuse.ts';

/** Only user code is ever async: all of the engine's own I/O blocks. */
export type Batches = Iterable<Batch> | AsyncIterable<Batch>;

export const BATCH_LENGTH = 1024;
const BATCH_BYTES = 1 << 20;

/** Longer runs are cut into several loops, which V8 can still optimise. */
const MAX_STEPS = 48;

export const isAsync = (batches: object): batches is AsyncIterable<Batch> => Symbol.asyncIterator in batches;

/** Gathers records into batches that start at one record and double, so that a reader who stops early wastes little. */
export class Batcher implements Sink {
  readonly code = 'if (sink.records.push(r) >= sink.limit) yield sink.take();';
  records: unknown[] = [];
  limit = 1;

  take(): unknown[] {
    const { records } = this;
    this.records = [];
    this.limit = Math.max(1, Math.min(BATCH_LENGTH, 2 * this.limit, Math.floor(BATCH_BYTES / sizeOf(records[0]))));
    return records;
  }
}

function checked(record: unknown, operator: string): unknown {
  if (record instanceof Promise) throw promiseAsRecord(`A record from ${operator}`);
  return record;
}

export function* inBatches(records: Iterable<unknown>, operator: string): Generator<Batch> {
  const batcher = new Batcher();
  for (const record of records)
    if (batcher.records.push(checked(record, operator)) >= batcher.limit) yield batcher.take();
  yield batcher.records;
}

export async function* inBatchesAsync(records: AsyncIterable<unknown>): AsyncGenerator<Batch> {
  const batcher = new Batcher();
  for await (const record of records) if (batcher.records.push(record) >= batcher.limit) yield batcher.take();
  yield batcher.records;
}

/** The records of one partition, not yet computed: a source of batches, and the steps that each record must pass. */
export class Flow {
  constructor(
    protected readonly task: Task,
    private readonly source: Batches,
    private readonly steps: readonly Step[] = [],
  ) {}

  through(step: Step): Flow {
    if (this.steps.length === MAX_STEPS) return new Flow(this.task, this.batches(), [step]);
    return new Flow(this.task, this.source, [...this.steps, step]);
  }

  /** The same records. `done` is called once the last has passed, or the reader has left. */
  finally(done: () => void): Flow {
    const { source } = this;
    function* now(batches: Iterable<Batch>) {
      try {
        yield* batches;
      } finally {
        done();
      }
    }
    async function* later() {
      try {
        yield* source;
      } finally {
        done();
      }
    }
    return new Flow(this.task, isAsync(source) ? later() : now(source), this.steps);
  }

  /** Computes the records into `sink`, until they end or it has enough. True if it had enough. */
  async drain(sink: Sink): Promise<boolean> {
    const { source, steps, task } = this;
    const loops: PushLoop[] = [];
    const push = (batch: Batch) => {
      task.host.throwIfKilled();
      const paired = batch instanceof PairBatch;
      loops[Number(paired)] ??= pushLoop(steps, sink, paired);
      return loops[Number(paired)](batch, steps, sink);
    };
    if (isAsync(source)) {
      for await (const batch of source) if (push(batch)) return true;
    } else {
      for (const batch of source) if (push(batch)) return true;
    }
    sink.end?.();
    return false;
  }

  /** The records, computed as they are asked for. */
  batches(): Batches {
    const { source, steps, task } = this;
    if (steps.length === 0) return source;
    const batcher = new Batcher();
    const loops: PullLoop[] = [];
    const pull = (batch: Batch) => {
      task.host.throwIfKilled();
      const paired = batch instanceof PairBatch;
      loops[Number(paired)] ??= pullLoop(steps, batcher, paired);
      return loops[Number(paired)](batch, steps, batcher);
    };
    if (isAsync(source)) {
      return (async function* () {
        for await (const batch of source) yield* pull(batch);
        yield batcher.records;
      })();
    }
    return (function* () {
      for (const batch of source) yield* pull(batch);
      yield batcher.records;
    })();
  }

  /** The records for a reader that cannot wait. An async flow is computed first, and spills if it must. */
  async settled(): Promise<Iterable<Batch>> {
    if (!isAsync(this.source)) return this.batches() as Iterable<Batch>;
    const backlog = new Backlog(this.task);
    await this.drain(backlog);
    return backlog.batches();
  }

  /** The records one by one, as user code gets them. */
  async records(): Promise<IterableIterator<unknown>> {
    return new RecordIterator(this.task, (await this.settled())[Symbol.iterator]());
  }
}

const IteratorPrototype = Object.getPrototypeOf(Object.getPrototypeOf([][Symbol.iterator]()));

/** A class, not a generator, so that V8 inlines `next` into the user's loop. It has no `return`: `break` keeps the rest. */
class RecordIterator implements IterableIterator<unknown> {
  private rows: readonly unknown[] = [];
  private at = 0;

  constructor(
    private readonly task: Task,
    private readonly batches: Iterator<Batch>,
  ) {
    task.onEnd(() => batches.return?.());
  }

  next(): IteratorResult<unknown> {
    const done = this.at === this.rows.length && !this.refill();
    return { done, value: done ? undefined : this.rows[this.at++] } as IteratorResult<unknown>;
  }

  private refill(): boolean {
    do {
      this.task.host.throwIfKilled();
      const next = this.batches.next();
      if (next.done) return false;
      [this.rows, this.at] = [rowsOf(next.value), 0];
    } while (this.rows.length === 0);
    return true;
  }

  [Symbol.iterator](): this {
    return this;
  }
}

// Where Node has iterator helpers, such as `map` and `take`, a partition has them too.
Object.setPrototypeOf(RecordIterator.prototype, IteratorPrototype);
