/** Tasks in /api/v1. */
import type { Reading } from '../library.ts';
import { logsOf } from '../model/executors.ts';
import { accumulablesOf, type Figure, figureOf, figuresOf } from '../model/task-figures.ts';
import { FAILED, KILLED, RUNNING, SUCCESS, TASK_STATUSES } from '../model/task-table.ts';
import { quantilesOf } from '../statistics.ts';
import { dateJson } from './json.ts';

/** A reply's fields, and the figure that each holds. */
interface Shape {
  [field: string]: Figure | Shape;
}

const fill = (shape: Shape, value: (figure: Figure) => unknown): object =>
  Object.fromEntries(
    Object.entries(shape).map(([field, part]) => [field, typeof part === 'string' ? value(part) : fill(part, value)]),
  );

const COMMON: Shape = {
  executorDeserializeTime: 'executorDeserializeTime',
  executorDeserializeCpuTime: 'executorDeserializeCpuTime',
  executorRunTime: 'executorRunTime',
  executorCpuTime: 'executorCpuTime',
  resultSize: 'resultSize',
  jvmGcTime: 'jvmGcTime',
  resultSerializationTime: 'resultSerializationTime',
  memoryBytesSpilled: 'memoryBytesSpilled',
  diskBytesSpilled: 'diskBytesSpilled',
  peakExecutionMemory: 'peakExecutionMemory',
  inputMetrics: { bytesRead: 'inputBytes', recordsRead: 'inputRecords' },
  outputMetrics: { bytesWritten: 'outputBytes', recordsWritten: 'outputRecords' },
};

const SHUFFLE_READ: Shape = {
  remoteBlocksFetched: 'shuffleRemoteBlocksFetched',
  localBlocksFetched: 'shuffleLocalBlocksFetched',
  fetchWaitTime: 'shuffleFetchWaitTime',
  remoteBytesRead: 'shuffleRemoteBytesRead',
  remoteBytesReadToDisk: 'shuffleRemoteBytesReadToDisk',
  remoteReqsDuration: 'shuffleRemoteReqsDuration',
};

const PUSH_READ: Shape = {
  corruptMergedBlockChunks: 'shuffleCorruptMergedBlockChunks',
  mergedFetchFallbackCount: 'shuffleMergedFetchFallbackCount',
  remoteMergedBlocksFetched: 'shuffleMergedRemoteBlocksFetched',
  localMergedBlocksFetched: 'shuffleMergedLocalBlocksFetched',
  remoteMergedChunksFetched: 'shuffleMergedRemoteChunksFetched',
  localMergedChunksFetched: 'shuffleMergedLocalChunksFetched',
  remoteMergedBytesRead: 'shuffleMergedRemoteBytesRead',
  localMergedBytesRead: 'shuffleMergedLocalBytesRead',
  remoteMergedReqsDuration: 'shuffleMergedRemoteReqsDuration',
};

const TASK_METRICS: Shape = {
  ...COMMON,
  shuffleReadMetrics: {
    ...SHUFFLE_READ,
    localBytesRead: 'shuffleLocalBytesRead',
    recordsRead: 'shuffleReadRecords',
    shufflePushReadMetrics: PUSH_READ,
  },
  shuffleWriteMetrics: {
    bytesWritten: 'shuffleWriteBytes',
    writeTime: 'shuffleWriteTime',
    recordsWritten: 'shuffleWriteRecords',
  },
};

const DISTRIBUTIONS: Shape = {
  duration: 'elapsed',
  ...COMMON,
  gettingResultTime: 'gettingResultTime',
  schedulerDelay: 'schedulerDelay',
  shuffleReadMetrics: {
    ...SHUFFLE_READ,
    readBytes: 'shuffleReadBytes',
    readRecords: 'shuffleReadRecords',
    totalBlocksFetched: 'shuffleBlocksFetched',
    shufflePushReadMetricsDist: PUSH_READ,
  },
  shuffleWriteMetrics: {
    writeBytes: 'shuffleWriteBytes',
    writeRecords: 'shuffleWriteRecords',
    writeTime: 'shuffleWriteTime',
  },
};

export function taskJson(reading: Reading, row: number) {
  const { tasks } = reading.app;
  const figure = (name: Figure) => figureOf(reading, name, row);
  const executorId = tasks.text('executor', row);
  return {
    taskId: figure('id'),
    index: figure('index'),
    attempt: figure('attempt'),
    partitionId: figure('partition'),
    launchTime: dateJson(figure('launchedAt')),
    resultFetchStart: dateJson(figure('resultFetchedAt') || undefined),
    duration: figure('elapsed') || undefined,
    executorId,
    host: tasks.text('host', row),
    status: TASK_STATUSES[figure('status')],
    taskLocality: tasks.text('locality', row),
    speculative: figure('speculative') === 1,
    accumulatorUpdates: accumulablesOf(reading, row),
    errorMessage: tasks.text('error', row) || undefined,
    taskMetrics: figure('status') === RUNNING ? undefined : fill(TASK_METRICS, figure),
    executorLogs: Object.fromEntries(logsOf(reading.app, executorId)),
    schedulerDelay: figure('schedulerDelay'),
    gettingResultTime: figure('gettingResultTime'),
  };
}

/** For these, Spark takes its ranks from the tasks that succeeded, but its values from a wider set. */
const WIDER: Partial<Record<Figure, number[]>> = {
  elapsed: [RUNNING, SUCCESS, FAILED, KILLED],
  schedulerDelay: [SUCCESS, FAILED, KILLED],
  gettingResultTime: [SUCCESS, FAILED, KILLED],
};

/** Of the tasks that succeeded. Undefined if none has. */
export function taskDistributions(reading: Reading, rows: readonly number[], quantiles: number[]): object | undefined {
  const { tasks } = reading.app;
  const succeeded = tasks.withStatus(rows, SUCCESS);
  if (succeeded.length === 0) return undefined;
  const spread = (name: Figure) => {
    const among = WIDER[name] ? tasks.withStatus(rows, ...WIDER[name]) : succeeded;
    return quantilesOf(figuresOf(reading, name, among), quantiles, succeeded.length);
  };
  return { quantiles, ...fill(DISTRIBUTIONS, spread) };
}
