import type { LazyColumn } from '../../core/codec/lazy-column.ts';
import { sizeOfAll } from './size.ts';

const SAMPLES = 8;
/** A longer run costs more to collect, and a shorter one asks each column for too few values at a time. */
const SHORTEST_RUN = 8192;
const VALUES_OF_A_COLUMN = 24;

/** Values that wait, as columns, to be put in another order. They are made a run at a time, and so die young. */
export class HeldValues {
  length = 0;
  /** What the values would take if all were made. As columns they take less. */
  bytes = 0;
  private readonly columns: LazyColumn[] = [];
  /** How many values came before each column, and then how many there are. */
  private readonly starts = [0];

  add(column: LazyColumn, count: number): void {
    const samples = Math.min(SAMPLES, count);
    const indexes = new Uint32Array(samples).map((_, i) => ((i + 0.5) * count) / samples);
    this.bytes += (sizeOfAll(column(indexes)) * count) / samples;
    this.length += count;
    this.columns.push(column);
    this.starts.push(this.length);
  }

  /** The values in their new order, in runs. `places` says where each one goes, and names every place once. */
  *inOrder(places: Uint32Array): Generator<unknown[]> {
    const shift = Math.ceil(Math.log2(Math.max(SHORTEST_RUN, VALUES_OF_A_COLUMN * this.columns.length)));
    const members = byRun(places, shift);
    for (let from = 0; from < members.length; from += 1 << shift)
      yield this.gather(members.subarray(from, from + (1 << shift)), places, from);
  }

  /** `members` ascend, so each column is asked once. */
  private gather(members: Uint32Array, places: Uint32Array, firstPlace: number): unknown[] {
    const { columns, starts } = this;
    const run = new Array(members.length);
    for (let column = 0, from = 0, to = 0; from < members.length; column++, from = to) {
      while (to < members.length && members[to] < starts[column + 1]) to++;
      if (to === from) continue;
      const indexes = members.slice(from, to);
      for (let i = 0; i < indexes.length; i++) indexes[i] -= starts[column];
      const values = columns[column](indexes);
      for (let i = from; i < to; i++) run[places[members[i]] - firstPlace] = values[i - from];
    }
    return run;
  }
}

/** The indexes of `places`, sorted stably by the run that each place is in. */
function byRun(places: Uint32Array, shift: number): Uint32Array {
  const next = new Uint32Array((places.length >>> shift) + 1).map((_, run) => run << shift);
  const members = new Uint32Array(places.length);
  for (let i = 0; i < places.length; i++) members[next[places[i] >>> shift]++] = i;
  return members;
}
