import { messageOf, SpindleError } from '../../protocol/errors.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { CgroupEnforcer, findHierarchy } from './cgroups.ts';
import type { Enforcer } from './enforcer.ts';
import { PollingEnforcer } from './polling.ts';
import { readOrEmpty } from './processes.ts';

export function chooseEnforcer(settings: Settings): Enforcer {
  const wanted = settings.get('spindle.nodemanager.enforcement');
  const limitsMemory = settings.get('yarn.nodemanager.pmem-check-enabled');
  const polling = (why: string) =>
    new PollingEnforcer(settings.get('yarn.nodemanager.container-monitor.interval-ms'), limitsMemory, why);
  if (wanted === 'polling') return polling('spindle.nodemanager.enforcement');
  try {
    const hierarchy = findHierarchy(readOrEmpty('/proc/self/cgroup'), readOrEmpty('/proc/self/mountinfo'));
    if (!hierarchy) throw new Error('none is mounted');
    const strictCores = settings.get('yarn.nodemanager.linux-container-executor.cgroups.strict-resource-usage');
    return new CgroupEnforcer(hierarchy, { limitsMemory, strictCores });
  } catch (error) {
    const why = `cgroups cannot be used: ${messageOf(error)}`;
    if (wanted === 'auto') return polling(why);
    throw new SpindleError(
      'NO_CGROUPS',
      `spindle.nodemanager.enforcement is cgroups, but ${why}. Set it to auto to poll.`,
    );
  }
}
