/**
 * Runs jobs as stages, with no I/O: each method takes one event, and `settle` gives the commands that follow.
 *
 * This layer owns the loss of map outputs. It never plans a recovery: after each event it works out anew which stages
 * the active jobs lack, and starts those whose inputs are complete. The task scheduler owns the retry of single tasks,
 * and the ApplicationMaster owns the replacement of executors.
 */
import type { TaskOutcome } from '../../core/messages.ts';
import { type Address, hostPort } from '../../protocol/listen.ts';
import { ancestorsFirst } from '../graph-order.ts';
import { MapOutputs } from './map-outputs.ts';
import type {
  Command,
  ExecutorInfo,
  Job,
  JobFailure,
  SchedulerRules,
  Stage,
  StageGraph,
  TaskAttempt,
  TaskEnd,
} from './model.ts';
import { nodeOf } from './node-health.ts';
import { TaskScheduler } from './task-scheduler.ts';

const serverOf = ({ shuffleServer }: ExecutorInfo) => shuffleServer && hostPort(shuffleServer);

export class DagScheduler {
  readonly outputs = new MapOutputs();
  readonly tasks: TaskScheduler;
  readonly jobs = new Set<Job>();
  /** The map stages of active jobs. Jobs that need the same shuffle share its stage. */
  private readonly mapStages = new Map<StageGraph, Stage>();
  private commands: Command[] = [];
  private stagesChanged = false;
  private nextJobId = 0;
  private nextStageId = 0;

  constructor(private readonly rules: SchedulerRules) {
    this.tasks = new TaskScheduler(rules, (command) => this.commands.push(command));
  }

  /** `wakeAt` is when to call again if nothing else happens. */
  settle(now: number): { commands: Command[]; wakeAt: number | undefined } {
    if (this.stagesChanged) for (const job of this.jobs) this.advance(job, now);
    this.stagesChanged = false;
    const wakeAt = this.tasks.offer(now);
    return { commands: this.commands.splice(0), wakeAt };
  }

  submit(graph: StageGraph, partitions: readonly number[]): Job {
    const stages = new Map<StageGraph, Stage>();
    for (const each of ancestorsFirst(graph, (child) => child.parents())) {
      const stage = this.mapStages.get(each) ?? this.newStage(each);
      if (each.shuffle !== undefined) this.mapStages.set(each, stage);
      stages.set(each, stage);
    }
    const job: Job = {
      id: this.nextJobId++,
      result: stages.get(graph) as Stage,
      stages,
      unfinished: new Set(partitions),
    };
    for (const stage of stages.values()) stage.jobs.add(job);
    this.jobs.add(job);
    this.commands.push({ type: 'job-started', job });
    this.stagesChanged = true;
    if (partitions.length === 0) this.endJob(job);
    return job;
  }

  cancel(job: Job, reason: unknown): void {
    if (this.jobs.has(job)) this.endJob(job, { type: 'cancelled', reason });
  }

  addExecutor(info: ExecutorInfo): void {
    this.tasks.addExecutor(info);
  }

  loseExecutor(id: string, reason: string, causedByApplication: boolean, now: number): void {
    this.outputs.lose(({ executor }) => executor.id === id && executor.servesOwnShuffle);
    this.stagesChanged = true;
    for (const task of this.tasks.removeExecutor(id)) {
      // A task that was still waiting its turn had no part in it.
      this.finish(
        task,
        { type: 'executor-lost', reason, causedByApplication: causedByApplication && task.startedAt !== undefined },
        now,
      );
    }
  }

  loseServer(server: Address): void {
    this.outputs.lose(({ executor }) => serverOf(executor) === hostPort(server));
    this.stagesChanged = true;
  }

  /** News of a task that we have given up, such as one on a lost executor, is ignored. */
  taskEnded(taskId: number, outcome: TaskOutcome, now: number): void {
    const task = this.tasks.tasks.get(taskId);
    if (task) this.finish(task, outcome, now);
  }

  private finish(task: TaskAttempt, end: TaskEnd, now: number): void {
    const { stage } = task.attempt;
    const accepted = this.accept(task, end);
    this.tasks.release(task, end, accepted, now);
    let failure: JobFailure | undefined;
    switch (end.type) {
      case 'records':
      case 'map-output':
        this.succeeded(task, accepted);
        return;
      case 'fetch-failed':
        failure = this.fetchFailed(task, end, now);
        break;
      case 'error': {
        // A damaged cached partition has been dropped, so the next attempt computes it.
        const counts = task.killed === undefined && end.error.code !== 'BLOCK_LOST';
        failure = this.tasks.retry(task, counts ? end.error : undefined, end.final);
        break;
      }
      case 'executor-lost': {
        const message = `Executor ${task.executor.id} on ${task.executor.host} was lost. ${end.reason}`;
        failure = this.tasks.retry(
          task,
          end.causedByApplication ? { name: 'SpindleError', code: 'EXECUTOR_LOST', message, frames: [] } : undefined,
        );
        break;
      }
      case 'killed':
        failure = this.tasks.retry(task, undefined);
    }
    if (failure) for (const job of [...stage.jobs]) this.endJob(job, failure);
  }

