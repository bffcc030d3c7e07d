import { type Batch, PairBatch } from '../../core/codec/frames.ts';
import { KeyTable } from '../../core/keys/key-table.ts';
import { BATCH_LENGTH } from '../pipeline/flow.ts';
import { Buckets } from './aggregation.ts';
import { append } from './by-key.ts';
import { HeldValues } from './held-values.ts';
import { PairHolder } from './pair-holder.ts';
import { sizeOfAll } from './size.ts';

/** A value's key number, its place, and its entry in a run. */
const BYTES_TO_PLACE_ONE = 12;

/** `groupByKey`. It numbers the keys as they come, and at the end sorts the values by those numbers. */
export class Grouping extends PairHolder {
  readonly takesPairs = 'groupByKey';
  private table = new KeyTable();
  /** The number of each held value's key. */
  private numbers: Int32Array[] = [];
  private spilled: Buckets | undefined;

  protected takeKeys(keys: readonly unknown[]): number {
    const { table } = this;
    this.numbers.push(table.addAll(keys));
    return table.overhead + sizeOfAll(table.keys) + BYTES_TO_PLACE_ONE * this.held.length;
  }

  protected overflow(bytes: number): void {
    if (this.table.keys.length < 2) return;
    this.task.metrics.memoryBytesSpilled += Math.round(bytes);
    this.spill((this.spilled ??= new Buckets(this.task, append)));
  }

  protected batches(): Generator<Batch> {
    if (!this.spilled) return this.groups();
    this.spill(this.spilled);
    return this.spilled.combined();
  }

  private spill(buckets: Buckets): void {
    for (const { keys, values } of this.groups()) for (let i = 0; i < keys.length; i++) buckets.add(keys[i], values[i]);
    buckets.flush();
  }

  /** Empties the operator. */
  private *groups(): Generator<PairBatch> {
    const { held } = this;
    const { keys } = this.table;
    const { places, ends } = layOut(this.numbers, keys.length, held.length);
    [this.table, this.numbers, this.held] = [new KeyTable(), [], new HeldValues()];
    let [number, place] = [0, 0];
    /** The start of a group that goes on in the next run. */
    let begun: unknown[] = [];
    for (const run of held.inOrder(places)) {
      const runStart = place;
      const endsInRun = () => number < ends.length && ends[number] <= runStart + run.length;
      while (endsInRun()) {
        const groups: unknown[][] = [];
        for (; groups.length < BATCH_LENGTH && endsInRun(); place = ends[number++])
          groups.push(run.slice(place - runStart, ends[number] - runStart));
        if (begun.length > 0) [groups[0], begun] = [append(begun, groups[0]), []];
        yield new PairBatch(keys.slice(number - groups.length, number), groups);
      }
      append(begun, run.slice(place - runStart));
      place = runStart + run.length;
    }
    this.task.hold(this, 0);
  }
}

/** A counting sort: the place of each value among all of them, and where each key's values end. */
function layOut(numbers: readonly Int32Array[], keys: number, values: number) {
  const ends = new Uint32Array(keys);
  for (const some of numbers) for (let i = 0; i < some.length; i++) ends[some[i]]++;
  for (let number = 0, start = 0; number < keys; number++) {
    const size = ends[number];
    ends[number] = start;
    start += size;
  }
  const places = new Uint32Array(values);
  let at = 0;
  for (const some of numbers) for (let i = 0; i < some.length; i++) places[at++] = ends[some[i]]++;
  return { places, ends };
}
