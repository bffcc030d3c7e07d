/** What the pages of applications ask their server for. Unlike /api/v1, this changes with the pages. */

export interface Paged<Row> {
  rows: Row[];
  total: number;
  /** From 1. */
  page: number;
  size: number;
}

/** Sent in place of any view while the application's log is being replayed. */
export interface Replaying {
  replaying: number;
}

export type AttemptStatus = 'RUNNING' | 'FINISHED' | 'FAILED' | 'INCOMPLETE';

export interface AttemptRow {
  id: string;
  attemptId?: string;
  /** `ID` or `ID/ATTEMPT`, escaped for a URL. */
  path: string;
  name: string;
  user: string;
  status: AttemptStatus;
  startedAt: number;
  duration?: number;
  size: number;
}

export interface Listing extends Paged<AttemptRow> {
  folder: string;
  /** Why the folder cannot be listed, if it cannot. */
  problem?: string;
  /** Logs that have been found but not yet looked at. */
  pending: number;
  unreadable: { total: number; files: { name: string; problem: string }[] };
}

export interface Overview extends AttemptRow {
  engine: string;
  /** Whether the log may still grow. */
  inProgress: boolean;
  attempts: AttemptRow[];
  problems: string[];
  /** Where a running application's pages will be once it has ended. */
  historyUrl?: string;
  counts: Record<'jobs' | 'stages' | 'tasks' | 'queries' | 'failures' | 'executors', number>;
  totals: Work;
}

export interface Work {
  taskTime: number;
  input: number;
  output: number;
  shuffleRead: number;
  shuffleWrite: number;
  spill: number;
}

export interface Finding {
  kind:
    | 'failure'
    | 'lost-executors'
    | 'skew'
    | 'straggler'
    | 'spill'
    | 'gc'
    | 'idle-executors'
    | 'too-few-partitions'
    | 'too-many-partitions'
    | 'recomputation';
  title: string;
  evidence: string[];
  /** What to change. Code is between backticks. */
  advice: string;
  stages: { id: number; attempt: number }[];
}

export interface Tally {
  tasks: number;
  done: number;
  active: number;
  failed: number;
}

export interface JobRow extends Tally {
  id: number;
  name: string;
  description?: string;
  group?: string;
  status: string;
  submittedAt?: number;
  duration?: number;
  stages: number;
  skippedStages: number;
}

export interface StageRow extends Tally, Work {
  id: number;
  attempt: number;
  name: string;
  operators: string;
  status: string;
  submittedAt?: number;
  duration?: number;
}

export interface Card {
  id: string;
  title: string;
  status?: string;
  note?: string;
  /** Relative to the application. */
  href?: string;
  tooltip?: string;
  /** A few lines of small print under the title. */
  detail?: string;
  lines: { label: string; value: string; cached?: boolean }[];
}

export interface Graph {
  cards: Card[];
  edges: { from: string; to: string }[];
  /** Cards left out of a graph that is too large to read. */
  omitted: number;
}

export interface JobView extends JobRow {
  failure?: string;
  query?: number;
  graph: Graph;
}

export type Unit = 'time' | 'bytes' | 'count';

export interface StageView extends StageRow {
  attempts: number[];
  jobIds: number[];
  failure?: string;
  details: string;
  graph: Graph;
  executors: (Work & { id: string; host: string; succeeded: number; failed: number; excluded: boolean })[];
  accumulators: { id: number; name: string; value: string }[];
}

/** Minimum, quartiles and maximum over the tasks that succeeded. */
export interface Spread {
  label: string;
  unit: Unit;
  values: number[];
}

export interface TaskRow extends Omit<Work, 'taskTime'> {
  id: number;
  index: number;
  attempt: number;
  speculative: boolean;
  status: string;
  executor: string;
  host: string;
  launchedAt: number;
  duration: number;
  gc: number;
  records: number;
  cause?: string;
}

export interface TaskView extends TaskRow {
  stageName: string;
  partition: number;
  locality: string;
  error?: string;
  logs: [name: string, url: string][];
  figures: { label: string; unit: Unit; value: number }[];
  accumulators: { id: number; name: string; update: string }[];
}

export interface Bar {
  task: number;
  stage: number;
  attempt: number;
  status: string;
  lane: number;
  from: number;
  to: number;
}

export interface TimelineRow {
  executor: string;
  host: string;
  from: number;
  to: number;
  lanes: number;
  bars: Bar[];
  /** In place of bars where those are too many: for each step, the share of its cores that were busy. */
  busy?: number[];
}

export interface Timeline {
  /** What is shown, and all that could be. */
  from: number;
  to: number;
  whole: [from: number, to: number];
  tasks: number;
  rows: TimelineRow[];
  omitted: number;
  /** For each of equal steps from `from` to `to`, the mean number of cores. */
  busy: number[];
  available: number[];
}

export interface ErrorGroup {
  cause: string;
  /** The whole text of the first. */
  text: string;
  firstAt: number;
  tasks: number;
  first?: { stage: number; attempt: number; task: number };
  stages: number[];
  executors: string[];
  failedJobs: number[];
}

export interface RddRow {
  id: number;
  name: string;
  site: string;
  level: string;
  partitions: number;
  cached: number;
  memory: number;
  disk: number;
}

export interface RddView extends RddRow {
  blocks: Paged<{ index: number; memory: number; disk: number; executors: string }>;
}

export interface ExecutorRow extends Work {
  id: string;
  host: string;
  status: string;
  reason?: string;
  cores: number;
  addedAt: number;
  active: number;
  succeeded: number;
  failed: number;
  gc: number;
  cacheUsed: number;
  cacheSize: number;
  peakMemory: number;
  logs: [name: string, url: string][];
}

export interface AccumulatorRow {
  id: number;
  name: string;
  value: string;
  stage: number;
  attempt: number;
  stages: number;
}

export interface PropertyRow {
  section: string;
  name: string;
  value: string;
}

export interface QueryRow {
  id: number;
  description: string;
  status: string;
  submittedAt: number;
  duration: number;
  jobIds: number[];
}

export interface QueryView extends QueryRow {
  failure?: string;
  planText: string;
  graph: Graph;
}

export interface StagePair {
  order: number;
  name: string;
  /** How much longer it took in the second run. */
  change?: number;
  a?: StageRow;
  b?: StageRow;
}

export interface Comparison {
  runs: [Overview, Overview];
  stages: Paged<StagePair>;
  settings: { name: string; a?: string; b?: string }[];
}
