/** Dynamic allocation: how many executors to want, and which to give back. It does no I/O. */

export interface AllocationRules {
  min: number;
  max: number;
  initial: number;
  cores: number;
  /** The share of tasks that should have a core. */
  ratio: number;
  backlogMs: number;
  sustainedBacklogMs: number;
  idleMs: number;
  cachedIdleMs: number;
}

export interface Workload {
  /** Tasks that have no core yet, and tasks that have. */
  waiting: number;
  running: number;
  executors: { id: string; busy: boolean }[];
  /** What would be lost with an executor. It is asked only of one that has idled long enough. */
  holds(id: string): 'map-outputs' | 'cache' | undefined;
}

export class Allocation {
  target: number;
  private backlog: { growAt: number; step: number } | undefined;
  private readonly idleSince = new Map<string, number>();
  /** The initial executors are kept until there has been work, or they have idled too long. */
  private starting = true;

  constructor(private readonly rules: AllocationRules) {
    this.target = rules.initial;
  }

  /** Call it after each change, and at `wakeAt`. `target` is then what to ask for. */
  review(workload: Workload, now: number): { release: string[]; wakeAt: number } {
    const { min, max, ratio, cores } = this.rules;
    const tasks = workload.waiting + workload.running;
    const needed = Math.min(max, Math.max(min, Math.ceil((tasks * ratio) / cores)));
    this.starting &&= tasks === 0;
    if (!this.starting) this.target = Math.min(this.target, needed);
    this.grow(workload, needed, now);
    const { release, wakeAt } = this.shrink(workload, needed, now);
    return { release, wakeAt: Math.min(wakeAt, this.backlog?.growAt ?? Infinity) };
  }

  /** As in Spark, each round of a lasting backlog adds twice as many as the last. */
  private grow({ waiting, executors }: Workload, needed: number, now: number): void {
    if (waiting === 0 || this.target >= needed) {
      this.backlog = undefined;
      return;
    }
    // With no executor at all, waiting to see whether the backlog lasts would only be a delay.
    this.backlog ??= { growAt: now + (this.target + executors.length === 0 ? 0 : this.rules.backlogMs), step: 1 };
    if (now < this.backlog.growAt) return;
    this.target = Math.min(needed, Math.max(this.target, executors.length) + this.backlog.step);
    this.backlog = { growAt: now + this.rules.sustainedBacklogMs, step: 2 * this.backlog.step };
  }

  private shrink({ executors, holds }: Workload, needed: number, now: number): { release: string[]; wakeAt: number } {
    const { idleMs, cachedIdleMs } = this.rules;
    const idle = new Map(executors.filter(({ busy }) => !busy).map(({ id }) => [id, this.idleSince.get(id) ?? now]));
    this.idleSince.clear();
    const release: string[] = [];
    let wakeAt = Infinity;
    for (const [id, since] of idle) {
      this.idleSince.set(id, since);
      if (executors.length - release.length <= needed) continue;
      const held = now >= since + idleMs ? holds(id) : undefined;
      const releaseAt = since + (held === 'map-outputs' ? Infinity : held === 'cache' ? cachedIdleMs : idleMs);
      if (now >= releaseAt) release.push(id);
      else wakeAt = Math.min(wakeAt, releaseAt, now + Math.max(idleMs, 100)); // what it holds may go meanwhile
    }
    if (release.length > 0) {
      this.starting = false;
      this.target = Math.min(this.target, needed);
    }
    return { release, wakeAt };
  }
}
