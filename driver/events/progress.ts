import { appendFileSync } from 'node:fs';
import type { DagScheduler } from '../scheduler/dag-scheduler.ts';
import type { StageProgress, showProgress } from './terminal.ts';

const REDRAW_MS = 200;

/** In cluster mode the bar is drawn by `submit`, which follows this file. */
export const progressToFile = (file: string) => (stages: readonly StageProgress[]) =>
  appendFileSync(file, `${JSON.stringify(stages)}\n`);

/** Reports the progress of running stages a few times a second, so a job that ends sooner shows nothing. */
export class ProgressMeter {
  private timer: NodeJS.Timeout | undefined;
  private last = '[]';

  constructor(
    private readonly dag: DagScheduler,
    private readonly show: typeof showProgress | undefined,
    private readonly report: (fraction: number) => void,
  ) {}

  /** Call it after each change in the scheduler. */
  changed(): void {
    if (this.dag.jobs.size > 0) {
      this.timer ??= setInterval(() => this.measure(), REDRAW_MS).unref();
    } else if (this.timer) {
      clearInterval(this.timer);
      this.timer = undefined;
      this.measure();
    }
  }

  private measure(): void {
    const tasks = [...this.dag.tasks.tasks.values()];
    const stages = [...this.dag.tasks.sets.values()].map(({ attempt, todo }) => ({
      id: attempt.stage.id,
      total: attempt.partitions.length,
      done: attempt.partitions.length - todo.size,
      running: tasks.filter((task) => task.attempt === attempt && task.startedAt !== undefined).length,
    }));
    const state = JSON.stringify(stages);
    if (state === this.last) return;
    this.last = state;
    this.show?.(stages);
    const sum = (field: 'done' | 'total') => stages.reduce((total, stage) => total + stage[field], 0);
    if (stages.length > 0) this.report(sum('done') / sum('total'));
  }
}
