import { serialize } from 'node:v8';
import type { Snapshot } from '../../core/closure/snapshot.ts';
import type { TaskReport } from '../../core/messages.ts';
import type { StagePlan } from '../../core/plan.ts';
import { formatBytes, MB } from '../../protocol/units.ts';
import type { SchedulerEvents } from '../events/scheduler-events.ts';
import type { DagScheduler } from '../scheduler/dag-scheduler.ts';
import type { Command, Job, StageAttempt, TaskAttempt } from '../scheduler/model.ts';
import type { AccumulatorLedger } from './accumulator-ledger.ts';
import type { Executors } from './executors.ts';
import { errorOf } from './failures.ts';
import type { PlannedStage } from './planned-stage.ts';

/** Closures larger than this are worth a broadcast, since every task makes its own copy. */
const LARGE_PLAN_BYTES = MB;

export interface JobRequest {
  stage: PlannedStage;
  partitions: readonly number[];
  properties: Readonly<Record<string, string>>;
  signal: AbortSignal;
  /** Called once for each partition. If it throws, the job is cancelled with that error. */
  onResult(partition: number, frames: Uint8Array[]): void;
}

export interface RunnerParts {
  dag: DagScheduler;
  executors: Executors;
  ledger: AccumulatorLedger;
  events: SchedulerEvents;
  classShots: ReadonlyMap<string, Snapshot>;
  warn(message: string): void;
  excluded(news: Extract<Command, { type: 'node-excluded' }>, now: number): void;
  /** Called after each change in the schedulers. */
  changed(): void;
}

interface Waiting extends JobRequest {
  settle(error?: unknown): void;
  /** What `onResult` or an accumulator threw. */
  thrown?: { error: unknown };
}

const keyOf = ({ stage, number }: StageAttempt) => `${stage.id}.${number}`;

/** The shell around the schedulers: it gives them the time, and carries out their commands. */
export class JobRunner {
  private readonly waiting = new Map<Job, Waiting>();
  private readonly plans = new Map<StageAttempt, { bytes: Uint8Array; sentTo: Set<string> }>();
  private readonly reports = new Map<number, TaskReport>();
  private timer: NodeJS.Timeout | undefined;
  private wakeAt: number | undefined;

  constructor(private readonly parts: RunnerParts) {}

