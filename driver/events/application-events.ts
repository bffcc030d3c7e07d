/** Spark's events about the application as a whole, its executors and its cache. */
import { userInfo } from 'node:os';
import type { BlockStatus, ExecutorRegistration } from '../../core/messages.ts';
import { SPARK_VERSION } from '../../history/format.ts';
import { redact, secretsOf } from '../../history/redaction.ts';
import { BUILD } from '../../protocol/runtime.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import type { SparkEvent } from './event-log.ts';
import { levelJson } from './spark-json.ts';

export interface ApplicationIdentity {
  id: string;
  /** Only in cluster mode, as in Spark. */
  attempt?: number;
  driverLogs?: Record<string, string>;
}

const redacted = (settings: Settings) =>
  Object.fromEntries(redact(Object.entries(settings.properties), secretsOf(settings)));

/** Spark refuses a log in which a block manager has port 0, so one that serves no blocks is given port 1. */
const managerJson = ({ id, host, blockServer }: Pick<ExecutorRegistration, 'id' | 'host' | 'blockServer'>) => ({
  'Executor ID': id,
  Host: host,
  Port: blockServer?.port || 1,
});

/** This is what lists a driver, with its logs, among the executors. A local master's executor is the driver already. */
function driverEvents(settings: Settings, Timestamp: number): SparkEvent[] {
  if (settings.get('spark.master').startsWith('local')) return [];
  const manager = managerJson({
    id: 'driver',
    host: settings.get('spark.driver.host') ?? process.env.NM_HOST ?? 'localhost',
  });
  return [{ Event: 'SparkListenerBlockManagerAdded', 'Block Manager ID': manager, 'Maximum Memory': 0, Timestamp }];
}

function userName(): string {
  try {
    return process.env.USER || userInfo().username;
  } catch {
    return 'unknown'; // a user id with no entry in /etc/passwd
  }
}

export function startEvents(
  identity: ApplicationIdentity,
  name: string,
  settings: Settings,
  startedAt: number,
): SparkEvent[] {
  return [
    { Event: 'SparkListenerLogStart', 'Spark Version': SPARK_VERSION },
    ...driverEvents(settings, startedAt),
    {
      Event: 'SparkListenerEnvironmentUpdate',
      'JVM Information': { 'Java Version': `none (Node ${process.version})`, 'Spindle Version': BUILD.version },
      'Spark Properties': { ...redacted(settings), 'spark.app.id': identity.id, 'spark.app.name': name },
      'Hadoop Properties': {},
      'System Properties': {
        'os.name': process.platform,
        'os.arch': process.arch,
        'node.version': process.version,
        'spindle.version': BUILD.version,
      },
      'Metrics Properties': {},
      'Classpath Entries': {},
    },
    {
      Event: 'SparkListenerApplicationStart',
      'App Name': name,
      'App ID': identity.id,
      Timestamp: startedAt,
      User: userName(),
      ...(identity.attempt !== undefined && { 'App Attempt ID': String(identity.attempt) }),
      ...(identity.driverLogs && { 'Driver Logs': identity.driverLogs }),
    },
  ];
}

export const endEvent = (exitCode: number): SparkEvent => ({
  Event: 'SparkListenerApplicationEnd',
  Timestamp: Date.now(),
  ExitCode: exitCode,
});

export function executorAddedEvents(executor: ExecutorRegistration, cores: number, storageBytes: number): SparkEvent[] {
  const Timestamp = Date.now();
  const Attributes = executor.containerId ? { CONTAINER_ID: executor.containerId } : {};
  return [
    {
      Event: 'SparkListenerExecutorAdded',
      Timestamp,
      'Executor ID': executor.id,
      'Executor Info': {
        Host: executor.host,
        'Total Cores': cores,
        'Log Urls': executor.logUrls,
        Attributes,
        'Resource Profile Id': 0,
      },
    },
    {
      Event: 'SparkListenerBlockManagerAdded',
      'Block Manager ID': managerJson(executor),
      'Maximum Memory': storageBytes,
      Timestamp,
      'Maximum Onheap Memory': storageBytes,
      'Maximum Offheap Memory': 0,
    },
  ];
}

export function executorRemovedEvents(executor: ExecutorRegistration, reason: string): SparkEvent[] {
  const Timestamp = Date.now();
  return [
    { Event: 'SparkListenerExecutorRemoved', Timestamp, 'Executor ID': executor.id, 'Removed Reason': reason },
    { Event: 'SparkListenerBlockManagerRemoved', 'Block Manager ID': managerJson(executor), Timestamp },
  ];
}

export const blockEvent = (
  executor: ExecutorRegistration,
  block: string,
  status: BlockStatus | undefined,
): SparkEvent => ({
  Event: 'SparkListenerBlockUpdated',
  'Block Updated Info': {
    'Block Manager ID': managerJson(executor),
    'Block ID': block,
    'Storage Level': levelJson(
      status && { ...status.level, useMemory: status.diskSize === 0, useDisk: status.diskSize > 0 },
    ),
    'Memory Size': status?.memorySize ?? 0,
    'Disk Size': status?.diskSize ?? 0,
  },
});

export const unpersistEvent = (rdd: number): SparkEvent => ({ Event: 'SparkListenerUnpersistRDD', 'RDD ID': rdd });

/** Spark's name for an executor's resident memory is kept, so that its pages show ours too. */
export const memoryEvent = (executorId: string, residentBytes: number): SparkEvent => ({
  Event: 'SparkListenerExecutorMetricsUpdate',
  'Executor ID': executorId,
  'Metrics Updated': [],
  'Executor Metrics Updated': [
    { 'Stage ID': -1, 'Stage Attempt ID': -1, 'Executor Metrics': { ProcessTreeJVMRSSMemory: residentBytes } },
  ],
});