  /** Records a success, unless its partition has one already or nobody wants it any more. */
  private accept({ attempt: { stage }, partition, executor }: TaskAttempt, end: TaskEnd): boolean {
    if (end.type === 'records') return [...stage.jobs].some((job) => job.unfinished.delete(partition));
    if (end.type !== 'map-output' || stage.jobs.size === 0) return false;
    return this.outputs.add(stage.graph.shuffle as number, partition, { name: end.name, sizes: end.sizes, executor });
  }

  private succeeded({ attempt: { stage }, partition }: TaskAttempt, accepted: boolean): void {
    if (accepted) stage.fetchFailures = 0;
    if (stage.active && this.tasks.done(stage.active, partition)) this.endAttempt(stage);
    // With no active attempt, this may still have been the last output that a job was waiting for.
    this.stagesChanged ||= accepted && !stage.active;
    for (const job of [...stage.jobs]) if (job.result === stage && job.unfinished.size === 0) this.endJob(job);
  }

  private fetchFailed(
    task: TaskAttempt,
    failed: Extract<TaskEnd, { type: 'fetch-failed' }>,
    now: number,
  ): JobFailure | undefined {
    const { stage } = task.attempt;
    const blamed = new Map<string, ExecutorInfo>();
    for (const { map, name, wholeServer } of failed.outputs) {
      // By name, so that a late report cannot condemn the output that has replaced the lost one.
      const current = this.outputs.of(failed.shuffle).get(map);
      if (!current || current.name !== name) continue;
      const server = wholeServer ? serverOf(current.executor) : undefined;
      this.outputs.lose(
        (output) => output === current || (server !== undefined && serverOf(output.executor) === server),
      );
      blamed.set(nodeOf(current.executor), current.executor);
      this.stagesChanged = true;
    }
    if (stage.active !== task.attempt) return undefined;
    for (const executor of blamed.values()) this.tasks.health.lostOutput(executor, now);
    for (const parent of stage.graph.parents()) if (parent.shuffle === failed.shuffle) stage.unread.add(parent);
    const failure: JobFailure = { type: 'fetch', stage, message: failed.message };
    this.endAttempt(stage, failure);
    return ++stage.fetchFailures >= this.rules.maxStageAttempts ? failure : undefined;
  }

  /** Starts every stage that the job lacks and whose inputs are all there. */
  private advance(job: Job, now: number): void {
    if (this.outputs.isComplete(job.result.graph)) {
      this.endJob(job);
      return;
    }
    const lacking = new Set([job.result]);
    for (const stage of lacking) {
      if (stage.active) continue;
      const missing = [...stage.graph.needs(), ...stage.unread].filter((parent) => !this.outputs.isComplete(parent));
      if (missing.length === 0) this.startAttempt(stage, job, now);
      for (const parent of missing) lacking.add(job.stages.get(parent) as Stage);
    }
  }

  private startAttempt(stage: Stage, job: Job, now: number): void {
    const { shuffle, partitions: count } = stage.graph;
    const made = shuffle === undefined ? undefined : this.outputs.of(shuffle);
    const partitions = made
      ? [...Array(count).keys()].filter((partition) => !made.has(partition))
      : [...job.unfinished];
    stage.active = { stage, number: stage.attempts++, partitions };
    this.commands.push({ type: 'stage-started', attempt: stage.active });
    this.tasks.begin(stage.active, now);
  }

  private endAttempt(stage: Stage, failure?: JobFailure): void {
    const attempt = stage.active;
    if (!attempt) return;
    stage.active = undefined;
    this.commands.push({ type: 'stage-ended', attempt, failure });
    this.tasks.end(attempt);
    this.stagesChanged = true;
  }

  private endJob(job: Job, failure?: JobFailure): void {
    this.jobs.delete(job);
    for (const stage of job.stages.values()) {
      stage.jobs.delete(job);
      if (stage.jobs.size > 0) continue;
      this.mapStages.delete(stage.graph);
      this.endAttempt(stage, failure ?? { type: 'cancelled', reason: 'Its job ended without it.' });
    }
    this.tasks.kill(
      ({ attempt }) => attempt.stage.jobs.size === 0,
      failure ? 'its job failed or was cancelled' : 'its job has ended',
    );
    this.commands.push({ type: 'job-ended', job, failure });
  }

  private newStage(graph: StageGraph): Stage {
    return {
      id: this.nextStageId++,
      graph,
      jobs: new Set(),
      unread: new Set(),
      attempts: 0,
      fetchFailures: 0,
      active: undefined,
    };
  }
}