  run(request: JobRequest): Promise<void> {
    const { dag } = this.parts;
    const { signal } = request;
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const job = dag.submit(request.stage, request.partitions);
      const cancel = () => this.apply(() => dag.cancel(job, signal.reason));
      signal.addEventListener('abort', cancel);
      const settle = (error?: unknown) => {
        signal.removeEventListener('abort', cancel);
        if (error === undefined) resolve();
        else reject(error);
      };
      this.waiting.set(job, { ...request, settle });
      this.apply();
    });
  }

  taskEnded(report: TaskReport): void {
    this.reports.set(report.taskId, report);
    this.apply((now) => this.parts.dag.taskEnded(report.taskId, report.outcome, now));
    this.reports.delete(report.taskId);
  }

  /** Gives the schedulers one event, and does all that follows from it. */
  apply(event?: (now: number) => void): void {
    const { dag, changed } = this.parts;
    const now = Date.now();
    event?.(now);
    for (;;) {
      const { commands, wakeAt } = dag.settle(now);
      for (const command of commands) this.carryOut(command, now);
      const broken = [...this.waiting].filter(([, { thrown }]) => thrown);
      for (const [job, { thrown }] of broken) dag.cancel(job, thrown?.error);
      if (broken.length > 0) continue;
      this.wake(wakeAt, now);
      changed();
      return;
    }
  }

  private wake(at: number | undefined, now: number): void {
    if (at === this.wakeAt) return;
    clearTimeout(this.timer);
    this.wakeAt = at;
    if (at === undefined) return;
    this.timer = setTimeout(() => {
      this.wakeAt = undefined;
      this.apply();
    }, at - now).unref();
  }

  private carryOut(command: Command, now: number): void {
    const { executors, events, ledger } = this.parts;
    switch (command.type) {
      case 'job-started':
        events.jobStarted(command.job, this.waiting.get(command.job)?.properties ?? {}, now);
        break;
      case 'job-ended': {
        const { job, failure } = command;
        const waiting = this.waiting.get(job);
        const error = waiting?.thrown ? waiting.thrown.error : failure && errorOf(failure);
        this.waiting.delete(job);
        events.jobEnded(job, error, now);
        waiting?.settle(error);
        break;
      }
      case 'stage-started':
        this.plans.set(command.attempt, { bytes: this.encodePlan(command.attempt), sentTo: new Set() });
        events.stageStarted(command.attempt, now);
        break;
      case 'stage-ended':
        events.stageEnded(command.attempt, command.failure && errorOf(command.failure), now);
        break;
      case 'stage-drained':
        for (const id of this.plans.get(command.attempt)?.sentTo ?? [])
          executors.send(id, { type: 'drop-stage', stageKey: keyOf(command.attempt) });
        this.plans.delete(command.attempt);
        break;
      case 'node-excluded':
        this.parts.excluded(command, now);
        break;
      case 'launch':
        this.launch(command.task);
        break;
      case 'kill':
        executors.send(command.task.executor.id, { type: 'kill', taskId: command.task.id });
        break;
      case 'task-started':
        events.taskStarted(command.task);
        break;
      case 'task-ended': {
        const { task, end, accepted } = command;
        const report = this.reports.get(task.id);
        // The scheduler may have ended these jobs in the same step, so the stage's own list will not do.
        const jobs = [...this.waiting].filter(
          ([job]) => job.stages.get(task.attempt.stage.graph) === task.attempt.stage,
        );
        let merged: ReturnType<AccumulatorLedger['merge']> = [];
        try {
          if (report)
            merged = ledger.merge(
              jobs.map(([job]) => job),
              task,
              accepted,
              report.updates,
            );
          if (accepted && end.type === 'records') jobs[0]?.[1].onResult(task.partition, end.frames);
        } catch (error) {
          for (const [, waiting] of jobs) waiting.thrown ??= { error };
        }
        events.taskEnded(task, end, report?.metrics, merged, now);
      }
    }
  }

  private encodePlan({ stage }: StageAttempt): Uint8Array {
    const { dag, classShots, warn } = this.parts;
    const planned = stage.graph as PlannedStage;
    const plan: StagePlan = {
      nodes: planned.planNodes(),
      last: planned.last.id,
      ending: planned.ending,
      shuffles: new Map(),
      classes: new Map(classShots),
    };
    let locations = 0;
    for (const [{ id }, { partitions }] of planned.inputs) {
      const outputs = dag.outputs.of(id);
      const addressOf = (map: number) => {
        const output = outputs.get(map);
        return output && { name: output.name, server: output.executor.shuffleServer };
      };
      plan.shuffles.set(
        id,
        Array.from({ length: partitions }, (_, map) => addressOf(map)),
      );
      locations += partitions;
    }
    const bytes = serialize(plan);
    if (bytes.length - 40 * locations > LARGE_PLAN_BYTES) {
      warn(
        `The functions of ${planned.site} capture ${formatBytes(bytes.length)}, which every task copies. Share large values with sc.broadcast(value), and read .value in the function.`,
      );
    }
    return bytes;
  }

  private launch(task: TaskAttempt): void {
    const { executors } = this.parts;
    const { attempt, partition, executor } = task;
    const stageKey = keyOf(attempt);
    const plan = this.plans.get(attempt);
    if (plan && !plan.sentTo.has(executor.id))
      executors.send(executor.id, { type: 'stage', stageKey, plan: plan.bytes });
    plan?.sentTo.add(executor.id);
    const planned = attempt.stage.graph as PlannedStage;
    const facts = planned.facts(partition, (holders) =>
      executors.blockServers(holders.filter((id) => id !== executor.id)),
    );
    executors.send(executor.id, {
      type: 'launch',
      task: {
        taskId: task.id,
        stageId: attempt.stage.id,
        stageAttempt: attempt.number,
        attempt: task.number,
        stageKey,
        partition,
        numPartitions: planned.partitions,
        facts,
      },
    });
  }
}
