/** What users ask of the RM. A refusal is thrown before anything has changed. */
import type { Caller } from '../../protocol/http/callers.ts';
import { HttpError } from '../../protocol/http/errors.ts';
import type { Submission } from '../../protocol/messages/yarn.ts';
import { add, fits, formatResources, greatest, NO_RESOURCES, type Resources } from '../../protocol/resources.ts';
import { formatDuration, plural } from '../../protocol/units.ts';
import { names, parseAcl } from '../scheduler/acl.ts';
import type { Tenant } from '../scheduler/model.ts';
import { PREFIX } from '../scheduler/queue-config.ts';
import type { Queue } from '../scheduler/queues.ts';
import { noUsage, startAttempt } from './lifecycle.ts';
import type { Application } from './model.ts';
import type { ApplicationRecord } from './records.ts';
import type { State } from './state.ts';

const EXECUTOR_FLAGS = 'Lower --executor-memory or --executor-cores';

export function submit(state: State, submission: Submission, caller: Caller, now: number): void {
  const id = submission['application-id'];
  const known = state.applications.get(id)?.record;
  if (known?.user === caller.user) return;
  if (known) throw new HttpError(403, `${id} belongs to ${known.user}. Get an id of your own from new-application.`);
  if (submission['unmanaged-AM']) throw new HttpError(400, 'Unmanaged ApplicationMasters are not supported.');

  const { ledger, rules } = state;
  const queue = ledger.queues.leaf(submission.queue || 'default');
  const { 'am-container-spec': spec, resource: masterSize, 'spindle-executor-resource': executorSize } = submission;
  checkDoor(queue, caller);
  const { maxApplications } = ledger.queues.config;
  if (state.live.size >= maxApplications) throw tooMany('The cluster', maxApplications, 'maximum-applications');
  checkSizes(state, queue, masterSize, executorSize);

  const acl = (name: string) => spec['application-acls']?.entry.find(({ key }) => key === name)?.value;
  const window = submission['attempt-failures-validity-interval'];
  const { defaultLifetime, defaultPriority } = queue.spec;
  const record: ApplicationRecord = {
    id,
    user: caller.user,
    personal: caller.tokenId !== undefined,
    name: submission['application-name'],
    type: submission['application-type'],
    tags: submission['application-tags'].tag,
    queue: submission.queue || 'default',
    queuePath: queue.spec.path,
    priority: Math.min(submission.priority || defaultPriority, rules.maxPriority),
    maxAttempts: Math.min(submission['max-app-attempts'] || Infinity, rules.maxAttempts),
    failureWindowMs: window && window > 0 ? window : undefined,
    acls: { view: acl('VIEW_APP'), modify: acl('MODIFY_APP') },
    masterSize,
    executorSize,
    spec,
    submittedAt: now,
    launchedAt: 0,
    expiresAt: defaultLifetime === Infinity ? undefined : now + 1000 * defaultLifetime,
    attempts: [],
    usage: noUsage(),
  };
  const application = remember(state, record);
  state.live.add(application);
  startAttempt(state, application, ledger.admit(id, record.user, queue, record.priority, executorSize), now);
}

export function remember(state: State, record: ApplicationRecord): Application {
  const application: Application = {
    id: record.id,
    record,
    containers: new Map(),
    phase: { state: 'ended' },
    // A watcher must not take a new RM's first version for one that it has seen.
    version: state.rules.epoch * 2 ** 32 + 1,
  };
  state.applications.set(record.id, application);
  return application;
}

const tooMany = (what: string, limit: number, key: string) =>
  new HttpError(
    400,
    `${what} has ${plural(limit, 'application')} running or waiting, which is its limit. Wait for one to end, or raise ${PREFIX}${key}.`,
  );

/** `entered` are queues that count the application already. */
function checkDoor(queue: Queue, caller: Caller, entered: readonly Queue[] = []): void {
  const { label, spec, lineage } = queue;
  if (!queue.takesFrom(caller)) {
    throw new HttpError(
      403,
      `User ${caller.user} may not submit to queue "${label}". Pick another with --queue, or ask to be added to ${PREFIX}${spec.path}.acl_submit_applications.`,
    );
  }
  if (spec.stopped)
    throw new HttpError(400, `Queue "${label}" is STOPPED, and takes no applications. Pick another with --queue.`);
  const full = lineage.find(
    (each) => each.parent && !entered.includes(each) && each.applications >= each.spec.maxApplications,
  );
  if (full) throw tooMany(`Queue "${full.label}"`, full.spec.maxApplications, `${full.spec.path}.maximum-applications`);
}

/** The largest memory and the largest core count of any node. */
export function largestNode({ nodes }: State): Resources {
  let largest = NO_RESOURCES;
  for (const { room } of nodes.values()) largest = greatest(largest, room.capacity);
  return largest;
}

