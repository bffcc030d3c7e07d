import type { Identity } from '../../protocol/http/callers.ts';
import { HttpError } from '../../protocol/http/errors.ts';
import { add, dominantShare, fits, least, NO_RESOURCES, type Resources, scale } from '../../protocol/resources.ts';
import { plural } from '../../protocol/units.ts';
import { names } from './acl.ts';
import type { Reservation, Tenant } from './model.ts';
import type { QueueConfig, QueueSpec } from './queue-config.ts';

/** Puts a queue that is guaranteed nothing behind every other. */
const NO_GUARANTEE = 1e9;

export interface UserUsage {
  used: Resources;
  applications: number;
  /** How many of them are in the line. */
  waiting: number;
}

/** One queue, with what it and the queues below it hold. */
export class Queue {
  children: Queue[] = [];
  /** This queue and those above it. */
  readonly lineage: readonly Queue[];
  guarantee = NO_RESOURCES;
  maximum = NO_RESOURCES;
  /** Whether `maximum` is less than the cluster. If not, the nodes enforce it. */
  capped = false;
  used = NO_RESOURCES;
  /** The part of `used` that AMs hold, and how many they are. */
  mastersUsed = NO_RESOURCES;
  masters = 0;
  containers = 0;
  applications = 0;
  /** Applications in the lines at and below this queue, and how many of them this pass has found blocked. */
  waiting = 0;
  blocked = 0;

  // Only leaves use the rest.
  readonly tenants = new Set<Tenant>();
  /** The applications that want more, in the order in which they are served. */
  readonly line: Tenant[] = [];
  readonly users = new Map<string, UserUsage>();
  waitingUsers = 0;
  reservation: Reservation | undefined;

  constructor(
    public spec: QueueSpec,
    readonly parent?: Queue,
  ) {
    this.lineage = [this, ...(parent?.lineage ?? [])];
  }

  /** Its path, as users write it. */
  get label(): string {
    return this.spec.path.replace(/^root\./, '');
  }

  get masterLimit(): Resources {
    return scale(this.guarantee, this.spec.masterShare);
  }

  /** Of siblings, the one with the lowest is served first. */
  load(total: Resources): number {
    const { guarantee, used } = this;
    if (guarantee.memory > 0 && guarantee.vCores > 0) return dominantShare(used, guarantee);
    return NO_GUARANTEE + dominantShare(used, total);
  }

  usageOf(user: string): UserUsage {
    let usage = this.users.get(user);
    if (!usage) this.users.set(user, (usage = { used: NO_RESOURCES, applications: 0, waiting: 0 }));
    return usage;
  }

  readonly precedence = (a: Tenant, b: Tenant): number =>
    b.priority - a.priority || (this.spec.ordering === 'fair' && a.share - b.share) || a.order - b.order;

  enterLine(tenant: Tenant, total: Resources): void {
    tenant.share = dominantShare(tenant.used, total);
    let [low, high] = [0, this.line.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.precedence(this.line[middle], tenant) < 0) low = middle + 1;
      else high = middle;
    }
    this.line.splice(low, 0, tenant);
    if (this.usageOf(tenant.user).waiting++ === 0) this.waitingUsers += 1;
    for (const queue of this.lineage) queue.waiting += 1;
  }

  leaveLine(tenant: Tenant): void {
    this.line.splice(this.line.indexOf(tenant), 1);
    if (--this.usageOf(tenant.user).waiting === 0) this.waitingUsers -= 1;
    for (const queue of this.lineage) queue.waiting -= 1;
  }

  /** `*` makes nobody an administrator: Hadoop's stock file has it, and users must not kill each other's work. */
  isAdministeredBy(who: Identity): boolean {
    return who.admin || names(this.spec.administrators, who);
  }

  takesFrom(who: Identity): boolean {
    return this.spec.submitters.everyone || names(this.spec.submitters, who) || this.isAdministeredBy(who);
  }
}

const specsOf = (spec: QueueSpec): QueueSpec[] => [spec, ...spec.children.flatMap(specsOf)];

/** The tree of queues. */
export class Queues {
  /** By path, each before its children. */
  all = new Map<string, Queue>();
  leaves: Queue[] = [];
  root!: Queue;
  config!: QueueConfig;

  constructor(config: QueueConfig) {
    this.configure(config);
  }

  /** Throws if `config` would leave an application with no queue. */
  check(config: QueueConfig): void {
    const specs = new Map(specsOf(config.root).map((spec) => [spec.path, spec]));
    for (const { spec, label, tenants } of this.leaves) {
      if (tenants.size === 0 || specs.get(spec.path)?.children.length === 0) continue;
      throw new HttpError(
        400,
        `Queue "${label}" has ${plural(tenants.size, 'application')}, so it cannot be removed or given queues of its own. Stop it, and let them end or move them.`,
      );
    }
  }

  configure(config: QueueConfig): void {
    this.check(config);
    const all = new Map<string, Queue>();
    const place = (spec: QueueSpec, parent?: Queue): Queue => {
      const queue = this.all.get(spec.path) ?? new Queue(spec, parent);
      all.set(spec.path, queue);
      queue.spec = spec;
      queue.children = spec.children.map((child) => place(child, queue));
      return queue;
    };
    this.root = place(config.root);
    this.all = all;
    this.leaves = [...all.values()].filter(({ children }) => children.length === 0);
    this.config = config;
  }

  /** Works out each queue's amounts in a cluster of this size. */
  divide(total: Resources): void {
    this.root.guarantee = this.root.maximum = total;
    for (const parent of this.all.values()) {
      const fixed = parent.children.reduce(
        (sum, { spec }) => (typeof spec.capacity === 'number' ? sum : add(sum, spec.capacity)),
        NO_RESOURCES,
      );
      // Fixed guarantees shrink alike when the cluster is too small for them.
      const honoured = 1 / Math.max(1, dominantShare(fixed, parent.guarantee));
      for (const queue of parent.children) {
        const { capacity, maximum } = queue.spec;
        const most = typeof maximum === 'number' ? scale(parent.maximum, maximum) : least(maximum, parent.maximum);
        const promised = typeof capacity === 'number' ? scale(parent.guarantee, capacity) : scale(capacity, honoured);
        queue.maximum = { memory: Math.floor(most.memory + 1e-6), vCores: Math.floor(most.vCores + 1e-6) };
        queue.guarantee = least({ memory: tidy(promised.memory), vCores: tidy(promised.vCores) }, most);
        queue.capped = !fits(total, queue.maximum);
      }
    }
    for (const { line, precedence } of this.leaves) {
      for (const tenant of line) tenant.share = dominantShare(tenant.used, total);
      line.sort(precedence);
    }
  }

  /** The queues that `name` may mean: one by its path, or any by their last name. */
  named(name: string): Queue[] {
    const exact = this.all.get(name) ?? this.all.get(`root.${name}`);
    return exact ? [exact] : [...this.all.values()].filter(({ spec }) => spec.name === name);
  }

  leaf(name: string): Queue {
    const found = this.named(name);
    if (found.length === 1 && found[0].children.length === 0) return found[0];
    const problem = ['does not exist', 'holds only other queues'][found.length] ?? 'is the name of several';
    const choices = this.leaves.filter(({ lineage }) => !found.length || found.some((each) => lineage.includes(each)));
    const labels = choices.map(({ label }) => label).join(', ');
    throw new HttpError(400, `Queue "${name}" ${problem}. Queues: ${labels}. Pick one with --queue.`);
  }
}

/** So that 30% of 10 cores is 3, not a hair less. */
const tidy = (amount: number) => Math.round(amount * 1e6) / 1e6;
