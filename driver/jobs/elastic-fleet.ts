import type { Application } from '../application.ts';
import { Allocation, type AllocationRules, type Workload } from '../scheduler/allocation.ts';

/** The shell around dynamic allocation. */
export class ElasticFleet {
  private readonly allocation: Allocation;
  private timer: NodeJS.Timeout | undefined;
  private scheduled = false;

  constructor(
    private readonly app: Application,
    rules: AllocationRules,
  ) {
    this.allocation = new Allocation(rules);
  }

  /** Call it after each change in the scheduler. Changes that come together are reviewed once. */
  changed(): void {
    if (!this.scheduled) queueMicrotask(() => this.review());
    this.scheduled = true;
  }

  private review(): void {
    const { app, allocation } = this;
    this.scheduled = false;
    clearTimeout(this.timer);
    if (app.isStopped) return;
    const [now, before] = [Date.now(), allocation.target];
    const { release, wakeAt } = allocation.review(this.workload(), now);
    // The lower target goes first, or the AM would replace what is given back.
    if (allocation.target !== before) app.backend.want(allocation.target);
    for (const id of release) {
      app.backend.release(id);
      app.executors.retire(id);
    }
    if (wakeAt < Infinity) this.timer = setTimeout(() => this.review(), Math.min(wakeAt - now, 2 ** 30)).unref();
  }

  private workload(): Workload {
    const { dag, blocks } = this.app;
    const slots = [...dag.tasks.executors.values()];
    const running = slots.reduce((total, { info, tasks }) => total + Math.min(info.cores, tasks.length), 0);
    const pending = [...dag.tasks.sets.values()].reduce((total, set) => total + set.pendingCount, 0);
    return {
      running,
      waiting: pending + dag.tasks.tasks.size - running,
      executors: slots.map(({ info, tasks }) => ({ id: info.id, busy: tasks.length > 0 })),
      holds: (id) => (dag.outputs.diesWith(id) ? 'map-outputs' : blocks.heldBy(id).length > 0 ? 'cache' : undefined),
    };
  }
}
