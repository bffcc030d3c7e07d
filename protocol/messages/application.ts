/**
 * What the processes of one application hand each other: through the environment at their start, then over channels.
 * Both ends run the same build and have proved the application's secret, so these are typed but not parsed again.
 */
import type { Address } from '../listen.ts';
import type { Resources } from '../resources.ts';
import type { Properties } from '../settings/settings.ts';
import type { LocalResource } from './yarn.ts';

export const MASTER_ENV = 'SPINDLE_MASTER_SPEC';
export const DRIVER_ENV = 'SPINDLE_DRIVER_SPEC';
export const EXECUTOR_ENV = 'SPINDLE_EXECUTOR_SPEC';

/** Link names in a container's folder. */
export const PACKAGES_LINK = 'node_modules';
/** Beside a bundle, this leads to the running Spindle. */
export const RUNTIME_LINK = '__spindle_runtime__';

/** The log file in which a cluster-mode driver writes its progress bar, one state a line. */
export const PROGRESS_LOG = 'progress';

/** The user's program, as `submit` was given it. */
export interface UserProgram {
  /** The bundle to load. In cluster mode, relative to the container's folder. */
  bundle: string;
  /** The file that the user named, for `process.argv[1]`. */
  file: string;
  args: string[];
  /** `--class`: an export to call with the arguments. */
  exportName?: string;
  /** Where `submit` ran. */
  cwd: string;
}

export interface MasterSpec {
  build: string;
  secret: string;
  properties: Properties;
  /** @internal What executors need in their folders. Its type is zod's, which users of our declarations lack. */
  executorResources: Record<string, LocalResource>;
  /** Present in cluster mode. */
  program?: UserProgram;
  /** Present in client mode: where the driver listens. */
  client?: Address;
}

export interface DriverSpec {
  program: UserProgram;
  properties: Properties;
  /** Client mode: the npm packages that the bundle imports, by name, with their folders. */
  packages?: Record<string, string>;
  /** Cluster mode: the AM that started this driver. */
  master?: {
    address: Address;
    secret: string;
    applicationId: string;
    attempt: number;
    folder: string;
    logDir: string;
    logUrls: Record<string, string>;
  };
}

export interface ExecutorSpec {
  build: string;
  id: string;
  secret: string;
  driver: Address;
  containerId: string;
  logUrls: Record<string, string>;
  /** The NodeManager, where it serves shuffle files. Without it, the executor serves its own. */
  shuffleService?: Address;
}

export interface ExecutorNeeds {
  resources: Resources;
  environment: Record<string, string>;
  /** Lost executors after which the application fails. */
  maxFailures: number;
}

/** How an application ended, as its driver sees it. */
export interface Verdict {
  finalStatus: 'SUCCEEDED' | 'FAILED' | 'KILLED';
  diagnostics: string;
}

export type DriverToMaster =
  /** `launched` counts the executors of earlier attempts, whose ids are taken. */
  | { type: 'hello'; driver: Address; uiUrl?: string; executor: ExecutorNeeds; launched: number }
  /** The number of executors wanted now. Lowering it cancels asks; only `release` stops running executors. */
  | { type: 'want'; executors: number }
  | { type: 'release'; executorIds: string[]; failure?: string }
  | { type: 'progress'; fraction: number }
  /** The context was stopped. The application goes on until `finish`, or until its driver exits. */
  | { type: 'stopped' }
  | { type: 'finish'; verdict: Verdict };

export type MasterToDriver =
  /** Sent before the executor is started. Ids count up from 1. */
  | { type: 'executor-launched'; executorId: string }
  /** Comes before the exit of an executor whose node the RM has given up. */
  | { type: 'node-lost'; executorId: string }
  | { type: 'executor-exited'; executorId: string; reason: string; causedByApplication: boolean }
  /** Why some executors are not granted. Empty once all are. */
  | { type: 'waiting'; reason: string }
  /** No executor will ever come. */
  | { type: 'fatal'; code: string; message: string };
