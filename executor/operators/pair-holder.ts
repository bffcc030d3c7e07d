import type { Batch } from '../../core/codec/frames.ts';
import { type LazyColumn, listColumn } from '../../core/codec/lazy-column.ts';
import type { Flow } from '../pipeline/flow.ts';
import type { Sink } from '../pipeline/fuse.ts';
import type { Task } from '../task/task.ts';
import { HeldValues } from './held-values.ts';
import { fuelFor } from './size.ts';

/** An operator that needs all of its pairs, and only their keys, before it can give any. A subclass keeps the keys. */
export abstract class PairHolder implements Sink {
  readonly code = 'sink.keys.push(key); if (sink.values.push(value) === sink.fuel) sink.end();';
  abstract readonly takesPairs: string;
  /** Pairs that have come one by one, and wait to become columns. */
  keys: unknown[] = [];
  values: unknown[] = [];
  fuel = 1;
  protected held = new HeldValues();

  constructor(protected readonly task: Task) {}

  /** Gives the bytes that all the keys now take, with what it will cost to order them. */
  protected abstract takeKeys(keys: readonly unknown[]): number;

  protected abstract overflow(bytes: number): void;

  protected abstract batches(): Generator<Batch>;

  async run(input: Flow): Promise<Iterable<Batch>> {
    await input.drain(this);
    return this.batches();
  }

  takeColumns(keys: readonly unknown[], values: LazyColumn): void {
    this.end();
    const { held } = this;
    held.add(values, keys.length);
    const bytes = held.bytes + this.takeKeys(keys);
    this.fuel = fuelFor(held.length, bytes);
    if (!this.task.hold(this, bytes)) this.overflow(bytes);
  }

  end(): void {
    const { keys, values } = this;
    if (keys.length === 0) return;
    [this.keys, this.values] = [[], []];
    this.takeColumns(keys, listColumn(values));
  }
}
