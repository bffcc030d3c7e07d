/**
 * What an event log says of one attempt of an application. The counts follow Spark's own, so that /api/v1 agrees.
 * All of it is plain data, and is stored as it is: a change to these types needs a new version of the index.
 */
import type { z } from 'zod';
import type { applicationEvents } from '../events/application.ts';
import type { Peaked } from '../events/metrics.ts';
import type { Plan, RddInfo, StageInfo } from '../events/work.ts';
import { type TaskBlock, TaskTable } from './task-table.ts';
import { Tracked } from './tracked.ts';

export type Pairs = [name: string, value: string][];

export interface Attempt {
  id: string;
  attemptId?: string;
  name: string;
  user: string;
  version: string;
  startedAt: number;
  end?: { at: number; exitCode?: number };
}

export interface TaskCounts {
  active: number;
  succeeded: number;
  failed: number;
  killed: number;
}

export interface Progress extends TaskCounts {
  /** Partitions with a successful task. Fewer than `succeeded` if some succeeded twice. */
  done: number;
  /** By stage id, a bit for each partition that counts in `done`. */
  doneBits: Map<number, number[]>;
  killReasons: Map<string, number>;
}

export interface Job extends Progress {
  id: number;
  name: string;
  description?: string;
  group?: string;
  tags: string[];
  query?: number;
  status: 'RUNNING' | 'SUCCEEDED' | 'FAILED';
  failure?: string;
  submittedAt?: number;
  completedAt?: number;
  stageIds: number[];
  tasks: number;
  skippedTasks: number;
  activeStages: number;
  failedStages: number;
  completedStages: Set<number>;
  skippedStages: Set<number>;
}

/** What one executor did in one stage. */
export interface Share extends Omit<TaskCounts, 'active'>, Peaked {
  taskTime: number;
  metrics: number[];
  excluded: boolean;
}

export interface Stage extends Progress, Peaked {
  info: StageInfo;
  status: 'PENDING' | 'ACTIVE' | 'COMPLETE' | 'FAILED' | 'SKIPPED';
  description?: string;
  pool: string;
  jobIds: number[];
  firstLaunchAt?: number;
  metrics: number[];
  shares: Map<string, Share>;
  speculation?: TaskCounts & { started: number };
}

export interface Executor extends TaskCounts, Peaked {
  id: string;
  host: string;
  hostPort?: string;
  addedAt: number;
  removed?: { at: number; reason?: string };
  cores: number;
  slots: number;
  profile: number;
  logs: Pairs;
  attributes: Pairs;
  resources: Record<string, { name: string; addresses: string[] }>;
  started: number;
  /** The id of the last of the tasks that were first on each of its cores. */
  lastFirstTask?: number;
  taskTime: number;
  metrics: number[];
  excluded: boolean;
  excludedInStages: Set<number>;
  maxMemory: number;
  /** Logs of old versions of Spark do not split the memory for the cache. */
  heaps?: { on: number; off: number };
  /** The blocks that it holds, by name. */
  blocks: Map<string, { memory: number; disk: number; offHeap: boolean }>;
}

export interface MetricTotal {
  sum: number;
  count: number;
  min: number;
  median: number;
  max: number;
}

/** One SQL metric. Its tasks' values are kept only until the query and its jobs have ended. */
export interface QueryMetric {
  /** By stage id, how many tasks the stage has, and the values of those that reported one. */
  byStage: Map<number, { tasks: number; values: number[] }>;
  fromDriver?: number;
  total?: MetricTotal;
  /** The task with the highest value. */
  highest?: { value: number; stage: number; attempt: number; task: number };
}

export interface Query {
  id: number;
  rootId: number;
  uuid?: string;
  description: string;
  planText: string;
  plan: Plan;
  settings: Pairs;
  submittedAt: number;
  completedAt?: number;
  failure?: string;
  jobIds: number[];
  metrics: Map<number, QueryMetric>;
}

type Parsed<Name extends keyof typeof applicationEvents> = z.output<(typeof applicationEvents)[Name]>;

