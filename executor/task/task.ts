import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Snapshot } from '../../core/closure/snapshot.ts';
import { decodeRecords, encodeRecords, FrameEncoder } from '../../core/codec/frames.ts';
import { HEAP_COST } from '../../core/memory-plan.ts';
import { type AccumulatorUpdate, type ExecutorSetup, newTaskMetrics } from '../../core/messages.ts';
import type { StagePlan, TaskSpec } from '../../core/plan.ts';
import { type AccumulatorV2, registrations } from '../../core/shared/accumulators.ts';
import type { TaskHost } from '../../core/shared/task-host.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { MB } from '../../protocol/units.ts';
import type { ExecutorPlace } from '../thread-protocol.ts';
import type { BroadcastValues } from './broadcast-values.ts';
import { ClosureRestorer, type CodeStore } from './closures.ts';
import type { Host } from './host.ts';

/** The main thread hears of a task's memory in steps of this size. */
const RESERVATION_STEP = 4 * MB;

/** Each holder may keep this share of the budget, however much the others have. */
const GUARANTEED_SHARE = 0.15;

/** What outlives a task in its thread. */
export interface ThreadState {
  setup: ExecutorSetup;
  settings: Settings;
  place: ExecutorPlace;
  host: Host;
  code: CodeStore;
  broadcasts: BroadcastValues;
}

/** One attempt at one partition, and everything that it holds. */
export class Task implements TaskHost {
  readonly metrics = newTaskMetrics();
  readonly classes: ClosureRestorer;
  readonly host: Host;
  /** Updates made in computing cached blocks. These count even if the task goes on to fail. */
  readonly blockUpdates: AccumulatorUpdate[] = [];
  /** Set by the shuffle reader, so that it fails the task even if user code catches it. */
  fetchFailure: Error | undefined;
  private readonly accumulators = new Map<number, AccumulatorV2>();
  private readonly held = new Map<object, number>();
  private readonly cleanUps: (() => void)[] = [];
  private reserved = 0;
  /** Bytes held by the operators around the cached partition that is being computed. */
  private outside = 0;

  constructor(
    readonly spec: TaskSpec,
    readonly plan: StagePlan,
    readonly thread: ThreadState,
  ) {
    this.host = thread.host;
    const accumulator = (id: number, zero: () => unknown) => {
      const local = this.accumulators.get(id) ?? (zero() as AccumulatorV2);
      this.accumulators.set(id, local);
      registrations.set(local, { id, name: undefined });
      return local;
    };
    this.classes = new ClosureRestorer(
      thread.code,
      { broadcast: (id) => thread.broadcasts.handle(id), accumulator },
      plan.classes,
    );
  }

  get settings(): Settings {
    return this.thread.settings;
  }

  get scratchDir(): string {
    return this.thread.place.scratchDir;
  }

  get nativeMemory(): number {
    const { memory, cores } = this.thread.setup;
    return Math.floor(memory.pool / cores);
  }

  throwIfKilled(): void {
    this.host.throwIfKilled();
  }

  uninterrupted<T>(work: () => Promise<T>, interrupt: () => void): Promise<T> {
    return this.host.uninterrupted(work, interrupt);
  }

  encode(records: Iterable<unknown>): Uint8Array[] {
    return encodeRecords(records, this.classes);
  }

  decode(frames: Iterable<Uint8Array>): unknown[] {
    return decodeRecords(frames, this.classes);
  }

  restore<T>(snapshot: Snapshot): T {
    const start = performance.now();
    const value = this.classes.restore(snapshot) as T;
    this.metrics.deserializeTime += performance.now() - start;
    return value;
  }

  /** For shuffle and spill files. */
  encoder(): FrameEncoder {
    return new FrameEncoder(this.classes, this.thread.settings.get('spark.shuffle.compress'));
  }

  /** Notes that `holder` now has this many live bytes. False means that it must spill. */
  hold(holder: object, bytes: number): boolean {
    this.held.set(holder, bytes);
    let total = 0;
    for (const each of this.held.values()) total += each;
    this.metrics.peakMemory = Math.max(this.metrics.peakMemory, Math.round(total));
    const reservation = Math.floor((total * HEAP_COST) / RESERVATION_STEP) * RESERVATION_STEP;
    if (reservation !== this.reserved) this.host.start('reserve', reservation);
    this.reserved = reservation;
    if (bytes === 0) this.held.delete(holder);
    const budget = this.thread.setup.memory.taskBudget;
    return total - this.outside <= budget || bytes <= GUARANTEED_SHARE * budget;
  }

  scratchFile(): string {
    const file = join(this.thread.place.scratchDir, `task-${this.spec.taskId}-${this.cleanUps.length}`);
    this.onEnd(() => rmSync(file, { force: true, recursive: true }));
    return file;
  }

  onEnd(cleanUp: () => void): void {
    this.cleanUps.push(cleanUp);
  }

  end(): void {
    for (const cleanUp of this.cleanUps.splice(0).reverse()) cleanUp();
  }

  /**
   * Computes a cached partition as if it were a task by itself. It has the whole budget, so it spills alike, and has
   * the same order, whichever stage computes it. What it adds to accumulators is reported under `block`.
   */
  async computingBlock(block: string, compute: () => Promise<void>): Promise<void> {
    const before = this.takeUpdates();
    const { outside } = this;
    this.outside = [...this.held.values()].reduce((total, bytes) => total + bytes, 0);
    await compute();
    this.outside = outside;
    const added = this.takeUpdates();
    if (added.length > 0) this.blockUpdates.push({ block, frames: encodeRecords(added, this.classes) });
    for (const [id, earlier] of before) this.accumulators.get(id)?.merge(earlier);
  }

  ownUpdates(): AccumulatorUpdate[] {
    const added = this.takeUpdates();
    return added.length > 0 ? [{ frames: encodeRecords(added, this.classes) }] : [];
  }

  private takeUpdates(): [number, AccumulatorV2][] {
    const changed = [...this.accumulators].filter(([, accumulator]) => !accumulator.isZero());
    return changed.map(([id, accumulator]) => {
      const copy = accumulator.copy();
      accumulator.reset();
      return [id, copy];
    });
  }
}
