import { add, greatest, NO_RESOURCES, type Resources, subtract } from '../../protocol/resources.ts';
import type { Board } from './limits.ts';
import {
  type Holding,
  MASTER_ASK,
  type Reservation,
  type SchedulerNode,
  type Tenant,
  wantsFirstExecutor,
} from './model.ts';
import { NodePool } from './node-pool.ts';
import type { QueueConfig } from './queue-config.ts';
import { type Queue, Queues } from './queues.ts';

const keyOf = ({ memory, vCores }: Resources) => memory * 2 ** 20 + vCores;

function leave(holding: Holding): void {
  if (!holding.leaving && holding.askId !== MASTER_ASK) holding.tenant.executors -= 1;
  holding.leaving = true;
}

/** Who holds and who wants what. Every change goes through here, which keeps the sums of nodes and queues true. */
export class Ledger implements Board {
  readonly pool = new NodePool();
  readonly reservations = new Set<Reservation>();
  readonly running = new Set<Tenant>();
  /** The sizes that are wanted next, with how many applications want each, and how many as a first executor. */
  readonly wanted = new Map<number, { resources: Resources; count: number; asFirst: number }>();
  largestNeed = NO_RESOURCES;
  /** Whether anything has happened that may let a container start. */
  changed = false;
  private readonly tree: Queues;
  /** The size of cluster for which the queues' amounts were worked out. */
  private divided: Resources | undefined;
  private serial = 0;
  private admitted = 0;

  constructor(config: QueueConfig) {
    this.tree = new Queues(config);
  }

  get queues(): Queues {
    if (this.divided !== this.pool.total) this.tree.divide((this.divided = this.pool.total));
    return this.tree;
  }

  configure(config: QueueConfig): void {
    this.tree.configure(config);
    this.divided = undefined;
    this.rulesChanged();
  }

  addNode(id: string, capacity: Resources): SchedulerNode {
    this.changed = true;
    return this.pool.add(id, capacity);
  }

  /** Its holdings are still to be freed. */
  removeNode(node: SchedulerNode): void {
    this.pool.remove(node);
    this.rulesChanged();
  }

  resizeNode(node: SchedulerNode, capacity: Resources): void {
    this.pool.resize(node, capacity);
    this.rulesChanged();
  }

  setOpen(node: SchedulerNode, open: boolean): void {
    if (node.open === open) return;
    node.open = open;
    this.pool.update(node);
    if (open) this.changed = true;
    else this.rulesChanged();
  }

  admit(id: string, user: string, queue: Queue, priority: number, need?: Resources): Tenant {
    const tenant: Tenant = {
      id,
      user,
      order: ++this.serial,
      priority,
      queue,
      used: NO_RESOURCES,
      share: 0,
      demands: new Map(),
      next: undefined,
      master: undefined,
      executors: 0,
      need,
      // Applications start at different nodes, so that their AMs are spread too.
      cursor: this.admitted++ % Math.max(1, this.pool.nodes.size),
    };
    if (need) this.largestNeed = greatest(this.largestNeed, need);
    this.enrol(tenant, 1);
    return tenant;
  }

  /** It holds nothing and wants nothing by now. */
  dismiss(tenant: Tenant): void {
    this.enrol(tenant, -1);
    if (this.tree.root.applications === 0) this.largestNeed = NO_RESOURCES;
  }

  holdings(): Holding[] {
    const all: Holding[] = [];
    for (const { holdings } of this.pool.nodes.values()) for (const holding of holdings) all.push(holding);
    return all;
  }

  move(tenant: Tenant, queue: Queue, priority: number): void {
    const holdings = this.holdings().filter((holding) => holding.tenant === tenant);
    this.unreserve(tenant);
    this.amend(tenant, () => {
      for (const holding of holdings) this.chargeQueues(holding, -1);
      this.enrol(tenant, -1);
      tenant.queue = queue;
      tenant.priority = priority;
      this.enrol(tenant, 1);
      for (const holding of holdings) this.chargeQueues(holding, 1);
    });
  }

  /** `total` counts those granted already. The size is the one first given under `askId`. */
  ask(tenant: Tenant, askId: number, resources: Resources, total: number): void {
    if (tenant.demands.get(askId)?.total === total) return;
    const before = tenant.next;
    this.amend(tenant, () => {
      const demand = tenant.demands.get(askId) ?? { askId, resources, total, granted: 0 };
      demand.total = total;
      tenant.demands.set(askId, demand);
      if (askId === MASTER_ASK) return;
      tenant.need = demand.resources;
      this.largestNeed = greatest(this.largestNeed, tenant.need);
    });
    if (tenant.next !== before) this.unreserve(tenant);
  }

