/** SQL queries in /api/v1, whose metrics Spark sends as the text that its page shows. */
import type { PlanMetric } from '../events/work.ts';
import type { Reading } from '../library.ts';
import type { Query, QueryMetric } from '../model/application.ts';
import { planGraph } from '../model/plan-graph.ts';
import { queryStatus, totalOf } from '../model/queries.ts';
import { redact } from '../redaction.ts';
import { dateJson } from './json.ts';

/** Spark moves to the next unit at two of it. */
function sizeText(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];
  const power = Math.max(
    0,
    units.findLastIndex((_, index) => bytes >= 2 * 1024 ** index),
  );
  return `${tenths.format(bytes / 1024 ** power)} ${units[power]}`;
}

/** Spark divides in single precision, which decides how a half rounds. */
function timeText(ms: number): string {
  if (ms < 1e3) return `${ms} ms`;
  if (ms < 6e4) return `${tenths.format(Math.fround(ms / 1e3))} s`;
  return ms < 3.6e6 ? `${tenths.format(Math.fround(ms / 6e4))} m` : `${Math.fround(ms / 3.6e6).toFixed(2)} h`;
}

const grouped = new Intl.NumberFormat('en-US');
/** It rounds a half up, as Java does and `toFixed` does not always. */
const tenths = new Intl.NumberFormat('en-US', {
  minimumFractionDigits: 1,
  maximumFractionDigits: 1,
  useGrouping: false,
});

const FORMATS = new Map<string, (value: number) => string>([
  ['size', sizeText],
  ['timing', timeText],
  ['nsTiming', (ns) => timeText(Math.floor(ns / 1e6))],
  ['average', (tenfold) => grouped.format(tenfold / 10)],
]);

function metricText({ metricType }: PlanMetric, metric: QueryMetric): string {
  const { sum, count, min, median, max } = totalOf(metric);
  const format = FORMATS.get(metricType);
  if (!format) return grouped.format(sum);
  if (count <= 1) return format(sum);
  const { highest, fromDriver = -1 } = metric;
  const where =
    highest && highest.value >= fromDriver
      ? `stage ${highest.stage}.${highest.attempt}: task ${highest.task}`
      : 'driver';
  const spread = `(${[min, median, max].map(format).join(', ')} (${where}))`;
  const legend = '(min, med, max (stageId: taskId))';
  return metricType === 'average' ? `${legend}:\n${spread}` : `total ${legend}\n${format(sum)} ${spread}`;
}

export function queryJson({ app, now }: Reading, query: Query, details: boolean, plan: boolean, secrets: RegExp) {
  const jobIds = (status: string) => query.jobIds.filter((id) => app.jobs.get(id)?.status === status);
  const { nodes, edges } = details ? planGraph(query.plan) : { nodes: [], edges: [] };
  return {
    id: query.id,
    status: queryStatus(app, query),
    description: query.description,
    planDescription: plan ? query.planText : '',
    submissionTime: dateJson(query.submittedAt),
    duration: (query.completedAt ?? now) - query.submittedAt,
    runningJobIds: jobIds('RUNNING'),
    successJobIds: jobIds('SUCCEEDED'),
    failedJobIds: jobIds('FAILED'),
    nodes: nodes.reverse().map((node) => ({
      nodeId: node.id,
      nodeName: node.name,
      wholeStageCodegenId: Number(/\((\d+)\)$/.exec(node.group?.name ?? '')?.[1]) || undefined,
      metrics: node.metrics.flatMap((each) => {
        const metric = query.metrics.get(each.accumulatorId);
        return metric ? [{ name: each.name.trim(), value: metricText(each, metric) }] : [];
      }),
      desc: node.description,
    })),
    edges,
    queryId: query.uuid,
    errorMessage: query.failure,
    rootExecutionId: query.rootId,
    modifiedConfigs: Object.fromEntries(redact(query.settings, secrets)),
  };
}