/** The parts of an application that stay small, and are stored as one. */
export interface Outline {
  version: string;
  attempt?: Attempt;
  /** The latest time that any event has named. */
  latestAt: number;
  environment?: Parsed<'EnvironmentUpdate'>;
  profiles: Map<number, Parsed<'ResourceProfileAdded'>>;
  processes: Map<string, Parsed<'MiscellaneousProcessAdded'>>;
  driver?: { logs: Pairs; attributes: Pairs };
  executors: Map<string, Executor>;
  persisted: Map<number, RddInfo>;
  runningJobs: Set<number>;
  /** Keys of the stages that can still change: those not ended, and those ended with tasks still running. */
  openStages: Set<string>;
  /** By task id, its row. */
  runningTasks: Map<number, number>;
}

export const stageKey = (id: number, attempt: number): string => `${id}.${attempt}`;

export const noTasks = (): TaskCounts => ({ active: 0, succeeded: 0, failed: 0, killed: 0 });

/** A stored part of an application. */
export type Part = [kind: string, key: string | number, value: unknown];

export class Application {
  outline: Outline = {
    version: '',
    latestAt: 0,
    profiles: new Map(),
    processes: new Map(),
    executors: new Map(),
    persisted: new Map(),
    runningJobs: new Set(),
    openStages: new Set(),
    runningTasks: new Map(),
  };
  readonly jobs = new Tracked<number, Job>();
  readonly stages = new Tracked<string, Stage>();
  readonly queries = new Tracked<number, Query>();
  readonly tasks = new TaskTable();
  /** By stage key. Not stored: it follows from `tasks`. */
  private readonly rows = new Map<string, { rows: number[]; highestId: number; isSorted: boolean }>();

  /** In order of task id. */
  rowsOf({ info }: Stage): readonly number[] {
    const filed = this.rows.get(stageKey(info.id, info.attempt));
    if (filed?.isSorted === false) {
      const { rows } = filed;
      const ids = this.tasks.numbers('id', rows);
      filed.rows = [...rows.keys()].sort((a, b) => ids[a] - ids[b]).map((at) => rows[at]);
      filed.isSorted = true;
    }
    return filed?.rows ?? [];
  }

  /** Enters a task's row under its stage. */
  file(key: string, row: number): void {
    const id = this.tasks.number('id', row);
    let filed = this.rows.get(key);
    if (!filed) this.rows.set(key, (filed = { rows: [], highestId: id, isSorted: true }));
    filed.rows.push(row);
    if (id < filed.highestId) filed.isSorted = false;
    else filed.highestId = id;
  }

  /** In order of id and attempt. */
  sortedStages(): Stage[] {
    return this.stages.values().sort((a, b) => a.info.id - b.info.id || a.info.attempt - b.info.attempt);
  }

  setting(name: string): string | undefined {
    return this.outline.environment?.['Spark Properties'].find(([key]) => key === name)?.[1];
  }

  /** Our version, if the log is one of ours. */
  get spindleVersion(): string | undefined {
    return this.outline.environment?.['System Properties'].find(([key]) => key === 'spindle.version')?.[1];
  }

  /** The parts that have changed since this was last called. */
  takeChanges(): Part[] {
    const changes: Part[] = [['outline', 0, this.outline]];
    for (const [kind, tracked] of Object.entries(this.tracked()))
      for (const [key, value] of tracked.takeChanges()) changes.push([kind, key, value]);
    return changes;
  }

  /** Takes back a stored part. Blocks of tasks must come in their order. */
  restore([kind, key, value]: Part): void {
    if (kind === 'outline') this.outline = value as Outline;
    else this.tracked()[kind].all.set(key, value);
    if (kind !== 'tasks') return;
    let [stage, attempt, name] = [-1, -1, ''];
    for (let end = this.tasks.length, row = end - (value as TaskBlock).length; row < end; row++) {
      if (stage !== this.tasks.number('stage', row) || attempt !== this.tasks.number('stageAttempt', row))
        name = stageKey((stage = this.tasks.number('stage', row)), (attempt = this.tasks.number('stageAttempt', row)));
      this.file(name, row);
    }
  }

  private tracked(): Record<string, Tracked<string | number, unknown>> {
    return { job: this.jobs, stage: this.stages, query: this.queries, tasks: this.tasks.blocks };
  }
}

/** For each kind of event in a table of schemas, what it does to an application. */
export type Handlers<Events extends Record<string, z.ZodType>> = {
  [Name in keyof Events]: (app: Application, event: z.output<Events[Name]>) => void;
};

export function noteTime({ outline }: Application, at: number | undefined): void {
  if (at !== undefined && at > outline.latestAt) outline.latestAt = at;
}