/** Refuses what could not run even in an empty cluster. With no nodes yet, it waits and says so. */
export function checkSizes(state: State, queue: Queue, master: Resources, executor?: Resources): void {
  const { pool } = state.ledger;
  const { label, spec, maximum } = queue;
  const beyondQueue = `queue "${label}" may hold only ${formatResources(maximum)} (${PREFIX}${spec.path}.maximum-capacity)`;
  const check = (what: string, size: Resources, remedy: string) => {
    const refuse = (why: string, otherwise: string) =>
      new HttpError(400, `${what} needs ${formatResources(size)}, but ${why}. ${remedy}, or ${otherwise}.`);
    const over = size.memory > spec.maxAllocation.memory ? 'mb' : size.vCores > spec.maxAllocation.vCores && 'vcores';
    if (over) {
      const limit = over === 'mb' ? spec.maxAllocation.memory : spec.maxAllocation.vCores;
      throw refuse(`${PREFIX}${spec.path}.maximum-allocation-${over} is ${limit}`, 'use another queue');
    }
    if (pool.nodes.size === 0) return;
    if (!pool.some(({ capacity }) => fits(size, capacity)))
      throw refuse(`no node has more than ${formatResources(largestNode(state))}`, 'start larger nodes');
    if (!fits(size, maximum)) throw refuse(beyondQueue, 'use another queue');
  };
  check('The ApplicationMaster', master, 'Lower --driver-memory or --driver-cores');
  if (!executor) return;
  check('An executor', executor, EXECUTOR_FLAGS);

  const both = add(master, executor);
  if (pool.nodes.size === 0) return;
  const beside = pool.some(
    (node) =>
      fits(both, node.capacity) ||
      (fits(executor, node.capacity) && pool.some((other) => other !== node && fits(master, other.capacity))),
  );
  if (beside && fits(both, maximum)) return;
  const why = beside ? beyondQueue : `the nodes cannot hold both: the cluster has ${formatResources(pool.total)}`;
  throw new HttpError(
    400,
    `The ApplicationMaster and one executor need ${formatResources(both)} together, but ${why}. ${EXECUTOR_FLAGS}, or ${beside ? 'use another queue' : 'add a node'}.`,
  );
}

/** Throws unless the caller owns the application, administers its queue, or is named in its own ACL. */
export function authorise(state: State, { id, record }: Application, caller: Caller, to: 'view' | 'modify'): void {
  const queue = state.ledger.queues.all.get(record.queuePath);
  if (caller.admin || caller.user === record.user || queue?.isAdministeredBy(caller)) return;
  const acl = parseAcl(record.acls[to] ?? '');
  if (acl.everyone || names(acl, caller)) return;
  const what = to === 'view' ? 'read the logs of' : 'change';
  throw new HttpError(403, `User ${caller.user} may not ${what} ${id}, which belongs to ${record.user}.`);
}

function tenantOf({ id, phase }: Application): Tenant {
  if (phase.state === 'active') return phase.tenant;
  throw new HttpError(400, `${id} has ended, so it cannot be changed.`);
}

function changed(state: State, application: Application): void {
  state.touched.add(application);
  state.save(application);
  state.announce(application);
}

export function move(state: State, application: Application, name: string, caller: Caller): void {
  const tenant = tenantOf(application);
  const { record } = application;
  const queue = state.ledger.queues.leaf(name);
  if (queue === tenant.queue) return;
  checkDoor(queue, caller, tenant.queue.lineage);
  checkSizes(state, queue, record.masterSize, tenant.need);
  const entered = tenant.queue.lineage;
  const full = queue.lineage.find(
    (each) => !entered.includes(each) && !fits(add(each.used, tenant.used), each.maximum),
  );
  if (full && application.containers.size > 0) {
    throw new HttpError(
      400,
      `${application.id} holds ${formatResources(tenant.used)}, which would take queue "${full.label}" over its maximum of ${formatResources(full.maximum)}. Wait for room there, or pick another.`,
    );
  }
  state.ledger.move(tenant, queue, record.priority);
  [record.queue, record.queuePath] = [name, queue.spec.path];
  const latest = record.submittedAt + 1000 * queue.spec.maxLifetime;
  if (latest < (record.expiresAt ?? Infinity)) record.expiresAt = latest;
  changed(state, application);
}

export function prioritise(state: State, application: Application, priority: number): void {
  const tenant = tenantOf(application);
  application.record.priority = Math.min(priority, state.rules.maxPriority);
  state.ledger.move(tenant, tenant.queue, application.record.priority);
  changed(state, application);
}

export function setExpiry(state: State, application: Application, expiresAt: number, now: number): void {
  const { queue } = tenantOf(application);
  const { record } = application;
  if (expiresAt <= now) throw new HttpError(400, `${new Date(expiresAt).toISOString()} is in the past.`);
  record.expiresAt = Math.min(expiresAt, record.submittedAt + 1000 * queue.spec.maxLifetime);
  changed(state, application);
}

export const whyExpired = ({ submittedAt, expiresAt = 0, queue }: ApplicationRecord): string =>
  `Killed at the end of its lifetime of ${formatDuration(expiresAt - submittedAt)}, which came from queue "${queue}" or from PUT /timeout.`;
