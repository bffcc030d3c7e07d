/** A stage's tasks, for their pages. */
import { byName, orderOf, PAGE_SIZE, pageNumber } from '../../web/paging.ts';
import type { Paged, Spread, TaskRow, TaskView, Unit } from '../../web/views.ts';
import { causeOf } from '../diagnosis/errors.ts';
import { METRIC, type Metric } from '../events/metrics.ts';
import type { Reading } from '../library.ts';
import type { Stage } from '../model/application.ts';
import { logsOf } from '../model/executors.ts';
import { rememberedByStage } from '../model/remember.ts';
import { accumulablesOf, type Figure, figureOf, figuresOf, ranksOf } from '../model/task-figures.ts';
import { SUCCESS, TASK_STATUSES } from '../model/task-table.ts';
import { pageByKey, quantilesOf } from '../statistics.ts';

const ROW_FIGURES = {
  id: 'id',
  index: 'index',
  attempt: 'attempt',
  launchedAt: 'launchedAt',
  duration: 'elapsed',
  gc: 'jvmGcTime',
  records: 'recordsRead',
  input: 'inputBytes',
  output: 'outputBytes',
  shuffleRead: 'shuffleReadBytes',
  shuffleWrite: 'shuffleWriteBytes',
  spill: 'diskBytesSpilled',
} satisfies Partial<Record<keyof TaskRow, Figure>>;

function taskRow(reading: Reading, row: number): TaskRow {
  const { tasks } = reading.app;
  const figures = Object.entries(ROW_FIGURES).map(([field, name]) => [field, figureOf(reading, name, row)]);
  return {
    ...(Object.fromEntries(figures) as Record<keyof typeof ROW_FIGURES, number>),
    speculative: tasks.number('speculative', row) === 1,
    status: TASK_STATUSES[tasks.number('status', row)],
    executor: tasks.text('executor', row),
    host: tasks.text('host', row),
    cause: causeOf(tasks.text('error', row)) || undefined,
  };
}

export function taskPage(reading: Reading, stage: Stage, query: URLSearchParams): Paged<TaskRow> {
  const { tasks } = reading.app;
  const status = (TASK_STATUSES as readonly unknown[]).indexOf(query.get('status'));
  const rows = status < 0 ? reading.app.rowsOf(stage) : tasks.withStatus(reading.app.rowsOf(stage), status);
  const { key, descending } = orderOf(query, 'id');
  const keys =
    key === 'executor'
      ? ranksOf(reading, key, rows, byName)
      : figuresOf(
          reading,
          Object.hasOwn(ROW_FIGURES, key)
            ? ROW_FIGURES[key as keyof typeof ROW_FIGURES]
            : key === 'status'
              ? key
              : 'id',
          rows,
        );
  const page = pageNumber(query, rows.length);
  const shown = pageByKey(keys, (page - 1) * PAGE_SIZE, PAGE_SIZE, descending);
  return { rows: shown.map((at) => taskRow(reading, rows[at])), total: rows.length, page, size: PAGE_SIZE };
}

const SPREAD: [label: string, Unit, Figure][] = [
  ['Duration', 'time', 'duration'],
  ['Scheduler delay', 'time', 'schedulerDelay'],
  ['Garbage collection', 'time', 'jvmGcTime'],
  ['Waiting for shuffle data', 'time', 'shuffleFetchWaitTime'],
  ['Records read', 'count', 'recordsRead'],
  ['Input', 'bytes', 'inputBytes'],
  ['Shuffle read', 'bytes', 'shuffleReadBytes'],
  ['Shuffle write', 'bytes', 'shuffleWriteBytes'],
  ['Output', 'bytes', 'outputBytes'],
  ['Spill to disk', 'bytes', 'diskBytesSpilled'],
  ['Peak memory', 'bytes', 'peakExecutionMemory'],
];

const FIGURES: typeof SPREAD = [
  ...SPREAD.slice(1, 4),
  ['Loading its code', 'time', 'executorDeserializeTime'],
  ['Running', 'time', 'executorRunTime'],
  ...SPREAD.slice(4),
  ['Shuffle records written', 'count', 'shuffleWriteRecords'],
  ['Output records', 'count', 'outputRecords'],
  ['Result', 'bytes', 'resultSize'],
];

/** Leaves out the figures that are zero in every task. */
export const spreadsOf = rememberedByStage((reading, stage): Spread[] => {
  const rows = reading.app.tasks.withStatus(reading.app.rowsOf(stage), SUCCESS);
  return SPREAD.filter(([, , name]) => rows.length > 0 && stage.metrics[METRIC[name as Metric]] !== 0)
    .map(([label, unit, name]) => ({
      label,
      unit,
      values: quantilesOf(figuresOf(reading, name, rows), [0, 0.25, 0.5, 0.75, 1]),
    }))
    .filter(({ values }, at) => at === 0 || values[4] > 0);
});

export function taskView(reading: Reading, stage: Stage, row: number): TaskView {
  const { app } = reading;
  const task = taskRow(reading, row);
  return {
    ...task,
    stageName: stage.info.name,
    partition: app.tasks.number('partition', row),
    locality: app.tasks.text('locality', row),
    error: app.tasks.text('error', row) || undefined,
    logs: logsOf(app, task.executor),
    figures: FIGURES.map(([label, unit, name]) => ({ label, unit, value: figureOf(reading, name, row) })).filter(
      ({ value }) => value > 0,
    ),
    accumulators: accumulablesOf(reading, row).map(({ id, name = '', update = '' }) => ({ id, name, update })),
  };
}
