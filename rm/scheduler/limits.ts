/** The rules that say whether, and where, an application's next container may start. None changes anything. */
import {
  add,
  dominantShare,
  fits,
  greatest,
  least,
  NO_RESOURCES,
  type Resources,
  scale,
  subtract,
} from '../../protocol/resources.ts';
import {
  MASTER_ASK,
  type Obstacle,
  type Reservation,
  type SchedulerNode,
  type Tenant,
  wantsFirstExecutor,
} from './model.ts';
import { freeOn, type NodePool } from './node-pool.ts';
import type { Queue, Queues } from './queues.ts';

export interface Board {
  readonly pool: NodePool;
  readonly reservations: ReadonlySet<Reservation>;
  /** The applications whose AM has a container. */
  readonly running: ReadonlySet<Tenant>;
  readonly queues: Queues;
  /** No application needs a larger executor. */
  readonly largestNeed: Resources;
}

/** The limits of the application's own queue that hold however much room there is. */
export function policyObstacle(tenant: Tenant, askId: number, ask: Resources): Obstacle | undefined {
  const { queue } = tenant;
  if (askId === MASTER_ASK) {
    if (queue.masters >= queue.spec.maxRunningApplications) return { kind: 'running-limit' };
    if (queue.masters > 0 && !fits(add(queue.mastersUsed, ask), queue.masterLimit)) return { kind: 'master-share' };
  }
  // An AM with no executor would hold its room for ever.
  if (wantsFirstExecutor(tenant)) return undefined;
  const limit = userLimit(queue, ask);
  // As in Hadoop, the last container may cross the limit. Otherwise small ones could keep a large one out.
  return limit && dominantShare(queue.usageOf(tenant.user).used, limit) >= 1
    ? { kind: 'user-limit', limit }
    : undefined;
}

/** What one user may hold, where that is less than the queue may. */
export function userLimit(queue: Queue, ask: Resources): Resources | undefined {
  const { minimumUserShare, userLimitFactor } = queue.spec;
  const share = Math.max(minimumUserShare, 1 / Math.max(1, queue.waitingUsers));
  let limit = userLimitFactor === Infinity ? queue.maximum : scale(queue.guarantee, userLimitFactor);
  if (share < 1) limit = least(limit, scale(greatest(queue.guarantee, add(queue.used, ask)), share));
  return fits(queue.maximum, limit) ? undefined : limit;
}

/**
 * A reservation waits for other applications to end. So it gives way to the first executor of those that were running
 * when it was made, which could not end otherwise.
 */
export const givesWay = (reservation: Reservation, tenant: Tenant): boolean =>
  reservation.tenant === tenant ||
  (wantsFirstExecutor(tenant) &&
    (tenant.master?.serial ?? Infinity) < reservation.serial &&
    !reservation.victim?.node.holdings.has(reservation.victim));

function fullQueue({ reservations }: Board, tenant: Tenant, ask: Resources): Queue | undefined {
  const holdsOne = tenant.queue.reservation?.tenant === tenant;
  for (const queue of tenant.queue.lineage) {
    if (!queue.capped) continue;
    let taken = add(queue.used, ask);
    for (const each of holdsOne ? [] : reservations)
      if (each.tenant.queue.lineage.includes(queue) && !givesWay(each, tenant)) taken = add(taken, each.resources);
    if (!fits(taken, queue.maximum)) return queue;
  }
  return undefined;
}

/** The node for the application's next container, or why there is none. */
export function judge(board: Board, tenant: Tenant, askId: number, ask: Resources): SchedulerNode | Obstacle {
  const obstacle = policyObstacle(tenant, askId, ask);
  if (obstacle) return obstacle;
  const queue = fullQueue(board, tenant, ask);
  if (queue) return { kind: 'queue-full', queue };

  let stranded: Tenant | undefined;
  let masters: Masters | undefined;
  const accept = (node: SchedulerNode) => {
    if (askId !== MASTER_ASK || !tenant.need || isAmple(board, node, ask)) return true;
    masters ??= new Masters(board);
    stranded = masters.strandedBy({ tenant, node, resources: ask });
    return !stranded;
  };
  for (const reservation of board.reservations) {
    const { node } = reservation;
    if (node?.open && givesWay(reservation, tenant) && fits(ask, freeOn(node)) && accept(node)) return node;
  }
  return (
    board.pool.find(ask, tenant.cursor, accept) ?? (stranded ? { kind: 'would-strand', stranded } : { kind: 'no-room' })
  );
}

/** The quick answer in a cluster with room to spare: beside this AM, the largest executor of all would still fit. */
function isAmple({ pool, queues, largestNeed }: Board, node: SchedulerNode, master: Resources): boolean {
  const both = add(master, largestNeed);
  for (const { capped, mastersUsed, maximum } of queues.all.values())
    if (capped && !fits(add(mastersUsed, both), maximum)) return false;
  return pool.find(largestNeed, 0, (other) => other !== node) !== undefined;
}

/** Whether an AM and one executor could run side by side in `queue`, if the cluster were empty. */
export function couldRun(pool: NodePool, queue: Queue, master: Resources, executor: Resources): boolean {
  const both = add(master, executor);
  if (!fits(both, queue.maximum)) return false;
  const holders = (ask: Resources) => {
    const found: SchedulerNode[] = [];
    pool.some((node) => node.open && fits(ask, node.capacity) && found.push(node) === 2);
    return found;
  };
  const forMaster = holders(master);
  return holders(executor).some((node) => forMaster.some((other) => other !== node || fits(both, node.capacity)));
}

interface Seat {
  tenant: Tenant;
  node: SchedulerNode;
  resources: Resources;
}

/**
 * The cluster as it would be if every executor ended: only AMs that need executors are left. While each of those has
 * room for one there, the cluster cannot deadlock.
 */
export class Masters {
  private readonly seats: Seat[] = [];
  private readonly taken = new Map<SchedulerNode | Queue, Resources>();

  constructor(private readonly board: Board) {
    for (const { master, need } of board.running) if (master && need) this.seat(master, add);
  }

  /** An application that would have no room for an executor, with `newcomer` seated too. */
  strandedBy(newcomer?: Seat): Tenant | undefined {
    if (newcomer) this.seat(newcomer, add);
    const stranded = this.seats.find((seat) => this.isStranded(seat));
    if (newcomer) this.seat(newcomer, subtract);
    return stranded?.tenant;
  }

  private isStranded({ tenant: { need = NO_RESOURCES, queue }, resources }: Seat): boolean {
    const { pool } = this.board;
    const hasRoom = (place: SchedulerNode | Queue, size: Resources) =>
      fits(add(this.taken.get(place) ?? NO_RESOURCES, need), size);
    const hasPlace =
      queue.lineage.every((each) => !each.capped || hasRoom(each, each.maximum)) &&
      pool.some((node) => node.open && hasRoom(node, node.capacity));
    // One that has no hope either way must not hold up the rest.
    return !hasPlace && couldRun(pool, queue, resources, need);
  }

  private seat(seat: Seat, change: typeof add): void {
    if (change === add) this.seats.push(seat);
    else this.seats.pop();
    for (const place of [seat.node, ...seat.tenant.queue.lineage.filter(({ capped }) => capped)])
      this.taken.set(place, change(this.taken.get(place) ?? NO_RESOURCES, seat.resources));
  }
}
