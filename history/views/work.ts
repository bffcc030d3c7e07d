/** Jobs and stages, for their pages. */
import { plural } from '../../protocol/units.ts';
import type { Card, Graph, JobRow, JobView, StageRow, StageView } from '../../web/views.ts';
import { isStored } from '../events/fields.ts';
import type { RddInfo } from '../events/work.ts';
import type { Reading } from '../library.ts';
import type { Application, Job, Stage } from '../model/application.ts';
import { workOf } from './attempts.ts';

const MAX_CARDS = 150;
const MAX_LINES = 12;

const elapsed = (from: number | undefined, to: number | undefined, now: number) =>
  from === undefined ? undefined : Math.max(0, (to ?? now) - from);

export const jobRow = ({ now }: Reading, job: Job): JobRow => ({
  id: job.id,
  name: job.name,
  description: job.description,
  group: job.group,
  status: job.status,
  submittedAt: job.submittedAt,
  duration: elapsed(job.submittedAt, job.completedAt, now),
  stages: job.stageIds.length,
  skippedStages: job.skippedStages.size,
  tasks: job.tasks - job.skippedTasks,
  done: job.done,
  active: job.active,
  failed: job.failed,
});

export const operatorOf = ({ operator, site, name }: RddInfo): string =>
  operator ?? (site.includes(' at ') ? site.slice(0, site.indexOf(' at ')) : name);

/** The file and line of a call. PySpark gives the file's whole path. */
const placeOf = ({ site }: RddInfo) => / at (?:.*\/)?(.*)$/.exec(site)?.[1] ?? '';

/** A stage's operators in the order in which they were called. One call can make several RDDs. */
function operatorLines({ info }: Stage): Card['lines'] {
  const lines: Card['lines'] = [];
  for (const rdd of info.rdds.toSorted((a, b) => a.id - b.id)) {
    const line = { label: operatorOf(rdd), value: placeOf(rdd), cached: isStored(rdd.level) };
    const last = lines.at(-1);
    if (last?.label === line.label && last.value === line.value) last.cached ||= line.cached;
    else lines.push(line);
  }
  return lines;
}

export const stageRow = ({ now }: Reading, stage: Stage): StageRow => ({
  id: stage.info.id,
  attempt: stage.info.attempt,
  name: stage.info.name,
  operators: operatorLines(stage)
    .map(({ label }) => label)
    .join(' → '),
  status: stage.status,
  submittedAt: stage.info.submittedAt,
  duration: elapsed(stage.info.submittedAt, stage.info.completedAt, now),
  tasks: stage.info.tasks,
  done: stage.done,
  active: stage.active,
  failed: stage.failed,
  ...workOf(stage.metrics),
});

export function stagesOf(app: Application, job: Job): Stage[] {
  const wanted = new Set(job.stageIds);
  return app.sortedStages().filter(({ info }) => wanted.has(info.id));
}

/** The last cards, which are those nearest to the result, with the edges among them. */
export function graphOf(all: Card[], edges: Graph['edges']): Graph {
  const cards = all.slice(-MAX_CARDS);
  const shown = new Set(cards.map(({ id }) => id));
  return {
    cards,
    edges: edges.filter(({ from, to }) => shown.has(from) && shown.has(to)),
    omitted: all.length - cards.length,
  };
}

function stageCard(job: Job, stage: Stage): Card {
  const { id, attempt, tasks, name } = stage.info;
  const lines = operatorLines(stage);
  const hidden = lines.length > MAX_LINES ? lines.splice(MAX_LINES / 2, lines.length - MAX_LINES + 1) : [];
  if (hidden.length > 0)
    lines.splice(MAX_LINES / 2, 0, {
      label: `${hidden.length} more`,
      value: '',
      cached: hidden.some(({ cached }) => cached),
    });
  return {
    id: String(id),
    title: `Stage ${id}`,
    status: job.skippedStages.has(id) && attempt === 0 ? 'SKIPPED' : stage.status,
    note: stage.status === 'ACTIVE' ? `${stage.done} of ${plural(tasks, 'task')}` : plural(tasks, 'task'),
    href: `stages/stage/?id=${id}&attempt=${attempt}`,
    tooltip: name,
    lines,
  };
}

export function jobView(reading: Reading, job: Job): JobView {
  const latest = [...new Map(stagesOf(reading.app, job).map((stage) => [stage.info.id, stage])).values()];
  const edges = latest.flatMap(({ info }) => info.parents.map((from) => ({ from: String(from), to: String(info.id) })));
  const graph = graphOf(
    latest.map((stage) => stageCard(job, stage)),
    edges,
  );
  return { ...jobRow(reading, job), failure: job.failure, query: job.query, graph };
}

function rddGraph({ info }: Stage): Graph {
  const cards = info.rdds
    .toSorted((a, b) => a.id - b.id)
    .map((rdd) => ({
      id: String(rdd.id),
      title: operatorOf(rdd),
      note: `RDD ${rdd.id}`,
      tooltip: rdd.name,
      lines: [
        { label: placeOf(rdd) || rdd.name, value: plural(rdd.partitions, 'partition'), cached: isStored(rdd.level) },
      ],
    }));
  return graphOf(
    cards,
    info.rdds.flatMap(({ id, parents }) => parents.map((from) => ({ from: String(from), to: String(id) }))),
  );
}

export function stageView(reading: Reading, stage: Stage): StageView {
  const { app } = reading;
  const { info } = stage;
  return {
    ...stageRow(reading, stage),
    attempts: app.sortedStages().flatMap((each) => (each.info.id === info.id ? [each.info.attempt] : [])),
    jobIds: stage.jobIds,
    failure: info.failure,
    details: info.details,
    graph: rddGraph(stage),
    executors: [...stage.shares].map(([id, { succeeded, failed, excluded, metrics }]) => ({
      id,
      host: app.outline.executors.get(id)?.host ?? '',
      succeeded,
      failed,
      excluded,
      ...workOf(metrics),
    })),
    accumulators: info.accumulables.map(({ id, name = '', value = '' }) => ({ id, name, value })),
  };
}
