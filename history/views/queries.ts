/** SQL queries, for their pages. */
import { formatBytes, formatDuration } from '../../protocol/units.ts';
import type { Card, QueryRow, QueryView } from '../../web/views.ts';
import type { PlanMetric } from '../events/work.ts';
import type { Reading } from '../library.ts';
import type { Query } from '../model/application.ts';
import { type PlanNode, planGraph } from '../model/plan-graph.ts';
import { queryStatus, totalOf } from '../model/queries.ts';
import { graphOf } from './work.ts';

const MAX_LINES = 6;
const MAX_DETAIL = 200;

export const queryRow = ({ app, now }: Reading, query: Query): QueryRow => ({
  id: query.id,
  description: query.description,
  status: queryStatus(app, query),
  submittedAt: query.submittedAt,
  duration: (query.completedAt ?? now) - query.submittedAt,
  jobIds: query.jobIds,
});

const FORMATS = new Map<string, (value: number) => string>([
  ['sum', (value) => value.toLocaleString('en-US')],
  ['size', formatBytes],
  ['timing', formatDuration],
  ['nsTiming', (ns) => formatDuration(ns / 1e6)],
]);

const isRows = ({ name }: PlanMetric) => /\b(rows|records)\b/.test(name);
/** Rows first, then times, then sizes, then other counts. */
const rankOf = (metric: PlanMetric) =>
  isRows(metric) ? 0 : ({ timing: 1, nsTiming: 1, size: 2 }[metric.metricType] ?? 3);

function linesOf(query: Query, node: PlanNode): Card['lines'] {
  return node.metrics
    .toSorted((a, b) => rankOf(a) - rankOf(b))
    .flatMap((each) => {
      const [metric, format] = [query.metrics.get(each.accumulatorId), FORMATS.get(each.metricType)];
      if (!metric || !format) return [];
      const { sum } = totalOf(metric);
      return sum > 0 || isRows(each)
        ? [{ label: each.name.trim().replace(/^number of /, ''), value: format(sum) }]
        : [];
    });
}

export function queryView(reading: Reading, query: Query): QueryView {
  const { nodes, edges } = planGraph(query.plan);
  const cards = nodes
    .filter(({ isGroup }) => !isGroup)
    .map((node): Card => {
      // The time of operators that run as one loop is shown on the last of them.
      const loop = node.group?.id === node.id - 1 ? linesOf(query, node.group) : [];
      const lines = [...loop.map(({ value }) => ({ label: 'time of the whole loop', value })), ...linesOf(query, node)];
      const tooltip = [node.description, ...lines.map(({ label, value }) => `${label}: ${value}`)].join('\n');
      const note = node.group?.name.replace(/^WholeStageCodegen \((\d+)\)$/, 'loop $1');
      const detail = node.description.replace(node.name, '').trim().slice(0, MAX_DETAIL);
      return { id: String(node.id), title: node.name, note, tooltip, detail, lines: lines.slice(0, MAX_LINES) };
    });
  const graph = graphOf(
    cards.reverse(),
    edges.map(({ fromId, toId }) => ({ from: String(fromId), to: String(toId) })),
  );
  return { ...queryRow(reading, query), failure: query.failure || undefined, planText: query.planText, graph };
}
