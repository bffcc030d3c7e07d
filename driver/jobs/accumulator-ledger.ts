import type { Classes } from '../../core/codec/format.ts';
import { decodeRecords } from '../../core/codec/frames.ts';
import type { AccumulatorUpdate } from '../../core/messages.ts';
import { type AccumulatorV2, registrations } from '../../core/shared/accumulators.ts';
import { SpindleError } from '../../protocol/errors.ts';
import type { Job, TaskAttempt } from '../scheduler/model.ts';

/** What one task added to an accumulator that has a name. */
export interface NamedUpdate {
  id: number;
  name: string;
  update: unknown;
  value: unknown;
}

/** Merges what tasks add to accumulators, so that each partition counts once in a job, however often it is computed. */
export class AccumulatorLedger {
  /** Held weakly, so that a long-lived application that makes many does not keep them all. */
  private readonly accumulators = new Map<number, WeakRef<AccumulatorV2<never, unknown>>>();
  private readonly collected = new FinalizationRegistry((id: number) => this.accumulators.delete(id));
  private readonly counted = new WeakMap<Job, Set<string>>();
  private nextId = 0;

  constructor(private readonly classes: Classes) {}

  register(accumulator: AccumulatorV2<never, unknown>, name: string | undefined): void {
    if (registrations.has(accumulator))
      throw new SpindleError('BAD_ARGUMENT', 'This accumulator is registered already.');
    const id = this.nextId++;
    registrations.set(accumulator, { id, name });
    this.accumulators.set(id, new WeakRef(accumulator));
    this.collected.register(accumulator, id);
  }

  /** `jobs` are the active jobs that have the task's stage. */
  merge(
    jobs: readonly Job[],
    task: TaskAttempt,
    accepted: boolean,
    updates: readonly AccumulatorUpdate[],
  ): NamedUpdate[] {
    const named: NamedUpdate[] = [];
    for (const { block, frames } of updates) {
      if (block === undefined && !accepted) continue;
      if (!this.countOnce(jobs, block ?? `${task.attempt.stage.id}/${task.partition}`)) continue;
      for (const [id, added] of decodeRecords(frames, this.classes) as [number, AccumulatorV2<never, unknown>][]) {
        const accumulator = this.accumulators.get(id)?.deref();
        if (!accumulator) continue;
        accumulator.merge(added);
        const name = registrations.get(accumulator)?.name;
        if (name !== undefined) named.push({ id, name, update: added.value, value: accumulator.value });
      }
    }
    return named;
  }

  private countOnce(jobs: readonly Job[], what: string): boolean {
    const isNew = jobs.length > 0 && jobs.every((job) => !this.counted.get(job)?.has(what));
    for (const job of jobs) this.counted.set(job, (this.counted.get(job) ?? new Set<string>()).add(what));
    return isNew;
  }
}
