/** The figures that Spark records for a task and for an executor. Each set is kept as an array, in these orders. */
import { z } from 'zod';

/** By its name in a stage of /api/v1: where a task's metric lies in an event. A group's members are adjacent. */
const SOURCES = {
  executorDeserializeTime: ['Executor Deserialize Time'],
  executorDeserializeCpuTime: ['Executor Deserialize CPU Time'],
  executorRunTime: ['Executor Run Time'],
  executorCpuTime: ['Executor CPU Time'],
  resultSize: ['Result Size'],
  jvmGcTime: ['JVM GC Time'],
  resultSerializationTime: ['Result Serialization Time'],
  memoryBytesSpilled: ['Memory Bytes Spilled'],
  diskBytesSpilled: ['Disk Bytes Spilled'],
  peakExecutionMemory: ['Peak Execution Memory'],
  inputBytes: ['Input Metrics', 'Bytes Read'],
  inputRecords: ['Input Metrics', 'Records Read'],
  outputBytes: ['Output Metrics', 'Bytes Written'],
  outputRecords: ['Output Metrics', 'Records Written'],
  shuffleRemoteBlocksFetched: ['Shuffle Read Metrics', 'Remote Blocks Fetched'],
  shuffleLocalBlocksFetched: ['Shuffle Read Metrics', 'Local Blocks Fetched'],
  shuffleFetchWaitTime: ['Shuffle Read Metrics', 'Fetch Wait Time'],
  shuffleRemoteBytesRead: ['Shuffle Read Metrics', 'Remote Bytes Read'],
  shuffleRemoteBytesReadToDisk: ['Shuffle Read Metrics', 'Remote Bytes Read To Disk'],
  shuffleLocalBytesRead: ['Shuffle Read Metrics', 'Local Bytes Read'],
  shuffleReadRecords: ['Shuffle Read Metrics', 'Total Records Read'],
  shuffleRemoteReqsDuration: ['Shuffle Read Metrics', 'Remote Requests Duration'],
  shuffleCorruptMergedBlockChunks: pushed('Corrupt Merged Block Chunks'),
  shuffleMergedFetchFallbackCount: pushed('Merged Fetch Fallback Count'),
  shuffleMergedRemoteBlocksFetched: pushed('Merged Remote Blocks Fetched'),
  shuffleMergedLocalBlocksFetched: pushed('Merged Local Blocks Fetched'),
  shuffleMergedRemoteChunksFetched: pushed('Merged Remote Chunks Fetched'),
  shuffleMergedLocalChunksFetched: pushed('Merged Local Chunks Fetched'),
  shuffleMergedRemoteBytesRead: pushed('Merged Remote Bytes Read'),
  shuffleMergedLocalBytesRead: pushed('Merged Local Bytes Read'),
  shuffleMergedRemoteReqsDuration: pushed('Merged Remote Requests Duration'),
  shuffleWriteBytes: ['Shuffle Write Metrics', 'Shuffle Bytes Written'],
  shuffleWriteTime: ['Shuffle Write Metrics', 'Shuffle Write Time'],
  shuffleWriteRecords: ['Shuffle Write Metrics', 'Shuffle Records Written'],
};

function pushed(name: string): string[] {
  return ['Shuffle Read Metrics', 'Push Based Shuffle', name];
}

export type Metric = keyof typeof SOURCES;
export const METRICS = Object.keys(SOURCES) as Metric[];
/** Each metric's index in an array of metrics. */
export const METRIC = Object.fromEntries(METRICS.map((name, index) => [name, index])) as Record<Metric, number>;

export const noMetrics = (): number[] => METRICS.map(() => 0);

export function addMetrics(sums: number[], metrics: readonly number[]): void {
  for (let index = 0; index < sums.length; index++) if (metrics[index] !== 0) sums[index] += metrics[index];
}

export const shuffleBytesRead = (metrics: readonly number[]): number =>
  metrics[METRIC.shuffleLocalBytesRead] + metrics[METRIC.shuffleRemoteBytesRead];

type Json = Record<string, unknown> | null | undefined;

/** As in Spark, a figure that is missing is zero. */
function figureAt(json: unknown, path: readonly string[]): number {
  let value = json;
  for (const name of path) value = (value as Json)?.[name];
  return typeof value === 'number' ? value : 0;
}

/** Stands in an event for figures that have been read from its text already. */
export class ReadFigures {
  constructor(readonly values: number[]) {}
}

const figures = (paths: string[][]) =>
  z
    .unknown()
    .optional()
    .transform((json) => (json instanceof ReadFigures ? json.values : paths.map((path) => figureAt(json, path))));

export const taskMetrics = figures(Object.values(SOURCES));

export const PEAKS = [
  'JVMHeapMemory',
  'JVMOffHeapMemory',
  'OnHeapExecutionMemory',
  'OffHeapExecutionMemory',
  'OnHeapStorageMemory',
  'OffHeapStorageMemory',
  'OnHeapUnifiedMemory',
  'OffHeapUnifiedMemory',
  'DirectPoolMemory',
  'MappedPoolMemory',
  'ProcessTreeJVMVMemory',
  'ProcessTreeJVMRSSMemory',
  'ProcessTreePythonVMemory',
  'ProcessTreePythonRSSMemory',
  'ProcessTreeOtherVMemory',
  'ProcessTreeOtherRSSMemory',
  'MinorGCCount',
  'MinorGCTime',
  'MajorGCCount',
  'MajorGCTime',
  'TotalGCTime',
  'ConcurrentGCCount',
  'ConcurrentGCTime',
] as const;

export const executorMetrics = figures(PEAKS.map((name) => [name]));

/** Something whose highest executor metrics are kept. It has none until a first report. */
export interface Peaked {
  peaks?: number[];
}

export function raisePeaks(holder: Peaked, metrics: readonly number[]): void {
  const peaks = (holder.peaks ??= [...metrics]);
  for (let index = 0; index < peaks.length; index++) if (metrics[index] > peaks[index]) peaks[index] = metrics[index];
}

export const peakOf = ({ peaks }: Peaked, name: (typeof PEAKS)[number]): number => peaks?.[PEAKS.indexOf(name)] ?? 0;
