/** Executors, the cache and the environment in /api/v1. */
import { describeLevel } from '../events/fields.ts';
import { METRIC, peakOf, shuffleBytesRead } from '../events/metrics.ts';
import type { RddInfo } from '../events/work.ts';
import type { Reading } from '../library.ts';
import type { Application, Executor, Pairs } from '../model/application.ts';
import { DRIVER, logsOf } from '../model/executors.ts';
import { type CachedPartition, usageOf } from '../model/storage.ts';
import { redact } from '../redaction.ts';
import { sumOf } from '../statistics.ts';
import { dateJson, peaksJson } from './json.ts';

export function executorJson({ app, now }: Reading, executor: Executor) {
  const { attempt, driver } = app.outline;
  const { metrics, heaps } = executor;
  const isDriver = executor.id === DRIVER;
  const used = usageOf(executor);
  const excludedInStages = [...executor.excludedInStages].sort((a, b) => a - b);
  return {
    id: executor.id,
    hostPort: executor.hostPort ?? executor.host,
    isActive: !executor.removed,
    rddBlocks: usageOf(executor, 'rdd_').blocks,
    memoryUsed: used.memory,
    diskUsed: used.disk,
    totalCores: executor.cores,
    maxTasks: executor.slots,
    activeTasks: executor.active,
    failedTasks: executor.failed,
    completedTasks: executor.succeeded,
    totalTasks: executor.started,
    // Of the driver, Spark reports the whole process's figures and not its tasks'.
    totalDuration: isDriver && attempt ? (attempt.end?.at ?? now) - attempt.startedAt : executor.taskTime,
    totalGCTime: isDriver && executor.peaks ? peakOf(executor, 'TotalGCTime') : metrics[METRIC.jvmGcTime],
    totalInputBytes: metrics[METRIC.inputBytes],
    totalShuffleRead: shuffleBytesRead(metrics),
    totalShuffleWrite: metrics[METRIC.shuffleWriteBytes],
    isBlacklisted: executor.excluded,
    maxMemory: executor.maxMemory,
    addTime: dateJson(executor.addedAt),
    removeTime: dateJson(executor.removed?.at),
    removeReason: executor.removed?.reason,
    executorLogs: Object.fromEntries(logsOf(app, executor.id)),
    memoryMetrics: heaps && {
      usedOnHeapStorageMemory: used.memory - used.offHeap,
      usedOffHeapStorageMemory: used.offHeap,
      totalOnHeapStorageMemory: heaps.on,
      totalOffHeapStorageMemory: heaps.off,
    },
    blacklistedInStages: excludedInStages,
    peakMemoryMetrics: peaksJson(executor),
    attributes: Object.fromEntries(isDriver && driver?.logs.length ? driver.attributes : executor.attributes),
    resources: executor.resources,
    resourceProfileId: executor.profile,
    isExcluded: executor.excluded,
    excludedInStages,
  };
}

export const processesJson = ({ outline }: Application) =>
  [...outline.processes.values()].map(({ processId, time, info }) => ({
    id: processId,
    hostPort: info.hostPort,
    isActive: true,
    totalCores: info.cores,
    addTime: dateJson(time),
    processLogs: Object.fromEntries(info.logUrlInfo),
  }));

function distributionJson(rdd: RddInfo, executor: Executor) {
  const [own, all] = [usageOf(executor, `rdd_${rdd.id}_`), usageOf(executor)];
  return {
    address: executor.hostPort ?? executor.host,
    memoryUsed: own.memory,
    memoryRemaining: executor.maxMemory - all.memory,
    diskUsed: own.disk,
    ...(executor.heaps && {
      onHeapMemoryUsed: own.memory - own.offHeap,
      offHeapMemoryUsed: own.offHeap,
      onHeapMemoryRemaining: executor.heaps.on - (all.memory - all.offHeap),
      offHeapMemoryRemaining: executor.heaps.off - all.offHeap,
    }),
  };
}

export function rddJson(rdd: RddInfo, partitions: CachedPartition[]) {
  const executors = [...new Set(partitions.flatMap(({ holders }) => holders))];
  return {
    id: rdd.id,
    name: rdd.name,
    numPartitions: rdd.partitions,
    numCachedPartitions: partitions.length,
    storageLevel: describeLevel(rdd.level),
    memoryUsed: sumOf(partitions, ({ memory }) => memory),
    diskUsed: sumOf(partitions, ({ disk }) => disk),
    dataDistribution: executors.length > 0 ? executors.map((each) => distributionJson(rdd, each)) : undefined,
    partitions: partitions.map(({ name, memory, disk, holders }) => ({
      blockName: name,
      storageLevel: describeLevel({
        disk: disk > 0,
        memory: memory > 0,
        offHeap: rdd.level.offHeap,
        deserialized: memory > 0 && rdd.level.deserialized,
        replication: holders.length,
      }),
      memoryUsed: memory,
      diskUsed: disk,
      executors: holders.map(({ id }) => id),
    })),
  };
}

type Requests = Record<
  string,
  { 'Resource Name': string; Amount: number; 'Discovery Script'?: string; Vendor?: string }
>;

const requestsJson = (requests: Requests) =>
  Object.fromEntries(
    Object.entries(requests).map(([name, each]) => [
      name,
      {
        resourceName: each['Resource Name'],
        amount: each.Amount,
        discoveryScript: each['Discovery Script'],
        vendor: each.Vendor,
      },
    ]),
  );

export function environmentJson({ outline }: Application, secrets: RegExp) {
  const { environment } = outline;
  const sorted = (pairs: Pairs = []) => pairs.toSorted(([a], [b]) => (a < b ? -1 : 1));
  const runtime = new Map(environment?.['JVM Information']);
  return {
    runtime: {
      javaVersion: runtime.get('Java Version'),
      javaHome: runtime.get('Java Home'),
      scalaVersion: runtime.get('Scala Version'),
    },
    sparkProperties: redact(sorted(environment?.['Spark Properties']), secrets),
    hadoopProperties: redact(sorted(environment?.['Hadoop Properties']), secrets),
    systemProperties: redact(sorted(environment?.['System Properties']), secrets),
    metricsProperties: redact(sorted(environment?.['Metrics Properties']), secrets),
    classpathEntries: sorted(environment?.['Classpath Entries']),
    resourceProfiles: [...outline.profiles]
      .sort(([a], [b]) => a - b)
      .map(([id, profile]) => ({
        id,
        executorResources: requestsJson(profile['Executor Resource Requests']),
        taskResources: requestsJson(profile['Task Resource Requests']),
      })),
  };
}
