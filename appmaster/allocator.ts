import type { ExecutorNeeds, MasterToDriver } from '../protocol/messages/application.ts';
import type { ContainerExit, Grant } from '../protocol/messages/internal.ts';
import { ExitStatus } from '../protocol/yarn.ts';
import type { Position } from './cluster-link.ts';

/** Exits that say nothing about the application. They count against no limit. */
const BLAMELESS: number[] = [
  ExitStatus.ABORTED,
  ExitStatus.DISKS_FAILED,
  ExitStatus.PREEMPTED,
  ExitStatus.KILLED_BY_RM,
];

export interface AllocatorOutput {
  launch(executorId: string, grant: Grant): void;
  tell(message: MasterToDriver): void;
}

/** Keeps as many executors as the driver wants, replacing those that are lost. It does no I/O. */
export class Allocator {
  private wanted = 0;
  private granted = 0;
  private failures = 0;
  /** Executor ids by container id. */
  private readonly executors = new Map<string, string>();
  /** Containers given back, until the RM says that they are gone. */
  private readonly releasing = new Set<string>();

  constructor(
    private readonly needs: ExecutorNeeds,
    private readonly output: AllocatorOutput,
    private launched = 0,
  ) {}

  position(): Omit<Position, 'progress'> {
    const missing = Math.max(0, this.wanted - this.executors.size);
    return {
      asks: [{ id: 0, resources: this.needs.resources, total: this.granted + missing }],
      release: [...this.releasing],
    };
  }

  want(executors: number): void {
    if (this.failures < this.needs.maxFailures) this.wanted = executors;
  }

  /** Gives executors back. With `failure`, the driver has given them up, and each counts as lost. */
  release(executorIds: readonly string[], failure?: string): void {
    for (const [containerId, executorId] of this.executors) {
      if (!executorIds.includes(executorId)) continue;
      this.executors.delete(containerId);
      this.releasing.add(containerId);
      if (failure !== undefined) this.failed(executorId, failure);
    }
  }

  releaseAll(): void {
    this.wanted = 0;
    this.release([...this.executors.values()]);
  }

  grant(grant: Grant): void {
    this.granted += 1;
    if (this.executors.size >= this.wanted) {
      this.releasing.add(grant.id);
      return;
    }
    const executorId = String(++this.launched);
    this.executors.set(grant.id, executorId);
    this.output.launch(executorId, grant);
  }

  exited({ id, exitStatus, diagnostics }: ContainerExit): void {
    this.releasing.delete(id);
    const executorId = this.executors.get(id);
    if (executorId === undefined) return;
    this.executors.delete(id);
    const causedByApplication = !BLAMELESS.includes(exitStatus);
    const reason = `Container ${id} ended with status ${exitStatus}. ${diagnostics}`.trim();
    if (exitStatus === ExitStatus.ABORTED) this.output.tell({ type: 'node-lost', executorId });
    this.output.tell({ type: 'executor-exited', executorId, reason, causedByApplication });
    if (causedByApplication) this.failed(executorId, reason);
  }

  private failed(executorId: string, reason: string): void {
    if (++this.failures !== this.needs.maxFailures) return;
    this.wanted = 0;
    const message =
      `${this.failures} executors were lost, which is the limit (spark.executor.maxNumFailures). ` +
      `The last was executor ${executorId}: ${reason}`;
    this.output.tell({ type: 'fatal', code: 'TOO_MANY_EXECUTOR_FAILURES', message });
  }
}
