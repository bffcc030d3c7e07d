import type { Settings } from '../../protocol/settings/settings.ts';
import type { SchedulerRules } from './model.ts';

export function schedulerRules(settings: Settings, maxTaskFailures: number): SchedulerRules {
  const speculation = {
    quantile: settings.get('spark.speculation.quantile'),
    multiplier: settings.get('spark.speculation.multiplier'),
    minRuntimeMs: settings.get('spark.speculation.minTaskRuntime'),
  };
  const exclusion = {
    maxFailures: settings.get('spindle.excludeOnFailure.maxFailuresPerNode'),
    timeoutMs: settings.get('spark.excludeOnFailure.timeout'),
  };
  return {
    maxTaskFailures,
    maxStageAttempts: settings.get('spark.stage.maxConsecutiveAttempts'),
    localityWaitMs: settings.get('spark.locality.wait'),
    speculation: settings.get('spark.speculation') ? speculation : undefined,
    exclusion: settings.get('spark.excludeOnFailure.enabled') ? exclusion : undefined,
  };
}
