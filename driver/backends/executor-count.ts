import { SpindleError } from '../../protocol/errors.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import type { AllocationRules } from '../scheduler/allocation.ts';
import { parseMaster } from './master-url.ts';

/** The executors that `--total-executor-cores` allows. As in Spark, only a standalone master heeds it. */
function withinTotalCores(settings: Settings): number | undefined {
  const [total, cores] = [settings.get('spark.cores.max'), settings.get('spark.executor.cores')];
  if (total === undefined || parseMaster(settings.get('spark.master')).kind !== 'standalone') return undefined;
  if (total >= cores) return Math.floor(total / cores);
  throw new SpindleError(
    'BAD_SETTING',
    `--total-executor-cores is ${total}, which is less than the ${cores} of --executor-cores. Raise it.`,
  );
}

export function allocationRules(settings: Settings): AllocationRules | undefined {
  if (!settings.get('spark.dynamicAllocation.enabled')) return undefined;
  const min = settings.get('spark.dynamicAllocation.minExecutors');
  const max = Math.min(
    settings.get('spark.dynamicAllocation.maxExecutors') ?? Infinity,
    withinTotalCores(settings) ?? Infinity,
  );
  const asked = settings.has('spark.executor.instances') ? settings.get('spark.executor.instances') : 0;
  const initial = Math.max(min, asked, settings.get('spark.dynamicAllocation.initialExecutors') ?? 0);
  if (initial > max) {
    throw new SpindleError(
      'BAD_SETTING',
      `Dynamic allocation would start with ${initial} executors, but may have no more than ${max}. Raise spark.dynamicAllocation.maxExecutors, or ask for fewer.`,
    );
  }
  const backlogMs = settings.get('spark.dynamicAllocation.schedulerBacklogTimeout');
  return {
    min,
    max,
    initial,
    backlogMs,
    cores: settings.get('spark.executor.cores'),
    ratio: settings.get('spark.dynamicAllocation.executorAllocationRatio'),
    sustainedBacklogMs: settings.get('spark.dynamicAllocation.sustainedSchedulerBacklogTimeout') ?? backlogMs,
    idleMs: settings.get('spark.dynamicAllocation.executorIdleTimeout'),
    cachedIdleMs: settings.get('spark.dynamicAllocation.cachedExecutorIdleTimeout') ?? Infinity,
  };
}

/** The executors that an application on a cluster asks for at first. */
export const initialExecutors = (settings: Settings): number =>
  allocationRules(settings)?.initial ?? withinTotalCores(settings) ?? settings.get('spark.executor.instances');
