import type { TaskMetrics } from '../../core/messages.ts';
import { framesOf, messageOf } from '../../protocol/errors.ts';
import type { NamedUpdate } from '../jobs/accumulator-ledger.ts';
import type { CachedBlocks } from '../jobs/cached-blocks.ts';
import type { PlannedStage } from '../jobs/planned-stage.ts';
import { parentOf } from '../rdd/lineage.ts';
import type { Job, Stage, StageAttempt, TaskAttempt, TaskEnd } from '../scheduler/model.ts';
import type { SparkEvent } from './event-log.ts';
import { accumulableJson, endReasonJson, levelJson, metricsJson, stackJson, taskInfoJson } from './spark-json.ts';

interface Running {
  startedAt: number;
  /** The latest value of each named accumulator that its tasks have added to. */
  accumulators: Map<number, NamedUpdate>;
}

/** Tells the story of jobs, stages and tasks in Spark's events. */
export class SchedulerEvents {
  private readonly running = new WeakMap<StageAttempt, Running>();
  private readonly parentIds = new WeakMap<Stage, number[]>();
  private readonly properties = new WeakMap<Stage, object>();

  constructor(
    private readonly post: (event: SparkEvent) => void,
    private readonly blocks: CachedBlocks,
  ) {}

  jobStarted(job: Job, properties: object, now: number): void {
    const stages = [...job.stages.values()];
    for (const stage of stages) {
      this.parentIds.set(
        stage,
        stage.graph.parents().map((parent) => (job.stages.get(parent) as Stage).id),
      );
      this.properties.set(stage, properties);
    }
    const taskCount = (stage: Stage) => (stage === job.result ? job.unfinished.size : stage.graph.partitions);
    this.post({
      Event: 'SparkListenerJobStart',
      'Job ID': job.id,
      'Submission Time': now,
      'Stage Infos': stages.map((stage) => this.stageInfo(stage, stage.active?.number ?? 0, taskCount(stage))),
      'Stage IDs': stages.map(({ id }) => id),
      Properties: properties,
    });
  }

  jobEnded(job: Job, error: unknown, now: number): void {
    const frames = error instanceof Error ? framesOf(error.message) : [];
    const failed = { Result: 'JobFailed', Exception: { Message: messageOf(error), 'Stack Trace': stackJson(frames) } };
    this.post({
      Event: 'SparkListenerJobEnd',
      'Job ID': job.id,
      'Completion Time': now,
      'Job Result': error === undefined ? { Result: 'JobSucceeded' } : failed,
    });
  }

  stageStarted(attempt: StageAttempt, now: number): void {
    this.running.set(attempt, { startedAt: now, accumulators: new Map() });
    this.post({
      Event: 'SparkListenerStageSubmitted',
      'Stage Info': this.attemptInfo(attempt),
      Properties: this.properties.get(attempt.stage),
    });
  }

  stageEnded(attempt: StageAttempt, error: unknown, now: number): void {
    const info = {
      ...this.attemptInfo(attempt),
      'Completion Time': now,
      ...(error !== undefined && { 'Failure Reason': messageOf(error) }),
    };
    this.post({ Event: 'SparkListenerStageCompleted', 'Stage Info': info });
  }

  taskStarted(task: TaskAttempt): void {
    const { stage, number } = task.attempt;
    this.post({
      Event: 'SparkListenerTaskStart',
      'Stage ID': stage.id,
      'Stage Attempt ID': number,
      'Task Info': taskInfoJson(task),
    });
  }

  taskEnded(
    task: TaskAttempt,
    end: TaskEnd,
    metrics: TaskMetrics | undefined,
    updates: NamedUpdate[],
    now: number,
  ): void {
    const { stage, number } = task.attempt;
    for (const update of updates) this.running.get(task.attempt)?.accumulators.set(update.id, update);
    this.post({
      Event: 'SparkListenerTaskEnd',
      'Stage ID': stage.id,
      'Stage Attempt ID': number,
      'Task Type': stage.graph.shuffle === undefined ? 'ResultTask' : 'ShuffleMapTask',
      'Task End Reason': endReasonJson(task, end),
      'Task Info': taskInfoJson(task, { end, at: now, updates }),
      'Task Metrics': metrics && metricsJson(metrics),
    });
  }

  private attemptInfo(attempt: StageAttempt) {
    const running = this.running.get(attempt);
    return {
      ...this.stageInfo(attempt.stage, attempt.number, attempt.partitions.length),
      'Submission Time': running?.startedAt,
      Accumulables: [...(running?.accumulators.values() ?? [])].map((update) => accumulableJson(update, false)),
    };
  }

  private stageInfo(stage: Stage, attempt: number, tasks: number) {
    const { site, members } = stage.graph as PlannedStage;
    const rdds = [...members].reverse().map(([node, { layout }]) => {
      const { memorySize, diskSize } = this.blocks.sizes(node.id);
      return {
        'RDD ID': node.id,
        Name: node.name ?? node.definition.kind,
        Scope: JSON.stringify({ id: String(node.id), name: node.site.operator }),
        Callsite: String(node.site),
        'Parent IDs': layout.dependencies.map((dependency) => parentOf(dependency).id),
        'Storage Level': levelJson(node.level),
        'Number of Partitions': layout.partitions,
        'Number of Cached Partitions': this.blocks.count(node.id),
        'Memory Size': memorySize,
        'Disk Size': diskSize,
      };
    });
    return {
      'Stage ID': stage.id,
      'Stage Attempt ID': attempt,
      'Stage Name': String(site),
      'Number of Tasks': tasks,
      'RDD Info': rdds,
      'Parent IDs': this.parentIds.get(stage) ?? [],
      Details: rdds.map(({ Callsite }) => Callsite).join('\n'),
      Accumulables: [] as object[],
      'Resource Profile Id': 0,
    };
  }
}
