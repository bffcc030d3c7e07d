import { type Batch, PairBatch } from '../../core/codec/frames.ts';
import { type Comparator, compareKeys } from '../../core/keys/compare.ts';
import { BATCH_LENGTH } from '../pipeline/flow.ts';
import type { Sink } from '../pipeline/fuse.ts';
import type { Task } from '../task/task.ts';
import { fuelFor, sizeOfAll } from './size.ts';
import { sortOrder } from './sort-order.ts';
import { SpillFile } from './spill-file.ts';

/** The typed arrays of the sort, and the slack of two growing arrays. */
const BYTES_TO_SORT_ONE = 32;
/** More runs than this are merged in rounds, since each open run holds a frame. */
const MAX_OPEN_RUNS = 64;

/** A stable sort of pairs by key, which spills sorted runs and merges them. */
export class Sorter implements Sink {
  readonly code = 'sink.keys.push(key); sink.values.push(value); if (--sink.fuel === 0) sink.check();';
  readonly takesPairs = 'sortByKey';
  keys: unknown[] = [];
  values: unknown[] = [];
  fuel = 1;
  private runs: SpillFile[] = [];

  constructor(
    private readonly task: Task,
    private readonly compare: Comparator<unknown> | undefined,
    private readonly ascending: boolean,
  ) {}

  check(): void {
    const { task, keys } = this;
    const bytes = sizeOfAll(keys) + sizeOfAll(this.values) + BYTES_TO_SORT_ONE * keys.length;
    this.fuel = fuelFor(keys.length, bytes);
    if (task.hold(this, bytes)) return;
    task.metrics.memoryBytesSpilled += Math.round(bytes);
    this.runs.push(this.spill(this.sorted()));
  }

  *batches(): Generator<Batch> {
    while (this.runs.length > MAX_OPEN_RUNS) {
      const groups = Array.from({ length: Math.ceil(this.runs.length / MAX_OPEN_RUNS) }, () =>
        this.runs.splice(0, MAX_OPEN_RUNS),
      );
      this.runs = groups.map((runs) => this.spill(this.merge(runs.map((run) => run.consume()))));
    }
    yield* this.runs.length === 0
      ? this.sorted()
      : this.merge([...this.runs.map((run) => run.consume()), this.sorted()]);
  }

  private spill(batches: Iterable<Batch>): SpillFile {
    const run = new SpillFile(this.task);
    for (const batch of batches) run.write(batch);
    run.close();
    return run;
  }

  /** Empties the sorter. */
  private *sorted(): Generator<Batch> {
    const { keys, values } = this;
    [this.keys, this.values] = [[], []];
    const order = sortOrder(keys, this.compare, this.ascending);
    for (let at = 0; at < order.length; at += BATCH_LENGTH) {
      const part = order.subarray(at, at + BATCH_LENGTH);
      yield new PairBatch(pick(keys, part), pick(values, part));
    }
    this.task.hold(this, 0);
  }

  private *merge(runs: Generator<Batch>[]): Generator<Batch> {
    const base = this.compare ?? compareKeys;
    const sign = this.ascending ? 1 : -1;
    const precedes = (a: Cursor, b: Cursor) => (sign * base(a.key, b.key) || a.run - b.run) < 0;
    // A binary heap. A sorted array is a valid one.
    const heap = runs.map((batches, run) => new Cursor(batches, run)).filter((cursor) => cursor.advance());
    heap.sort((a, b) => (precedes(a, b) ? -1 : 1));
    try {
      while (heap.length > 0) {
        this.task.host.throwIfKilled();
        yield nextMerged(heap, precedes);
      }
    } finally {
      for (const run of runs) run.return(undefined);
    }
  }
}

function pick(items: readonly unknown[], indexes: Uint32Array): unknown[] {
  const picked = new Array(indexes.length);
  for (let i = 0; i < indexes.length; i++) picked[i] = items[indexes[i]];
  return picked;
}

function nextMerged(heap: Cursor[], precedes: (a: Cursor, b: Cursor) => boolean): PairBatch {
  const keys: unknown[] = [];
  const values: unknown[] = [];
  while (heap.length > 0 && keys.length < BATCH_LENGTH) {
    keys.push(heap[0].key);
    values.push(heap[0].value);
    const moved = heap[0].advance() ? heap[0] : (heap.pop() as Cursor);
    if (heap.length === 0) break;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
      if (precedes(moved, heap[child])) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = moved;
  }
  return new PairBatch(keys, values);
}

class Cursor {
  key: unknown;
  value: unknown;
  private batch = new PairBatch([], []);
  private at = 0;

  constructor(
    private readonly batches: Iterator<Batch>,
    readonly run: number,
  ) {}

  /** Moves to the next pair. False at the end of the run. */
  advance(): boolean {
    while (this.at === this.batch.length) {
      const next = this.batches.next();
      if (next.done) return false;
      this.batch = next.value as PairBatch;
      this.at = 0;
    }
    this.key = this.batch.keys[this.at];
    this.value = this.batch.values[this.at++];
    return true;
  }
}
