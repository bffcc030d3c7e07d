/** An attempt as a whole, for the list and for the head of its pages. */
import type { AttemptRow, AttemptStatus, Overview, Work } from '../../web/views.ts';
import { addMetrics, METRIC, noMetrics, shuffleBytesRead } from '../events/metrics.ts';
import type { Entry } from '../library.ts';
import type { Attempt } from '../model/application.ts';
import type { Replay } from '../replay.ts';
import { sumOf } from '../statistics.ts';

/** A driver that dies leaves its log marked as in progress, so a log that has been silent this long is not taken for a running one. */
const SILENCE_MS = 10 * 60_000;

export const pathOf = ({ id, attemptId }: Pick<Attempt, 'id' | 'attemptId'>): string =>
  encodeURIComponent(id) + (attemptId === undefined ? '' : `/${encodeURIComponent(attemptId)}`);

export function statusOf({ attempt, log }: Entry, isLive: boolean): AttemptStatus {
  if (attempt.end) return attempt.end.exitCode ? 'FAILED' : 'FINISHED';
  return isLive || (log.inProgress && Date.now() - log.modifiedAt < SILENCE_MS) ? 'RUNNING' : 'INCOMPLETE';
}

/** `lastSeenAt` stands for the end of an attempt that stopped without one. */
export function attemptRow(entry: Entry, isLive: boolean, lastSeenAt?: number): AttemptRow {
  const { id, attemptId, name, user, startedAt, end } = entry.attempt;
  const status = statusOf(entry, isLive);
  const until = end?.at ?? (status === 'RUNNING' ? Date.now() : lastSeenAt);
  const duration = until === undefined ? undefined : until - startedAt;
  return { id, attemptId, path: pathOf(entry.attempt), name, user, status, startedAt, duration, size: entry.log.size };
}

export const workOf = (metrics: readonly number[]): Work => ({
  taskTime: metrics[METRIC.executorRunTime],
  input: metrics[METRIC.inputBytes],
  output: metrics[METRIC.outputBytes],
  shuffleRead: shuffleBytesRead(metrics),
  shuffleWrite: metrics[METRIC.shuffleWriteBytes],
  spill: metrics[METRIC.diskBytesSpilled],
});

export function overviewOf(entry: Entry, attempts: Entry[], { app, problems }: Replay, isLive: boolean): Overview {
  const stages = app.stages.values();
  const totals = noMetrics();
  for (const stage of stages) addMetrics(totals, stage.metrics);
  const history = isLive && app.setting('spark.yarn.historyServer.address');
  const failedJobs = app.jobs.values().filter(({ status }) => status === 'FAILED');
  return {
    ...attemptRow(entry, isLive, app.outline.latestAt),
    engine: app.spindleVersion ? `Spindle ${app.spindleVersion}` : `Spark ${entry.attempt.version}`.trim(),
    inProgress: entry.log.inProgress,
    attempts: attempts.map((each) => attemptRow(each, isLive)),
    problems,
    historyUrl: history
      ? `${history.includes('://') ? '' : 'http://'}${history.replace(/\/$/, '')}/history/${pathOf(entry.attempt)}/`
      : undefined,
    counts: {
      jobs: app.jobs.all.size,
      stages: stages.length,
      tasks: app.tasks.length,
      queries: app.queries.all.size,
      failures: sumOf(stages, ({ failed }) => failed) || failedJobs.length,
      executors: app.outline.executors.size,
    },
    totals: workOf(totals),
  };
}
