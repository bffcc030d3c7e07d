/** What the driver and an executor say to each other. */
import type { ErrorReport } from '../protocol/errors.ts';
import type { Address } from '../protocol/listen.ts';
import type { Properties } from '../protocol/settings/settings.ts';
import type { MemoryPlan } from './memory-plan.ts';
import type { TaskSpec } from './plan.ts';
import type { BroadcastData } from './shared/broadcast.ts';
import type { StorageLevel } from './storage-level.ts';

/** Times are in milliseconds. */
export const newTaskMetrics = () => ({
  deserializeTime: 0,
  runTime: 0,
  gcTime: 0,
  resultSize: 0,
  peakMemory: 0,
  memoryBytesSpilled: 0,
  diskBytesSpilled: 0,
  inputBytes: 0,
  inputRecords: 0,
  outputBytes: 0,
  outputRecords: 0,
  shuffleLocalBlocks: 0,
  shuffleLocalBytes: 0,
  shuffleRemoteBlocks: 0,
  shuffleRemoteBytes: 0,
  shuffleFetchWaitTime: 0,
  shuffleRecordsRead: 0,
  shuffleBytesWritten: 0,
  shuffleRecordsWritten: 0,
  shuffleWriteTime: 0,
});
export type TaskMetrics = ReturnType<typeof newTaskMetrics>;

/** With `wholeServer`, the server did not answer; otherwise this one output is missing or damaged. */
export interface UnreadOutput {
  map: number;
  name: string | undefined;
  wholeServer: boolean;
}

export type TaskOutcome =
  | { type: 'records'; frames: Uint8Array[] }
  /** `sizes` has the bytes for each reduce partition. */
  | { type: 'map-output'; name: string; sizes: Float64Array }
  /** With `final`, another attempt would fail in the same way. */
  | { type: 'error'; error: ErrorReport; final: boolean }
  /** `outputs` has all that the task could not read, and the other fields describe the first. */
  | { type: 'fetch-failed'; shuffle: number; map: number; name?: string; message: string; outputs: UnreadOutput[] }
  | { type: 'killed' };

/** What a task added to accumulators. */
export interface AccumulatorUpdate {
  /** The cached partition in whose making it was added. That counts once a job, whichever task makes it. */
  block?: string;
  /** Frames of `[id, accumulator]` records. */
  frames: Uint8Array[];
}

export interface TaskReport {
  taskId: number;
  outcome: TaskOutcome;
  metrics: TaskMetrics;
  updates: AccumulatorUpdate[];
}

export interface BlockStatus {
  level: StorageLevel;
  memorySize: number;
  diskSize: number;
}

export interface ExecutorSetup {
  applicationId: string;
  /** Tells this driver's files from those of earlier attempts. */
  attempt: number;
  properties: Properties;
  cores: number;
  memory: MemoryPlan;
}

export interface ExecutorRegistration {
  id: string;
  host: string;
  /** Where other executors read its cached blocks, and its map outputs. Absent in local mode. */
  blockServer?: Address;
  shuffleServer?: Address;
  containerId?: string;
  logUrls: Record<string, string>;
}

export type DriverToExecutor =
  | { type: 'setup'; setup: ExecutorSetup }
  /** The block servers of the other executors, for replicas. */
  | { type: 'peers'; peers: Address[] }
  /** Whoever waits for this server need wait no longer. */
  | { type: 'server-lost'; server: Address }
  /** `plan` is a serialised StagePlan. */
  | { type: 'stage'; stageKey: string; plan: Uint8Array }
  | { type: 'launch'; task: TaskSpec }
  | { type: 'kill'; taskId: number }
  | { type: 'broadcast'; id: number; data: BroadcastData | undefined }
  | { type: 'drop-stage'; stageKey: string }
  | { type: 'drop-rdd' | 'drop-shuffle' | 'drop-broadcast'; id: number };

export type ExecutorToDriver =
  | { type: 'register'; registration: ExecutorRegistration }
  | { type: 'heartbeat'; residentBytes: number }
  | { type: 'task-ended'; report: TaskReport }
  /** Without `status`, the block is gone. */
  | { type: 'block'; block: string; status?: BlockStatus }
  | { type: 'need-broadcast'; id: number };
