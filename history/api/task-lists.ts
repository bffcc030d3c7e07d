/** Filtered, ordered pages of a stage's tasks in /api/v1. */
import { formatBytes, formatDuration } from '../../protocol/units.ts';
import type { Reading } from '../library.ts';
import { type Figure, figureOf, figuresOf, ranksOf } from '../model/task-figures.ts';
import { SUCCESS, TASK_STATUSES, type TextColumn } from '../model/task-table.ts';
import { pageByKey } from '../statistics.ts';
import { joined, LongJson, withField } from './json.ts';
import { badValue, type Parameters } from './parameters.ts';
import { taskJson } from './tasks.ts';

/** The statuses that the parameter `name` asks for, or all. */
export function statusesIn(parameters: Parameters, name: string): number[] {
  const wanted = parameters.filter(name, [...TASK_STATUSES, 'UNKNOWN']);
  return [...TASK_STATUSES.keys()].filter((status) => wanted(TASK_STATUSES[status]));
}

type Keys = (reading: Reading, rows: readonly number[]) => Float64Array;
const byFigure =
  (name: Figure): Keys =>
  (reading, rows) =>
    figuresOf(reading, name, rows);
const byText =
  (name: TextColumn): Keys =>
  (reading, rows) =>
    ranksOf(reading, name, rows);

/** Spark orders by a metric as it stores it: for a task that has not succeeded, below zero and reversed. */
const byMetric =
  (name: Figure): Keys =>
  (reading, rows) => {
    const statuses = reading.app.tasks.numbers('status', rows);
    return figuresOf(reading, name, rows).map((value, at) => (statuses[at] === SUCCESS ? value : -value - 1));
  };

const taskArray = (reading: Reading, rows: number[]) =>
  joined('[]', rows, (row) => JSON.stringify(taskJson(reading, row)));

const ORDERS = ['ID', 'runtime', 'INCREASING_RUNTIME', '-runtime', 'DECREASING_RUNTIME'] as const;

export function taskList(reading: Reading, all: readonly number[], parameters: Parameters): LongJson {
  const [offset, length] = [parameters.integer('offset', 0, 0), parameters.integer('length', 20, 0)];
  const [order = 'ID'] = parameters.choices('sortBy', ORDERS);
  const rows = reading.app.tasks.withStatus(all, ...statusesIn(parameters, 'status'));
  if (order === 'ID') return new LongJson(taskArray(reading, rows.slice(offset, offset + length)));
  const descending = order === '-runtime' || order === 'DECREASING_RUNTIME';
  const page = pageByKey(byMetric('executorRunTime')(reading, rows), offset, length, descending).map((at) => rows[at]);
  return new LongJson(taskArray(reading, page));
}

const BY_NAME = TASK_STATUSES.toSorted();

/** The headings of the task table on Spark's own page. */
const COLUMNS: Record<string, Keys> = {
  ID: byFigure('id'),
  Index: byFigure('index'),
  Logs: byFigure('index'),
  Attempt: byFigure('attempt'),
  Status: ({ app }, rows) => app.tasks.numbers('status', rows).map((status) => BY_NAME.indexOf(TASK_STATUSES[status])),
  'Locality Level': byText('locality'),
  'Executor ID': byText('executor'),
  Host: byText('host'),
  'Launch Time': byFigure('launchedAt'),
  Duration: byMetric('executorRunTime'),
  'Scheduler Delay': byFigure('schedulerDelay'),
  'Task Deserialization Time': byMetric('executorDeserializeTime'),
  'GC Time': byMetric('jvmGcTime'),
  'Result Serialization Time': byMetric('resultSerializationTime'),
  'Getting Result Time': byFigure('gettingResultTime'),
  'Peak Execution Memory': byMetric('peakExecutionMemory'),
  Accumulators: byText('accumulables'),
  'Input Size / Records': byMetric('inputBytes'),
  'Output Size / Records': byMetric('outputBytes'),
  'Shuffle Read Fetch Wait Time': byMetric('shuffleFetchWaitTime'),
  'Shuffle Read Size / Records': byFigure('shuffleReadBytes'),
  'Shuffle Remote Reads': byMetric('shuffleRemoteBytesRead'),
  'Shuffle Write Time': byMetric('shuffleWriteTime'),
  'Shuffle Write Size / Records': byMetric('shuffleWriteBytes'),
  'Spill (Memory)': byMetric('memoryBytesSpilled'),
  'Spill (Disk)': byMetric('diskBytesSpilled'),
  Errors: byText('error'),
};

/** What a search of the table looks through: a task as a page would show it. */
function shownText(reading: Reading, row: number): string {
  const figures = (...names: Figure[]) => names.map((name) => figureOf(reading, name, row));
  return [
    figures('id', 'index', 'attempt', 'inputRecords', 'outputRecords', 'shuffleReadRecords', 'shuffleWriteRecords'),
    figures('executorRunTime', 'executorDeserializeTime', 'jvmGcTime', 'schedulerDelay').map(formatDuration),
    figures('inputBytes', 'outputBytes', 'shuffleReadBytes', 'shuffleWriteBytes', 'diskBytesSpilled').map(formatBytes),
    (['executor', 'host', 'locality', 'error'] as const).map((name) => reading.app.tasks.text(name, row)),
    TASK_STATUSES[figureOf(reading, 'status', row)],
  ]
    .join('\n')
    .toLowerCase();
}

/** The reply that the DataTables library expects. Spark sends its two counts as text. */
export function taskTable(reading: Reading, all: readonly number[], parameters: Parameters): LongJson {
  const { query } = parameters;
  const column = query.get('columnNameToSort') ?? 'Index';
  if (!Object.hasOwn(COLUMNS, column)) throw badValue('columnNameToSort', "heading of Spark's task table", column);
  const search = query.get('search[value]')?.toLowerCase();
  const rows = search ? all.filter((row) => shownText(reading, row).includes(search)) : all;
  const [start, length] = [parameters.integer('start', 0, 0), parameters.integer('length', 20)];
  const descending = query.get('order[0][dir]')?.toLowerCase() === 'desc';
  const keys = COLUMNS[column](reading, rows);
  const page = pageByKey(keys, start, length < 0 ? rows.length : length, descending).map((at) => rows[at]);
  const recordsTotal = String(parameters.integer('numTasks', all.length));
  const counts = { recordsTotal, recordsFiltered: search ? String(rows.length) : recordsTotal };
  return new LongJson(withField(counts, 'aaData', taskArray(reading, page)));
}
