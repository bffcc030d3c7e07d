import type { TaskOutcome } from '../../core/messages.ts';
import type { ErrorReport } from '../../protocol/errors.ts';
import type { Address } from '../../protocol/listen.ts';

/** Where a task's data is. */
export interface Preference {
  executors: readonly string[];
  hosts: readonly string[];
}

/** A stage as the lineage defines it. The schedulers know nothing else about RDDs. */
export interface StageGraph {
  /** The shuffle that it writes. Undefined for a stage that gives results. */
  readonly shuffle: number | undefined;
  readonly partitions: number;
  /** The stages whose shuffles it can read. */
  parents(): readonly StageGraph[];
  /** Those of them that it would read now, given what is cached. */
  needs(): readonly StageGraph[];
  prefers(partition: number): Preference;
}

export interface Stage {
  readonly id: number;
  readonly graph: StageGraph;
  /** The active jobs that list it. */
  readonly jobs: Set<Job>;
  /** Parents that a task has failed to read. They are needed, whatever the cache promises. */
  readonly unread: Set<StageGraph>;
  attempts: number;
  /** Attempts that ended in a failed fetch since one of its tasks last succeeded. */
  fetchFailures: number;
  /** At most one attempt launches tasks. Tasks of earlier ones may still be running, and their results count. */
  active: StageAttempt | undefined;
}

export interface Job {
  readonly id: number;
  /** Its last stage. If that writes a shuffle, the job ends when the shuffle is complete. */
  readonly result: Stage;
  /** Every stage of its lineage, the finished ones too. */
  readonly stages: Map<StageGraph, Stage>;
  /** Partitions of the last stage that have no result yet. */
  readonly unfinished: Set<number>;
}

export interface StageAttempt {
  readonly stage: Stage;
  readonly number: number;
  /** The partitions that it set out to compute. */
  readonly partitions: readonly number[];
}

export type Locality = 'PROCESS_LOCAL' | 'NODE_LOCAL' | 'ANY';

export interface TaskAttempt {
  readonly id: number;
  readonly attempt: StageAttempt;
  readonly partition: number;
  /** Its place in the attempt's partitions. */
  readonly index: number;
  /** 0 for the first try at the partition in this stage attempt. */
  readonly number: number;
  readonly executor: ExecutorInfo;
  readonly locality: Locality;
  readonly speculative: boolean;
  readonly launchedAt: number;
  /** Undefined while it waits on its executor behind another task. */
  startedAt: number | undefined;
  /** Why we have asked for it to stop. */
  killed: string | undefined;
}

export interface ExecutorInfo {
  readonly id: string;
  readonly host: string;
  readonly cores: number;
  readonly shuffleServer: Address | undefined;
  /** Whether its map outputs die with it. */
  readonly servesOwnShuffle: boolean;
}

export type TaskEnd = TaskOutcome | { type: 'executor-lost'; reason: string; causedByApplication: boolean };

export type JobFailure =
  | { type: 'task'; task: TaskAttempt; failures: number; cause: ErrorReport }
  | { type: 'fetch'; stage: Stage; message: string }
  | { type: 'cancelled'; reason: unknown };

/** What the shell around the schedulers must do or record, in order. */
export type Command =
  | { type: 'job-started'; job: Job }
  | { type: 'job-ended'; job: Job; failure?: JobFailure }
  | { type: 'stage-started'; attempt: StageAttempt }
  | { type: 'stage-ended'; attempt: StageAttempt; failure?: JobFailure }
  | { type: 'node-excluded'; node: string; executors: string[]; why: string }
  /** No task of the attempt is left anywhere. */
  | { type: 'stage-drained'; attempt: StageAttempt }
  | { type: 'launch' | 'kill' | 'task-started'; task: TaskAttempt }
  /** `accepted` marks the one success that counts for its partition. */
  | { type: 'task-ended'; task: TaskAttempt; end: TaskEnd; accepted: boolean };

export interface SchedulerRules {
  maxTaskFailures: number;
  maxStageAttempts: number;
  localityWaitMs: number;
  speculation?: { quantile: number; multiplier: number; minRuntimeMs: number };
  exclusion?: { maxFailures: number; timeoutMs: number };
}
