/** Hands out room: to the queue that is furthest below its guarantee, and there to the first in line that can use it. */
import { add, dominantShare, fits, NO_RESOURCES, type Resources, subtract } from '../../protocol/resources.ts';
import type { Ledger } from './ledger.ts';
import { judge } from './limits.ts';
import type { Holding, Obstacle, SchedulerNode, Tenant } from './model.ts';
import { freeOn } from './node-pool.ts';
import type { Queue } from './queues.ts';

/** An application that came first, and found too little room. */
interface Overtaken {
  tenant: Tenant;
  ask: Resources;
  /** The queue that was full, if it was not the nodes. */
  within?: Queue;
}

/** Grants all that can be granted now. */
export function schedule(ledger: Ledger): Holding[] {
  const granted: Holding[] = [];
  for (let again = ledger.changed; again; ) {
    serveReservations(ledger, granted);
    again = pass(ledger, granted);
  }
  ledger.changed = false;
  return granted;
}

const lacksRoom = ({ kind }: Obstacle) => kind === 'no-room' || kind === 'queue-full';

function serveReservations(ledger: Ledger, granted: Holding[]): void {
  for (const { tenant, resources } of ledger.reservations) {
    if (!tenant.next) throw new Error(`${tenant.id} has a reservation and wants nothing`);
    const verdict = judge(ledger, tenant, tenant.next.askId, resources);
    if (!('kind' in verdict)) granted.push(ledger.hold(tenant, verdict, tenant.next.askId, resources));
    else if (!lacksRoom(verdict)) ledger.unreserve(tenant);
  }
}

/**
 * Goes once through everyone who waits. True if one who was blocked may no longer be: a grant can raise another user's
 * limit, and a reservation that had stood in the way can end or move.
 */
function pass(ledger: Ledger, granted: Holding[]): boolean {
  const { all, root } = ledger.queues;
  for (const queue of all.values()) queue.blocked = 0;
  const overtaken = new Map<Queue, Overtaken>();
  let again = false;
  while (root.blocked < root.waiting && anythingFits(ledger)) {
    const leaf = neediestLeaf(root, ledger.pool.total);
    const tenant = leaf.line[leaf.blocked];
    if (!tenant.next) throw new Error(`${tenant.id} is in line and wants nothing`);
    const { askId, resources: ask } = tenant.next;
    const verdict = judge(ledger, tenant, askId, ask);
    if ('kind' in verdict) {
      for (const queue of leaf.lineage) queue.blocked += 1;
      if (lacksRoom(verdict) && !overtaken.has(leaf) && mayReserve(tenant, ask))
        overtaken.set(leaf, { tenant, ask, within: verdict.kind === 'queue-full' ? verdict.queue : undefined });
      continue;
    }
    const outcome = reserveForOne(ledger, overtaken, tenant, verdict);
    if (!outcome) granted.push(ledger.hold(tenant, verdict, askId, ask));
    again ||= root.blocked > 0 && outcome !== 'made';
  }
  return again;
}

function anythingFits({ wanted, pool, reservations }: Ledger): boolean {
  for (const { resources } of wanted.values()) {
    if (pool.find(resources)) return true;
    for (const { node } of reservations) if (node && fits(resources, freeOn(node))) return true;
  }
  return false;
}

function neediestLeaf(root: Queue, total: Resources): Queue {
  let queue = root;
  while (queue.children.length > 0) {
    let [best, lowest] = [queue, Infinity];
    for (const child of queue.children) {
      const load = child.blocked < child.waiting ? child.load(total) : Infinity;
      if (load < lowest) [best, lowest] = [child, load];
    }
    queue = best;
  }
  return queue;
}

/** Room that only the application's own containers could give up is not worth waiting for. */
const mayReserve = (tenant: Tenant, ask: Resources) =>
  (tenant.queue.reservation?.tenant ?? tenant) === tenant && fits(add(tenant.used, ask), tenant.queue.maximum);

/**
 * `overtaker` is about to take room on `node`. Keeps that room for an application that came before it, if it is of
 * use to one. So nothing is reserved while containers are all of one size, and none is overtaken.
 */
function reserveForOne(
  ledger: Ledger,
  overtaken: Map<Queue, Overtaken>,
  overtaker: Tenant,
  node: SchedulerNode,
): 'made' | 'moved' | undefined {
  for (const [leaf, { tenant, ask, within }] of overtaken) {
    const held = leaf.reservation;
    if (within) {
      if (held || !overtaker.queue.lineage.includes(within)) continue;
      ledger.reserve(tenant, ask);
      return 'made';
    }
    if (node.reservation || !fits(add(heldOn(node, tenant), ask), node.capacity)) continue;
    if (held?.node && shortfall(held.node, ask) <= shortfall(node, ask)) continue;
    ledger.reserve(tenant, ask, node);
    return held ? 'moved' : 'made';
  }
  return undefined;
}

function heldOn(node: SchedulerNode, tenant: Tenant): Resources {
  let sum = NO_RESOURCES;
  for (const holding of node.holdings) if (holding.tenant === tenant) sum = add(sum, holding.resources);
  return sum;
}

const shortfall = (node: SchedulerNode, ask: Resources) => dominantShare(subtract(ask, freeOn(node)), ask);
