import { hostPort } from '../../protocol/listen.ts';
import type { ExecutorInfo, SchedulerRules } from './model.ts';

/** A machine may run several of our NodeManagers, each with a disk of its own. */
export const nodeOf = ({ host, shuffleServer, servesOwnShuffle }: ExecutorInfo): string =>
  shuffleServer && !servesOwnShuffle ? hostPort(shuffleServer) : host;

interface Conduct {
  successes: number;
  /** Tasks since its last success that failed here and then succeeded on another node. */
  failedTasks: number;
  /** Stage attempts that could not read its files. A success does not clear these: writing them was a success. */
  lostOutputs: number;
  excludedUntil: number;
}

/** A task's failure, which is held against the node only if the task goes on to succeed elsewhere. */
export interface Suspicion {
  executor: ExecutorInfo;
  successes: number;
}

/** Judges which nodes keep failing. A task that fails everywhere, or on any first attempt, is held against none. */
export class NodeHealth {
  private readonly records = new Map<string, Conduct>();

  constructor(
    private readonly rules: SchedulerRules['exclusion'],
    private readonly excluded: (node: string, why: string) => void,
  ) {}

  excludedUntil(executor: ExecutorInfo): number {
    return this.records.get(nodeOf(executor))?.excludedUntil ?? 0;
  }

  suspect(executor: ExecutorInfo): Suspicion {
    return { executor, successes: this.recordOf(executor).successes };
  }

  succeeded(executor: ExecutorInfo, earlier: readonly Suspicion[], now: number): void {
    const own = this.recordOf(executor);
    own.successes += 1;
    own.failedTasks = 0;
    for (const suspicion of earlier) {
      const record = this.recordOf(suspicion.executor);
      if (record.successes === suspicion.successes)
        this.judge(suspicion.executor, ++record.failedTasks, 'tasks failed on it and succeeded elsewhere', now);
    }
  }

  lostOutput(executor: ExecutorInfo, now: number): void {
    this.judge(executor, ++this.recordOf(executor).lostOutputs, 'stage attempts could not read its shuffle files', now);
  }

  private judge(executor: ExecutorInfo, failures: number, what: string, now: number): void {
    const record = this.recordOf(executor);
    if (!this.rules || failures < this.rules.maxFailures || record.excludedUntil > now) return;
    Object.assign(record, { failedTasks: 0, lostOutputs: 0, excludedUntil: now + this.rules.timeoutMs });
    this.excluded(nodeOf(executor), `${failures} ${what}`);
  }

  private recordOf(executor: ExecutorInfo): Conduct {
    const record = this.records.get(nodeOf(executor)) ?? {
      successes: 0,
      failedTasks: 0,
      lostOutputs: 0,
      excludedUntil: 0,
    };
    this.records.set(nodeOf(executor), record);
    return record;
  }
}
