/** Reads the properties of Hadoop's `capacity-scheduler.xml`. */
import { HttpError } from '../../protocol/http/errors.ts';
import type { Resources } from '../../protocol/resources.ts';
import type { Properties } from '../../protocol/settings/settings.ts';
import { parseSize } from '../../protocol/units.ts';
import { type Acl, NOBODY, parseAcl } from './acl.ts';

export const PREFIX = 'yarn.scheduler.capacity.';

export const DEFAULT_QUEUES: Properties = {
  [`${PREFIX}root.queues`]: 'default',
  [`${PREFIX}root.default.capacity`]: '100',
};

const MAX_DEPTH = 16;

/** A fraction of the parent's, or a fixed amount. */
export type Amount = number | Resources;

export interface QueueSpec {
  name: string;
  path: string;
  capacity: Amount;
  maximum: Amount;
  stopped: boolean;
  ordering: 'fifo' | 'fair';
  /** The least fraction of the queue that a user is held to while others wait. */
  minimumUserShare: number;
  /** The multiple of the queue's guarantee that one user may hold. */
  userLimitFactor: number;
  maxApplications: number;
  maxRunningApplications: number;
  masterShare: number;
  maxAllocation: Resources;
  defaultPriority: number;
  /** In seconds; Infinity for no limit. */
  maxLifetime: number;
  defaultLifetime: number;
  preemptable: boolean;
  /** These include the entries of the queues above. */
  submitters: Acl;
  administrators: Acl;
  children: QueueSpec[];
}

export interface QueueConfig {
  root: QueueSpec;
  properties: Properties;
  /** Of the whole cluster. */
  maxApplications: number;
  /** Keys that have no effect here. */
  ignored: string[];
}

/** Gives each value in its type, and remembers which keys were asked for. */
class Reader {
  readonly unread: Set<string>;

  constructor(private readonly properties: Properties) {
    this.unread = new Set(Object.keys(properties));
  }

  raw(key: string): string | undefined {
    this.unread.delete(PREFIX + key);
    return this.properties[PREFIX + key];
  }

  text(key: string): string | undefined {
    return this.raw(key)?.trim() || undefined;
  }

  refuse(key: string, expected: string): never {
    throw new HttpError(400, `${PREFIX}${key} is "${this.text(key) ?? ''}", but must be ${expected}.`);
  }

  number(key: string, min: number, max = Infinity): number | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    if (Number(text) >= min && Number(text) <= max) return Number(text);
    return this.refuse(key, max === Infinity ? `a number of ${min} or more` : `a number from ${min} to ${max}`);
  }

  /** Hadoop writes "no limit" as -1. */
  limit(key: string): number | undefined {
    return Number(this.text(key)) === -1 ? Infinity : this.number(key, 0);
  }

  choice<Option extends string>(key: string, ...options: Option[]): Option | undefined {
    const text = this.text(key)?.toLowerCase();
    return text === undefined
      ? undefined
      : (options.find((option) => option.toLowerCase() === text) ?? this.refuse(key, options.join(' or ')));
  }

  /** `[memory=4096,vcores=4]`, if that is how the value is written. */
  absolute(key: string): Resources | undefined {
    const text = this.text(key);
    if (!text?.startsWith('[')) return undefined;
    const memory = parseSize(/memory(?:-mb)?\s*=([^,\]]+)/.exec(text)?.[1] ?? '', 2 ** 20);
    const vCores = Number(/vcores\s*=([^,\]]+)/.exec(text)?.[1]);
    if (memory === undefined || !(vCores >= 0)) this.refuse(key, 'like [memory=4096,vcores=4]');
    return { memory: memory / 2 ** 20, vCores };
  }

  acl(key: string, above: Acl, fallback = ''): Acl {
    const { everyone, users, groups } = parseAcl(this.raw(key) ?? fallback);
    return {
      everyone: everyone || above.everyone,
      users: [...above.users, ...users],
      groups: [...above.groups, ...groups],
    };
  }
}

/** Throws a 400 that names the key at fault. */
export function parseQueueConfig(properties: Properties): QueueConfig {
  const read = new Reader(properties);
  const maxApplications = read.limit('maximum-applications') ?? 10_000;
  const inherited: Inherited = {
    stopped: false,
    minimumUserShare: (read.number('minimum-user-limit-percent', 1, 100) ?? 100) / 100,
    userLimitFactor: read.limit('user-limit-factor') ?? 1,
    maxApplications: read.limit('global-queue-max-application') ?? maxApplications,
    maxRunningApplications: read.limit('max-parallel-apps') ?? Infinity,
    masterShare: read.number('maximum-am-resource-percent', 0, 1) ?? 0.5,
    maxAllocation: { memory: Infinity, vCores: Infinity },
    maxLifetime: Infinity,
    defaultLifetime: Infinity,
    preemptable: true,
    submitters: NOBODY,
    administrators: NOBODY,
  };
  if (read.text('resource-calculator')?.endsWith('DominantResourceCalculator') === false)
    read.unread.add(`${PREFIX}resource-calculator`);
  const root = readQueue(read, 'root', 1, inherited);
  if (root.children.length === 0) read.refuse('root.queues', 'a comma-separated list of queues');
  return { root, properties, maxApplications, ignored: [...read.unread].sort() };
}

