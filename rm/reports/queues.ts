import type { QueueReport } from '../../protocol/messages/reports.ts';
import { add, dominantShare, NO_RESOURCES, type Resources, scale } from '../../protocol/resources.ts';
import type { Amount } from '../scheduler/queue-config.ts';
import type { Queue } from '../scheduler/queues.ts';
import { percent } from './percent.ts';

const whole = ({ memory, vCores }: Resources): Resources => ({
  memory: Math.floor(memory),
  vCores: Math.floor(vCores),
});
const orUnlimited = (limit: number) => (limit === Infinity ? -1 : limit);

/** What the applications at and below a queue have asked for and not been granted. */
export function pendingIn(queue: Queue): { containers: number; resources: Resources } {
  const parts = queue.children.map(pendingIn);
  for (const { demands } of queue.line) {
    for (const { resources, total, granted } of demands.values())
      if (total > granted) parts.push({ containers: total - granted, resources: scale(resources, total - granted) });
  }
  return parts.reduce(
    (sum, part) => ({ containers: sum.containers + part.containers, resources: add(sum.resources, part.resources) }),
    { containers: 0, resources: NO_RESOURCES },
  );
}

export function queueReport(queue: Queue, total: Resources): QueueReport {
  const { spec, used, lineage, children } = queue;
  // From the configuration where it can be, so that a cluster with no nodes yet shows it too.
  const fraction = (amount: Amount, mine: Resources, parents = total) =>
    typeof amount === 'number' ? amount : dominantShare(mine, parents);
  const capacity = (each: Queue) => fraction(each.spec.capacity, each.guarantee, each.parent?.guarantee);
  const maximum = (each: Queue) => fraction(each.spec.maximum, each.maximum, each.parent?.maximum);
  const absolute = (of: (each: Queue) => number) => percent(lineage.reduce((product, each) => product * of(each), 1));
  const capacities = {
    capacity: percent(capacity(queue)),
    usedCapacity: percent(dominantShare(used, queue.guarantee)),
    maxCapacity: percent(maximum(queue)),
    absoluteCapacity: absolute(capacity),
    absoluteUsedCapacity: percent(dominantShare(used, total)),
    absoluteMaxCapacity: absolute(maximum),
  };
  return {
    queueName: spec.name,
    queuePath: spec.path,
    state: spec.stopped ? 'STOPPED' : 'RUNNING',
    queueType: children.length > 0 ? 'parent' : 'leaf',
    ...capacities,
    numApplications: queue.applications,
    allocatedContainers: queue.containers,
    pendingContainers: pendingIn(queue).containers,
    resourcesUsed: used,
    minEffectiveCapacity: whole(queue.guarantee),
    maxEffectiveCapacity: queue.maximum,
    capacities: { queueCapacitiesByPartition: [{ partitionName: '', ...capacities }] },
    ...(children.length > 0
      ? { queues: { queue: children.map((child) => queueReport(child, total)) } }
      : leafFields(queue)),
  };
}

function leafFields(queue: Queue): Partial<QueueReport> {
  const { spec } = queue;
  const active = new Map<string, number>();
  for (const { user, master } of queue.tenants) if (master) active.set(user, (active.get(user) ?? 0) + 1);
  const numActiveApplications = [...active.values()].reduce((sum, count) => sum + count, 0);
  const user = [...queue.users].map(([username, { used, applications }]) => ({
    username,
    resourcesUsed: used,
    numActiveApplications: active.get(username) ?? 0,
    numPendingApplications: applications - (active.get(username) ?? 0),
  }));
  return {
    type: 'capacitySchedulerLeafQueueInfo',
    numActiveApplications,
    numPendingApplications: queue.applications - numActiveApplications,
    numContainers: queue.containers,
    maxApplications: orUnlimited(spec.maxApplications),
    userLimit: percent(spec.minimumUserShare),
    userLimitFactor: orUnlimited(spec.userLimitFactor),
    configuredMaxAMResourceLimit: spec.masterShare,
    AMResourceLimit: whole(queue.masterLimit),
    usedAMResource: queue.mastersUsed,
    defaultPriority: spec.defaultPriority,
    maxApplicationLifetime: orUnlimited(spec.maxLifetime),
    defaultApplicationLifetime: orUnlimited(spec.defaultLifetime),
    orderingPolicyInfo: spec.ordering,
    preemptionDisabled: !spec.preemptable,
    users: user.length > 0 ? { user } : {},
  };
}
