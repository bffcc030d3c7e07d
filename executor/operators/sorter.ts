import { type Batch, PairBatch } from '../../core/codec/frames.ts';
import { picked } from '../../core/codec/rows.ts';
import { type Comparator, compareKeys } from '../../core/keys/compare.ts';
import { BATCH_LENGTH } from '../pipeline/flow.ts';
import type { Task } from '../task/task.ts';
import { HeldValues } from './held-values.ts';
import { PairHolder } from './pair-holder.ts';
import { sizeOfAll } from './size.ts';
import { sortOrder } from './sort-order.ts';
import { SpillFile } from './spill-file.ts';

/** The typed arrays of the sort, and the slack of a growing array. */
const BYTES_TO_SORT_ONE = 32;
/** More runs than this are merged in rounds, since each open run holds a frame. */
const MAX_OPEN_RUNS = 64;

/** A stable sort of pairs by key, which spills sorted runs and merges them. */
export class Sorter extends PairHolder {
  readonly takesPairs = 'sortByKey';
  private heldKeys: unknown[] = [];
  private runs: SpillFile[] = [];

  constructor(
    task: Task,
    private readonly compare: Comparator<unknown> | undefined,
    private readonly ascending: boolean,
  ) {
    super(task);
  }

  protected takeKeys(keys: readonly unknown[]): number {
    const { heldKeys } = this;
    for (let i = 0; i < keys.length; i++) heldKeys.push(keys[i]);
    return sizeOfAll(heldKeys) + BYTES_TO_SORT_ONE * heldKeys.length;
  }

  protected overflow(bytes: number): void {
    this.task.metrics.memoryBytesSpilled += Math.round(bytes);
    this.runs.push(this.spill(this.sorted()));
  }

  protected *batches(): Generator<Batch> {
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
    const { heldKeys: keys, held } = this;
    [this.heldKeys, this.held] = [[], new HeldValues()];
    const order = sortOrder(keys, this.compare, this.ascending);
    let done = 0;
    for (const values of held.inOrder(inverse(order))) {
      for (let at = 0; at < values.length; at += BATCH_LENGTH) {
        const part = values.slice(at, at + BATCH_LENGTH);
        yield new PairBatch(picked(keys, 'o', order.subarray(done, (done += part.length))), part);
      }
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

function inverse(order: Uint32Array): Uint32Array {
  const places = new Uint32Array(order.length);
  for (let place = 0; place < order.length; place++) places[order[place]] = place;
  return places;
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