type Inherited = Omit<
  QueueSpec,
  'name' | 'path' | 'capacity' | 'maximum' | 'ordering' | 'defaultPriority' | 'children'
>;

function readQueue(read: Reader, path: string, capacity: Amount, above: Inherited): QueueSpec {
  const key = (name: string) => `${path}.${name}`;
  const lifetime = (name: string, fallback: number) => {
    const seconds = read.limit(key(name));
    return seconds === undefined ? fallback : seconds || Infinity;
  };
  const minimumUserPercent = read.number(key('minimum-user-limit-percent'), 1, 100);
  const protection = read.choice(key('disable_preemption'), 'true', 'false');
  const maxLifetime = lifetime('maximum-application-lifetime', above.maxLifetime);
  const own: Inherited = {
    stopped: read.choice(key('state'), 'RUNNING', 'STOPPED') === 'STOPPED' || above.stopped,
    minimumUserShare: minimumUserPercent ? minimumUserPercent / 100 : above.minimumUserShare,
    userLimitFactor: read.limit(key('user-limit-factor')) ?? above.userLimitFactor,
    maxApplications: read.limit(key('maximum-applications')) ?? above.maxApplications,
    maxRunningApplications: read.limit(key('max-parallel-apps')) ?? above.maxRunningApplications,
    masterShare: read.number(key('maximum-am-resource-percent'), 0, 1) ?? above.masterShare,
    maxAllocation: {
      memory: read.limit(key('maximum-allocation-mb')) ?? above.maxAllocation.memory,
      vCores: read.limit(key('maximum-allocation-vcores')) ?? above.maxAllocation.vCores,
    },
    maxLifetime,
    defaultLifetime: Math.min(maxLifetime, lifetime('default-application-lifetime', above.defaultLifetime)),
    preemptable: protection ? protection === 'false' : above.preemptable,
    submitters: read.acl(key('acl_submit_applications'), above.submitters, path === 'root' ? '*' : ''),
    administrators: read.acl(key('acl_administer_queue'), above.administrators),
  };
  const maximum =
    read.absolute(key('maximum-capacity')) ??
    (Number(read.text(key('maximum-capacity'))) === -1
      ? 1
      : (read.number(key('maximum-capacity'), 0, 100) ?? 100) / 100);
  if (typeof maximum === 'number' && typeof capacity === 'number' && maximum < capacity - 1e-6)
    read.refuse(key('maximum-capacity'), `at least the queue's capacity, ${Number((100 * capacity).toFixed(2))}`);
  if (path === 'root') read.text('root.capacity');

  const children = readChildren(read, path).map(([child, share]) => readQueue(read, child, share, own));
  return {
    ...own,
    name: path.slice(path.lastIndexOf('.') + 1),
    path,
    capacity,
    maximum,
    ordering: (children.length === 0 && read.choice(key('ordering-policy'), 'fifo', 'fair')) || 'fifo',
    defaultPriority: read.number(key('default-application-priority'), 0) ?? 0,
    children,
  };
}

export const namesIn = (list = ''): string[] =>
  list
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);

/** The children's paths and capacities. Siblings are all percentages, all weights (`2w`) or all fixed amounts. */
function readChildren(read: Reader, parent: string): [string, Amount][] {
  const names = namesIn(read.text(`${parent}.queues`));
  if (names.length === 0) return [];
  if (names.some((name) => !/^[\w-]+$/.test(name) || name === 'root') || new Set(names).size < names.length)
    read.refuse(`${parent}.queues`, 'a list of different names, made of letters, digits, _ and -');
  if (parent.split('.').length > MAX_DEPTH)
    read.refuse(`${parent}.queues`, `empty: queues nest ${MAX_DEPTH} deep at most`);

  const children = names.map((name) => {
    const key = `${parent}.${name}.capacity`;
    const text = read.text(key) ?? '';
    const amount = read.absolute(key) ?? (/^\d+(\.\d+)?[w%]?$/.test(text) ? Number.parseFloat(text) : undefined);
    if (amount === undefined) read.refuse(key, 'a percentage, a weight such as 2w, or like [memory=4096,vcores=4]');
    return {
      path: `${parent}.${name}`,
      amount,
      form: text.startsWith('[') ? 'fixed' : text.endsWith('w') ? 'weight' : '%',
    };
  });
  const [{ form }] = children;
  if (children.some((child) => child.form !== form))
    throw new HttpError(400, `The queues in ${parent} mix percentages, weights and fixed capacities. Use one kind.`);
  const sum = children.reduce((total, { amount }) => total + (typeof amount === 'number' ? amount : 0), 0);
  if (form === '%' && Math.abs(sum - 100) > 0.05 && (sum > 0 || parent === 'root')) {
    const each = children.map(({ amount }, at) => `${names[at]} ${amount}`).join(', ');
    throw new HttpError(400, `The capacities in ${parent} add up to ${Number(sum.toFixed(2))} (${each}), not to 100.`);
  }
  return children.map(({ path, amount }) => [path, typeof amount === 'number' ? amount && amount / sum : amount]);
}
