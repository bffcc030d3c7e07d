/** Jobs and stages in /api/v1. */
import { METRIC, METRICS, PEAKS, shuffleBytesRead } from '../events/metrics.ts';
import type { Reading } from '../library.ts';
import type { Job, Share, Stage } from '../model/application.ts';
import { quantilesOf } from '../statistics.ts';
import { dateJson, joined, peaksJson, withField } from './json.ts';
import type { Parameters } from './parameters.ts';
import { statusesIn } from './task-lists.ts';
import { taskDistributions, taskJson } from './tasks.ts';

export const jobJson = (job: Job) => ({
  jobId: job.id,
  name: job.name,
  description: job.description,
  submissionTime: dateJson(job.submittedAt),
  completionTime: dateJson(job.completedAt),
  stageIds: job.stageIds,
  jobGroup: job.group,
  jobTags: job.tags,
  status: job.status,
  numTasks: job.tasks,
  numActiveTasks: job.active,
  numCompletedTasks: job.succeeded,
  numSkippedTasks: job.skippedTasks,
  numFailedTasks: job.failed,
  numKilledTasks: job.killed,
  numCompletedIndices: job.done,
  numActiveStages: job.activeStages,
  numCompletedStages: job.completedStages.size,
  numSkippedStages: job.skippedStages.size,
  numFailedStages: job.failedStages,
  killedTasksSummary: Object.fromEntries(job.killReasons),
});

const stageFields = ({ info, ...stage }: Stage) => ({
  status: stage.status,
  stageId: info.id,
  attemptId: info.attempt,
  numTasks: info.tasks,
  numActiveTasks: stage.active,
  numCompleteTasks: stage.succeeded,
  numFailedTasks: stage.failed,
  numKilledTasks: stage.killed,
  numCompletedIndices: stage.done,
  submissionTime: dateJson(info.submittedAt),
  firstTaskLaunchedTime: dateJson(stage.firstLaunchAt),
  completionTime: dateJson(info.completedAt),
  failureReason: info.failure,
  ...Object.fromEntries(METRICS.map((name, index) => [name, stage.metrics[index]])),
  shuffleReadBytes: shuffleBytesRead(stage.metrics),
  name: info.name,
  description: stage.description,
  details: info.details,
  schedulingPool: stage.pool,
  rddIds: info.rdds.map(({ id }) => id),
  accumulatorUpdates: info.accumulables,
  killedTasksSummary: Object.fromEntries(stage.killReasons),
  resourceProfileId: info.profile,
  peakExecutorMetrics: peaksJson(stage),
  isShufflePushEnabled: info.pushes,
  shuffleMergersCount: info.mergers,
});

const SHARE_FIGURES: Record<string, (share: Share) => number> = {
  taskTime: (share) => share.taskTime,
  failedTasks: (share) => share.failed,
  succeededTasks: (share) => share.succeeded,
  killedTasks: (share) => share.killed,
  inputBytes: ({ metrics }) => metrics[METRIC.inputBytes],
  inputRecords: ({ metrics }) => metrics[METRIC.inputRecords],
  outputBytes: ({ metrics }) => metrics[METRIC.outputBytes],
  outputRecords: ({ metrics }) => metrics[METRIC.outputRecords],
  shuffleRead: ({ metrics }) => shuffleBytesRead(metrics),
  shuffleReadRecords: ({ metrics }) => metrics[METRIC.shuffleReadRecords],
  shuffleWrite: ({ metrics }) => metrics[METRIC.shuffleWriteBytes],
  shuffleWriteRecords: ({ metrics }) => metrics[METRIC.shuffleWriteRecords],
  memoryBytesSpilled: ({ metrics }) => metrics[METRIC.memoryBytesSpilled],
  diskBytesSpilled: ({ metrics }) => metrics[METRIC.diskBytesSpilled],
};

const shareJson = (share: Share) => ({
  ...Object.fromEntries(Object.entries(SHARE_FIGURES).map(([name, figure]) => [name, figure(share)])),
  isBlacklistedForStage: share.excluded,
  isExcludedForStage: share.excluded,
  peakMemoryMetrics: peaksJson(share),
});

function shareDistributions(shares: Share[], quantiles: number[]): object | undefined {
  if (shares.length === 0) return undefined;
  const spread = (values: number[]) => quantilesOf(Float64Array.from(values), quantiles);
  const peaks = shares.flatMap((share) => (share.peaks ? [share.peaks] : []));
  return {
    quantiles,
    ...Object.fromEntries(Object.entries(SHARE_FIGURES).map(([name, figure]) => [name, spread(shares.map(figure))])),
    peakMemoryMetrics: Object.fromEntries(PEAKS.map((name, index) => [name, spread(peaks.map((each) => each[index]))])),
  };
}

/** Checks the parameters that the routes of stages share, and gives what writes a stage as they ask. */
export function stageWriter(reading: Reading, parameters: Parameters, detailsByDefault: boolean) {
  const details = parameters.flag('details', detailsByDefault);
  const summaries = parameters.flag('withSummaries', false);
  const quantiles = parameters.quantiles('0,0.25,0.5,0.75,1');
  const statuses = statusesIn(parameters, 'taskStatus');
  const { app } = reading;

  return (stage: Stage): Iterable<string> => {
    const { shares, speculation } = stage;
    const fields = {
      ...stageFields(stage),
      ...(summaries && {
        taskMetricsDistributions: taskDistributions(reading, app.rowsOf(stage), quantiles),
        executorMetricsDistributions: shareDistributions([...shares.values()], quantiles),
      }),
      ...(details && {
        executorSummary: Object.fromEntries([...shares].map(([id, share]) => [id, shareJson(share)])),
        speculationSummary: speculation && {
          numTasks: speculation.started,
          numActiveTasks: speculation.active,
          numCompletedTasks: speculation.succeeded,
          numFailedTasks: speculation.failed,
          numKilledTasks: speculation.killed,
        },
      }),
    };
    if (!details) return [JSON.stringify(fields)];
    const entry = (row: number) => `"${app.tasks.number('id', row)}":${JSON.stringify(taskJson(reading, row))}`;
    return withField(fields, 'tasks', joined('{}', [...app.tasks.withStatus(app.rowsOf(stage), ...statuses)], entry));
  };
}
