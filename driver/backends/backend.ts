import type { ModuleRoot } from '../../core/closure/modules.ts';
import type { MemoryPlan } from '../../core/memory-plan.ts';
import type { Verdict } from '../../protocol/messages/application.ts';
import type { Resources } from '../../protocol/resources.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import type { ApplicationIdentity } from '../events/application-events.ts';
import type { ExecutorChannel } from '../jobs/executors.ts';
import type { AllocationRules } from '../scheduler/allocation.ts';

export interface BackendListener {
  /** Called once, before any executor connects. Without `identity`, no cluster has named the application. */
  identified(identity: ApplicationIdentity | undefined): void;
  connected(channel: ExecutorChannel): void;
  executorExited(id: string, reason: string, causedByApplication: boolean): void;
  /** The node of this executor has gone, with its shuffle files. */
  nodeLost(executorId: string): void;
  /** Every executor has gone, through no fault of the application's, and others will come. */
  executorsLost(reason: string): void;
  /** No job can run any more. */
  failed(error: unknown): void;
}

/** The address by which others reach a driver, and the one that it binds. */
export interface DriverAddresses {
  host: string;
  bind: string;
}

export async function driverAddresses(
  settings: Settings,
  otherwise: () => string | Promise<string>,
): Promise<DriverAddresses> {
  const host = settings.get('spark.driver.host') ?? (await otherwise());
  return { host, bind: settings.get('spark.driver.bindAddress') ?? host };
}

/** Where executors come from. The schedulers work alike on all of them. */
export interface Backend {
  /** The executors that it sets out to get, and the cores and memory of each. */
  readonly executors: number;
  readonly cores: number;
  /** Present if their number follows the work. */
  readonly allocation?: AllocationRules;
  readonly memory: MemoryPlan;
  readonly defaultParallelism: number;
  readonly maxTaskFailures: number;
  readonly addresses: Promise<DriverAddresses>;
  /** Holds `--files` for the driver. */
  readonly filesFolder: string;
  /** The package folders that executors have under other paths. */
  readonly moduleRoots: ModuleRoot[];
  start(listener: BackendListener, uiUrl: Promise<string | undefined>): Promise<void>;
  /** Changes how many executors to have. Lowering it stops none. */
  want(executors: number): void;
  /** Gives an executor back. With `failure`, it counts as lost. */
  release(executorId: string, failure?: string): void;
  progress(fraction: number): void;
  /** Frees the executors. */
  stop(): Promise<void>;
  /** Tells the cluster how the application ended. What it does before its first `await` must do if the process exits. */
  finish(verdict: Verdict): Promise<void>;
}

export const executorResources = (settings: Settings): Resources => ({
  memory: settings.get('spark.executor.memory') + settings.get('spark.executor.memoryOverhead'),
  vCores: settings.get('spark.executor.cores'),
});