  /** Notes a container that an earlier RM granted under `askId`. */
  countGranted(tenant: Tenant, askId: number, resources: Resources): void {
    this.amend(tenant, () => {
      const demand = tenant.demands.get(askId) ?? { askId, resources, total: 0, granted: 0 };
      demand.granted += 1;
      tenant.demands.set(askId, demand);
    });
  }

  /** Ends an attempt's asks. */
  withdraw(tenant: Tenant): void {
    this.unreserve(tenant);
    this.amend(tenant, () => tenant.demands.clear());
    this.running.delete(tenant);
    tenant.master = undefined;
  }

  hold(tenant: Tenant, node: SchedulerNode, askId: number, resources: Resources): Holding {
    const holding: Holding = { tenant, node, askId, resources, serial: ++this.serial, leaving: false };
    this.unreserve(tenant);
    this.amend(tenant, () => {
      if (tenant.next?.askId === askId) tenant.next.granted += 1;
      if (askId !== MASTER_ASK) tenant.executors += 1;
      this.charge(holding, 1);
    });
    tenant.cursor = node.slot + 1;
    if (askId === MASTER_ASK) {
      tenant.master = holding;
      this.running.add(tenant);
    }
    return holding;
  }

  markLeaving(holding: Holding): void {
    this.amend(holding.tenant, () => leave(holding));
  }

  free(holding: Holding): void {
    this.amend(holding.tenant, () => {
      leave(holding);
      this.charge(holding, -1);
    });
  }

  /** A queue has one reservation at most, and so has a node. */
  reserve(tenant: Tenant, resources: Resources, node?: SchedulerNode, victim?: Holding): void {
    for (const earlier of [tenant.queue.reservation, node?.reservation]) if (earlier) this.unreserve(earlier.tenant);
    const reservation = { tenant, resources, node, victim, serial: ++this.serial };
    this.changed = true;
    this.reservations.add(reservation);
    tenant.queue.reservation = reservation;
    if (!node) return;
    node.reservation = reservation;
    this.pool.update(node);
  }

  unreserve(tenant: Tenant): void {
    const { reservation } = tenant.queue;
    if (reservation?.tenant !== tenant) return;
    this.reservations.delete(reservation);
    tenant.queue.reservation = undefined;
    this.changed = true;
    if (!reservation.node) return;
    reservation.node.reservation = undefined;
    this.pool.update(reservation.node);
  }

  /** What was reserved may now be out of reach. Whoever is overtaken again will reserve again. */
  private rulesChanged(): void {
    for (const { tenant } of this.reservations) this.unreserve(tenant);
    this.changed = true;
  }

  /** Makes a change that may alter the application's place in the line. */
  private amend(tenant: Tenant, change: () => void): void {
    if (tenant.next) {
      tenant.queue.leaveLine(tenant);
      this.countWanted(tenant, tenant.next.resources, -1);
    }
    change();
    tenant.next = undefined;
    for (const demand of tenant.demands.values()) if (demand.granted < demand.total) tenant.next ??= demand;
    if (tenant.next) {
      tenant.queue.enterLine(tenant, this.pool.total);
      this.countWanted(tenant, tenant.next.resources, 1);
    }
    this.changed = true;
  }

  private countWanted(tenant: Tenant, resources: Resources, step: 1 | -1): void {
    const key = keyOf(resources);
    let size = this.wanted.get(key);
    if (!size) this.wanted.set(key, (size = { resources, count: 0, asFirst: 0 }));
    if (wantsFirstExecutor(tenant)) size.asFirst += step;
    if ((size.count += step) === 0) this.wanted.delete(key);
  }

  private enrol(tenant: Tenant, step: 1 | -1): void {
    const { queue, user } = tenant;
    queue.tenants[step > 0 ? 'add' : 'delete'](tenant);
    for (const each of queue.lineage) each.applications += step;
    if ((queue.usageOf(user).applications += step) === 0) queue.users.delete(user);
  }

  private charge(holding: Holding, step: 1 | -1): void {
    const { tenant, node, resources } = holding;
    const change = step > 0 ? add : subtract;
    tenant.used = change(tenant.used, resources);
    node.used = change(node.used, resources);
    if (step > 0) node.holdings.add(holding);
    else node.holdings.delete(holding);
    this.pool.update(node);
    this.chargeQueues(holding, step);
  }

  private chargeQueues({ tenant, askId, resources }: Holding, step: 1 | -1): void {
    const change = step > 0 ? add : subtract;
    const usage = tenant.queue.usageOf(tenant.user);
    usage.used = change(usage.used, resources);
    for (const queue of tenant.queue.lineage) {
      queue.used = change(queue.used, resources);
      queue.containers += step;
      if (askId !== MASTER_ASK) continue;
      queue.mastersUsed = change(queue.mastersUsed, resources);
      queue.masters += step;
    }
  }
}
