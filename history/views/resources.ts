/** Executors, the cache, accumulators and settings, for their pages. */
import type { AccumulatorRow, ExecutorRow, PropertyRow, RddRow } from '../../web/views.ts';
import { describeLevel } from '../events/fields.ts';
import { METRIC, peakOf } from '../events/metrics.ts';
import type { RddInfo } from '../events/work.ts';
import type { Application } from '../model/application.ts';
import { isLost, logsOf } from '../model/executors.ts';
import { type CachedPartition, usageOf } from '../model/storage.ts';
import { redact } from '../redaction.ts';
import { sumOf } from '../statistics.ts';
import { workOf } from './attempts.ts';

export const executorRows = (app: Application, isRunning: boolean): ExecutorRow[] =>
  [...app.outline.executors.values()].map((executor) => {
    const { id, host, cores, addedAt, active, succeeded, failed, removed, excluded, metrics } = executor;
    const resident = peakOf(executor, 'ProcessTreeJVMRSSMemory') + peakOf(executor, 'ProcessTreePythonRSSMemory');
    const alive = excluded ? 'EXCLUDED' : isRunning ? 'ALIVE' : 'ENDED';
    return {
      ...{ id, host, cores, addedAt, active, succeeded, failed },
      ...workOf(metrics),
      status: isLost(executor) ? 'LOST' : removed ? 'RELEASED' : alive,
      reason: removed?.reason,
      gc: metrics[METRIC.jvmGcTime],
      cacheUsed: usageOf(executor).memory,
      cacheSize: executor.maxMemory,
      peakMemory: resident || peakOf(executor, 'JVMHeapMemory') + peakOf(executor, 'JVMOffHeapMemory'),
      logs: logsOf(app, id),
    };
  });

export const rddRow = (rdd: RddInfo, cached: CachedPartition[]): RddRow => ({
  id: rdd.id,
  name: rdd.name,
  site: rdd.site,
  level: describeLevel(rdd.level),
  partitions: rdd.partitions,
  cached: cached.length,
  memory: sumOf(cached, ({ memory }) => memory),
  disk: sumOf(cached, ({ disk }) => disk),
});

/** Each accumulator's value when the last stage that added to it ended. */
export function accumulatorRows(app: Application): AccumulatorRow[] {
  const rows = new Map<number, AccumulatorRow>();
  const infos = app.stages.values().map(({ info }) => info);
  for (const info of infos.sort((a, b) => (a.completedAt ?? 0) - (b.completedAt ?? 0))) {
    for (const { id, name = '', value = '' } of info.accumulables)
      rows.set(id, { id, name, value, stage: info.id, attempt: info.attempt, stages: (rows.get(id)?.stages ?? 0) + 1 });
  }
  return [...rows.values()];
}

const SECTIONS = {
  'Spark Properties': 'Settings',
  'JVM Information': 'Runtime',
  'System Properties': 'System',
  'Hadoop Properties': 'Hadoop',
  'Metrics Properties': 'Metrics',
  'Classpath Entries': 'Class path',
} as const;

export const propertyRows = ({ outline }: Application, secrets: RegExp): PropertyRow[] =>
  Object.entries(SECTIONS).flatMap(([key, section]) =>
    redact(outline.environment?.[key as keyof typeof SECTIONS] ?? [], secrets)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([name, value]) => ({ section, name, value })),
  );
