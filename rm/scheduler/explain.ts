/** Says in plain words why an application waits: which limit, its numbers, who holds the room, and what to do. */
import { add, dominantShare, fits, formatResources, NO_RESOURCES, type Resources } from '../../protocol/resources.ts';
import { plural } from '../../protocol/units.ts';
import type { Ledger } from './ledger.ts';
import { couldRun, judge } from './limits.ts';
import { type Demand, MASTER_ASK, type Obstacle, type SchedulerNode, type Tenant } from './model.ts';
import { freeOn } from './node-pool.ts';
import { PREFIX } from './queue-config.ts';
import type { Queue } from './queues.ts';

const HOLDERS_NAMED = 3;

/** Why the application's next container is not granted, or undefined if it wants none. */
export function obstacleOf(ledger: Ledger, tenant: Tenant): Obstacle | undefined {
  const { pool } = ledger;
  const { next, master, queue } = tenant;
  if (!next) return undefined;
  if (!pool.some(({ open }) => open)) return { kind: 'no-nodes' };
  if (!couldRun(pool, queue, master?.resources ?? NO_RESOURCES, next.resources)) return { kind: 'never-fits' };
  const verdict = judge(ledger, tenant, next.askId, next.resources);
  return 'kind' in verdict ? verdict : undefined;
}

export function explain(ledger: Ledger, tenant: Tenant, obstacle: Obstacle): string {
  const { next } = tenant;
  if (!next) return '';
  const what = next.askId === MASTER_ASK ? 'Its ApplicationMaster' : plural(next.total - next.granted, 'executor');
  const needs = next.total - next.granted === 1 ? 'needs' : 'each need';
  return `${what} ${needs} ${formatResources(next.resources)}. ${reason(ledger, tenant, next, obstacle)}`;
}

function reason(ledger: Ledger, tenant: Tenant, { resources: ask }: Demand, obstacle: Obstacle): string {
  const { queue, user } = tenant;
  const name = `"${queue.label}"`;
  const within = (place: Queue) => [...ledger.running].filter((each) => each.queue.lineage.includes(place));
  const holders = (tenants: Iterable<Tenant>, part?: (each: Tenant) => Resources) =>
    holdersAmong(tenants, tenant, ledger.pool.total, part);
  const masterOf = (each: Tenant) => each.master?.resources ?? NO_RESOURCES;
  switch (obstacle.kind) {
    case 'no-nodes':
      return ledger.pool.nodes.size === 0
        ? 'The cluster has no nodes. Start one with `spindle nodemanager --rm URL`.'
        : 'No node takes containers: each is unhealthy, draining or silent. See `spindle node list`.';
    case 'never-fits':
      return fits(add(masterOf(tenant), ask), queue.maximum)
        ? 'No node that takes containers is large enough now. Add or repair one, or ask for less.'
        : `Queue ${name} may hold only ${formatResources(queue.maximum)} of this cluster, its AMs included. Add nodes, raise ${key(queue, 'maximum-capacity')}, or move the application.`;
    case 'running-limit':
      return `Queue ${name} runs ${plural(queue.masters, 'application')}, which is its limit.${holders(within(queue))} Wait for one to end, or raise ${key(queue, 'max-parallel-apps')}.`;
    case 'master-share':
      return `ApplicationMasters in queue ${name} hold ${formatResources(queue.mastersUsed)}, and their limit is ${formatResources(queue.masterLimit)}.${holders(within(queue), masterOf)} Wait for an application to end, or raise ${key(queue, 'maximum-am-resource-percent')} (now ${queue.spec.masterShare}).`;
    case 'user-limit': {
      const theirs = within(queue).filter((each) => each.user === user);
      const isShared = queue.waitingUsers > 1 && queue.spec.minimumUserShare < 1;
      return `User ${user} holds ${formatResources(queue.usageOf(user).used)} in queue ${name}, and the user limit there is ${formatResources(obstacle.limit)}.${holders(theirs)} Wait for containers to end, or raise ${key(queue, isShared ? 'minimum-user-limit-percent' : 'user-limit-factor')}.`;
    }
    case 'queue-full': {
      const full = obstacle.queue;
      const inside = ledger.queues.leaves.filter(({ lineage }) => lineage.includes(full));
      const kept = inside.find(({ reservation }) => reservation && reservation.tenant !== tenant)?.reservation;
      return `Queue "${full.label}" holds ${formatResources(full.used)}, and its maximum capacity is ${formatResources(full.maximum)}.${holders(within(full))}${reservedFor(kept?.tenant)} Wait for containers to end, use another queue, or raise ${key(full, 'maximum-capacity')}.`;
    }
    case 'would-strand': {
      const { stranded } = obstacle;
      return `Starting it now would leave no room for an executor of ${stranded === tenant ? 'its own' : stranded.id} (${formatResources(stranded.need ?? NO_RESOURCES)}).${holders(ledger.running, masterOf)} Wait for an application to end, or add a node.`;
    }
    case 'no-room': {
      const node = emptiest(ledger, ask);
      const kept = node.reservation?.tenant;
      return `No node has that free; the emptiest, ${node.id}, has ${formatResources(freeOn(node))}.${holders(ledger.running)}${reservedFor(kept === tenant ? undefined : kept)} Wait for containers to end, ask for less, or add a node.`;
    }
  }
}

const key = ({ spec }: Queue, name: string) => `${PREFIX}${spec.path}.${name}`;

const reservedFor = (tenant?: Tenant) => (tenant ? ` Room is reserved for ${tenant.id}, which came first.` : '');

function emptiest({ pool }: Ledger, ask: Resources): SchedulerNode {
  const lack = (node: SchedulerNode) => dominantShare(ask, freeOn(node));
  const open = [...pool.nodes.values()].filter((node) => node.open);
  return open.reduce((best, node) => (lack(node) < lack(best) ? node : best));
}

function holdersAmong(
  tenants: Iterable<Tenant>,
  asker: Tenant,
  total: Resources,
  part = (tenant: Tenant) => tenant.used,
): string {
  const holders = [...tenants]
    .filter((tenant) => part(tenant).memory > 0)
    .sort((a, b) => dominantShare(part(b), total) - dominantShare(part(a), total));
  if (holders.length === 0) return '';
  const named = holders.slice(0, HOLDERS_NAMED).map((tenant) => {
    const who = tenant === asker ? 'this application' : `${tenant.id} of ${tenant.user} in ${tenant.queue.label}`;
    return `${who} (${formatResources(part(tenant))})`;
  });
  const rest = holders.length - named.length;
  return ` The room is held by ${named.join(', ')}${rest > 0 ? ` and ${rest} more` : ''}.`;
}
