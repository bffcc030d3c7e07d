/** Our values in the shapes of Spark's JsonProtocol. */
import { inspect } from 'node:util';
import type { TaskMetrics } from '../../core/messages.ts';
import { StorageLevel } from '../../core/storage-level.ts';
import { type ErrorReport, formatReport } from '../../protocol/errors.ts';
import { inUserTerms } from '../closure/source-places.ts';
import type { NamedUpdate } from '../jobs/accumulator-ledger.ts';
import type { TaskAttempt, TaskEnd } from '../scheduler/model.ts';

const NANOSECONDS = 1e6;

export const levelJson = (
  { useDisk, useMemory, useOffHeap, deserialized, replication }: StorageLevel = StorageLevel.NONE,
) => ({
  'Use Disk': useDisk,
  'Use Memory': useMemory,
  'Use Off Heap': useOffHeap,
  Deserialized: deserialized,
  Replication: replication,
});

const shown = (value: unknown) => inspect(value, { maxArrayLength: 5, maxStringLength: 200, breakLength: Infinity });

export const accumulableJson = ({ id, name, update, value }: NamedUpdate, withUpdate: boolean) => ({
  ID: id,
  Name: name,
  ...(withUpdate && { Update: shown(update) }),
  Value: shown(value),
  Internal: false,
  'Count Failed Values': false,
});

export function taskInfoJson(task: TaskAttempt, ending?: { end: TaskEnd; at: number; updates: NamedUpdate[] }) {
  const type = ending?.end.type;
  return {
    'Task ID': task.id,
    Index: task.index,
    Attempt: task.number,
    'Partition ID': task.partition,
    'Launch Time': task.startedAt,
    'Executor ID': task.executor.id,
    Host: task.executor.host,
    Locality: task.locality,
    Speculative: task.speculative,
    'Getting Result Time': 0,
    'Finish Time': ending?.at ?? 0,
    Failed: type === 'error' || type === 'fetch-failed' || type === 'executor-lost',
    Killed: type === 'killed',
    Accumulables: ending?.updates.map((update) => accumulableJson(update, true)) ?? [],
  };
}

export function stackJson(frames: readonly string[]) {
  return frames.map((frame) => {
    const [, method = '<anonymous>', file = frame, line = '0'] =
      /^at (?:(.*?) \()?(.*?):(\d+):\d+\)?$/.exec(frame) ?? [];
    return { 'Declaring Class': '', 'Method Name': method, 'File Name': file, 'Line Number': Number(line) };
  });
}

function exceptionJson(report: ErrorReport) {
  return {
    Reason: 'ExceptionFailure',
    'Class Name': report.name,
    Description: report.message,
    'Stack Trace': stackJson(report.frames),
    'Full Stack Trace': formatReport(report),
    'Accumulator Updates': [],
  };
}

export function endReasonJson(task: TaskAttempt, end: TaskEnd): object {
  switch (end.type) {
    case 'records':
    case 'map-output':
      return { Reason: 'Success' };
    case 'error':
      return exceptionJson(inUserTerms(end.error));
    case 'killed':
      return { Reason: 'TaskKilled', 'Kill Reason': task.killed ?? 'killed', 'Accumulator Updates': [] };
    case 'executor-lost':
      return {
        Reason: 'ExecutorLostFailure',
        'Executor ID': task.executor.id,
        'Exit Caused By App': end.causedByApplication,
        'Loss Reason': end.reason,
      };
    case 'fetch-failed':
      return {
        Reason: 'FetchFailed',
        'Block Manager Address': null,
        'Shuffle ID': end.shuffle,
        'Map ID': Number(end.name?.split('_')[2] ?? -1),
        'Map Index': end.map,
        'Reduce ID': task.partition,
        Message: end.message,
      };
  }
}

export const metricsJson = (metrics: TaskMetrics) => ({
  'Executor Deserialize Time': Math.floor(metrics.deserializeTime),
  'Executor Run Time': Math.floor(metrics.runTime),
  'Peak Execution Memory': metrics.peakMemory,
  'Result Size': metrics.resultSize,
  'JVM GC Time': Math.floor(metrics.gcTime),
  'Result Serialization Time': 0,
  'Memory Bytes Spilled': metrics.memoryBytesSpilled,
  'Disk Bytes Spilled': metrics.diskBytesSpilled,
  'Shuffle Read Metrics': {
    'Remote Blocks Fetched': metrics.shuffleRemoteBlocks,
    'Local Blocks Fetched': metrics.shuffleLocalBlocks,
    'Fetch Wait Time': Math.floor(metrics.shuffleFetchWaitTime),
    'Remote Bytes Read': metrics.shuffleRemoteBytes,
    'Local Bytes Read': metrics.shuffleLocalBytes,
    'Total Records Read': metrics.shuffleRecordsRead,
  },
  'Shuffle Write Metrics': {
    'Shuffle Bytes Written': metrics.shuffleBytesWritten,
    'Shuffle Write Time': Math.round(metrics.shuffleWriteTime * NANOSECONDS),
    'Shuffle Records Written': metrics.shuffleRecordsWritten,
  },
  'Input Metrics': { 'Bytes Read': metrics.inputBytes, 'Records Read': metrics.inputRecords },
  'Output Metrics': { 'Bytes Written': metrics.outputBytes, 'Records Written': metrics.outputRecords },
});
