/** Hands out room: to the queue that is furthest below its guarantee, and there to the first in line that can use it. */
import { add, dominantShare, fits, NO_RESOURCES, type Resources, subtract } from '../../protocol/resources.ts';
import type { Ledger } from './ledger.ts';
import { givesWay, judge } from './limits.ts';
import {
  type Demand,
  type Holding,
  type Obstacle,
  type SchedulerNode,
  type Tenant,
  wantsFirstExecutor,
} from './model.ts';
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
  const misfits = new Misfits(ledger);
  let again = false;
  while (root.blocked < root.waiting && anythingFits(ledger)) {
    const leaf = neediestLeaf(root, ledger.pool.total);
    const found = firstUnblocked(ledger, leaf, overtaken, misfits);
    if (!found) continue;
    const { tenant, demand, node } = found;
    const outcome = reserveForOne(ledger, overtaken, tenant, node);
    if (!outcome) granted.push(ledger.hold(tenant, node, demand.askId, demand.resources));
    again ||= root.blocked > 0 && outcome !== 'made';
  }
  return again;
}

/** Moves along the leaf's line, counting those that are blocked, to the first that is not. */
function firstUnblocked(ledger: Ledger, leaf: Queue, overtaken: Map<Queue, Overtaken>, misfits: Misfits) {
  const { line, blocked: from } = leaf;
  let found: { tenant: Tenant; demand: Demand; node: SchedulerNode } | undefined;
  let hasOvertaken = overtaken.has(leaf);
  let at = from;
  for (; at < line.length; at++) {
    const tenant = line[at];
    const demand = tenant.next;
    if (!demand) throw new Error(`${tenant.id} is in line and wants nothing`);
    const { askId, resources: ask } = demand;
    const isCandidate = !hasOvertaken && mayReserve(tenant, ask);
    if (!isCandidate && misfits.has(tenant, ask)) continue;
    const verdict = judge(ledger, tenant, askId, ask);
    if (!('kind' in verdict)) {
      found = { tenant, demand, node: verdict };
      break;
    }
    if (!lacksRoom(verdict)) continue;
    const within = verdict.kind === 'queue-full' ? verdict.queue : undefined;
    misfits.add(tenant, ask, within);
    if (isCandidate) overtaken.set(leaf, { tenant, ask, within });
    hasOvertaken ||= isCandidate;
  }
  for (const queue of leaf.lineage) queue.blocked += at - from;
  return found;
}

/** The sizes that have found no room in this pass. In a full cluster, this spares judging a thousand more like them. */
class Misfits {
  private readonly sizes: { ask: Resources; within?: Queue; evenIfReserved: boolean }[] = [];

  constructor(private readonly ledger: Ledger) {}

  add(tenant: Tenant, ask: Resources, within?: Queue): void {
    if (this.has(tenant, ask)) return;
    let evenIfReserved = true;
    for (const reservation of this.ledger.reservations) evenIfReserved &&= givesWay(reservation, tenant);
    this.sizes.push({ ask, within, evenIfReserved });
  }

  has(tenant: Tenant, ask: Resources): boolean {
    const { queue } = tenant;
    if (queue.reservation?.tenant === tenant) return false;
    const mayTakeReserved = wantsFirstExecutor(tenant);
    for (const size of this.sizes) {
      const applies =
        (size.evenIfReserved || !mayTakeReserved) && (!size.within || queue.lineage.includes(size.within));
      if (applies && fits(size.ask, ask)) return true;
    }
    return false;
  }
}

function anythingFits({ wanted, pool, reservations }: Ledger): boolean {
  for (const { resources, asFirst } of wanted.values()) {
    if (pool.find(resources)) return true;
    if (asFirst === 0) continue;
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
    if (held?.node && shortfall(held.node, ask) <= shortfall(node, ask)) continue;
    if (node.reservation || !fits(add(heldOn(node, tenant), ask), node.capacity)) continue;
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
