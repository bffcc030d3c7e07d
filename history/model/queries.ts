/** SQL queries, and the metrics of their plans. */
import type { sqlEvents, TaskInfo } from '../events/work.ts';
import { quantilesOf, sumOf } from '../statistics.ts';
import {
  type Application,
  type Handlers,
  type MetricTotal,
  noteTime,
  type Query,
  type QueryMetric,
  type Stage,
} from './application.ts';

/** Bounds what a log's claim about a stage's size can make us allocate. */
const MAX_SILENT = 1_000_000;

function metricOf(query: Query, id: number): QueryMetric {
  let metric = query.metrics.get(id);
  if (!metric) query.metrics.set(id, (metric = { byStage: new Map() }));
  return metric;
}

/** Notes what a partition's first successful task measured. */
export function addToQuery(app: Application, { info, jobIds }: Stage, task: TaskInfo): void {
  const query = app.queries.edit(app.jobs.get(jobIds[0])?.query ?? -1);
  if (!query) return;
  for (const [id, value] of task.Accumulables.sql) {
    const metric = metricOf(query, id);
    if (!metric.byStage.get(info.id)?.values.push(value))
      metric.byStage.set(info.id, { tasks: info.tasks, values: [value] });
    if (!metric.highest || value > metric.highest.value)
      metric.highest = { value, stage: info.id, attempt: info.attempt, task: task['Task ID'] };
  }
}

/** As in Spark, a task that reported nothing counts as zero, and a negative value means "not measured". */
export function totalOf({ total, byStage, fromDriver = -1 }: QueryMetric): MetricTotal {
  if (total) return total;
  const stages = [...byStage.values()];
  const reported = [...stages.map(({ values }) => values), fromDriver].flat().filter((value) => value >= 0);
  const silent = sumOf(stages, ({ tasks, values }) => Math.max(0, Math.min(tasks, MAX_SILENT) - values.length));
  const values = new Float64Array(reported.length + silent);
  values.set(reported);
  const [min, median, max] = quantilesOf(values, [0, 0.5, 1]);
  return { sum: sumOf(reported, (value) => value), count: values.length, min, median, max };
}

/** Once a query and its jobs have ended, its metrics shrink to their totals. */
export function settleQuery(app: Application, id: number): void {
  const query = app.queries.edit(id);
  if (query?.completedAt === undefined || query.jobIds.some((job) => app.outline.runningJobs.has(job))) return;
  for (const metric of query.metrics.values()) {
    metric.total = totalOf(metric);
    metric.byStage.clear();
  }
}

export function queryStatus(app: Application, query: Query): 'RUNNING' | 'COMPLETED' | 'FAILED' {
  if (query.completedAt === undefined) return 'RUNNING';
  // Spark 3.4 and later write an empty message for success. Before that, only the jobs tell.
  const failed = query.failure ?? query.jobIds.some((id) => app.jobs.get(id)?.status === 'FAILED');
  return failed ? 'FAILED' : 'COMPLETED';
}

export const queryHandlers: Handlers<typeof sqlEvents> = {
  SQLExecutionStart(app, event) {
    app.queries.add(event.executionId, {
      id: event.executionId,
      rootId: event.rootExecutionId ?? event.executionId,
      uuid: event.queryId,
      description: event.description ?? '',
      planText: event.physicalPlanDescription,
      plan: event.sparkPlanInfo,
      settings: event.modifiedConfigs,
      submittedAt: event.time,
      jobIds: [],
      metrics: new Map(),
    });
    noteTime(app, event.time);
  },

  SQLAdaptiveExecutionUpdate(app, { executionId, physicalPlanDescription: planText, sparkPlanInfo: plan }) {
    Object.assign(app.queries.edit(executionId) ?? {}, { planText, plan });
  },

  DriverAccumUpdates(app, { executionId, accumUpdates }) {
    const query = app.queries.edit(executionId);
    for (const [id, value] of accumUpdates) if (query) metricOf(query, id).fromDriver = value;
  },

  SQLExecutionEnd(app, { executionId, time, errorMessage }) {
    Object.assign(app.queries.edit(executionId) ?? {}, { completedAt: time, failure: errorMessage });
    settleQuery(app, executionId);
    noteTime(app, time);
  },
};
