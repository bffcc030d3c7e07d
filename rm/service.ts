import { derive, sign, verify } from '../protocol/auth.ts';
import { messageOf } from '../protocol/errors.ts';
import { HttpError } from '../protocol/http/errors.ts';
import { Waiters } from '../protocol/http/long-poll.ts';
import type { Log } from '../protocol/log.ts';
import type { ContainerClaims } from '../protocol/messages/internal.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { settle } from './core/clock.ts';
import { currentMaster, type Master } from './core/masters.ts';
import type { Application, ClusterRules } from './core/model.ts';
import type { Change, ContainerRecord, NodeRecord } from './core/records.ts';
import { recover } from './core/recovery.ts';
import { State } from './core/state.ts';
import type { QueueConfig } from './scheduler/queue-config.ts';
import type { Store } from './store/store.ts';

const rulesOf = (settings: Settings, epoch: number): ClusterRules => ({
  epoch,
  maxAttempts: settings.get('yarn.resourcemanager.am.max-attempts'),
  maxPriority: settings.get('yarn.cluster.max-application-priority') ?? Infinity,
  maxEnded: settings.get('yarn.resourcemanager.max-completed-applications'),
  nodeExpiryMs: settings.get('yarn.nm.liveness-monitor.expiry-interval-ms'),
  masterExpiryMs: settings.get('yarn.am.liveness-monitor.expiry-interval-ms'),
  grantExpiryMs: settings.get('yarn.resourcemanager.rm.container-allocation.expiry-interval-ms'),
  preempts: settings.get('yarn.resourcemanager.scheduler.monitor.enable'),
  preemptionNoticeMs: settings.get('yarn.resourcemanager.monitor.capacity.preemption.max_wait_before_kill'),
});

export interface ServiceOptions {
  store: Store;
  token: string;
  settings: Settings;
  keepsLogs: boolean;
  log: Log;
}

/** The shell around the core: the clock, the store, held requests and tokens. Routes call through it. */
export class Service {
  readonly state: State;
  readonly store: Store;
  readonly keepsLogs: boolean;
  readonly startedAt = Date.now();
  readonly waiting = { node: new Waiters(), master: new Waiters(), watchers: new Waiters() };
  isClosed = false;
  private unsaved: Change[] = [];
  private unsettled = false;
  private turnEnd: Promise<void> | undefined;

  constructor(
    private readonly options: ServiceOptions,
    queues: QueueConfig,
  ) {
    this.store = options.store;
    this.keepsLogs = options.keepsLogs;
    this.state = new State(rulesOf(options.settings, this.store.epoch), queues);
    recover(this.state, this.store.snapshot(), Date.now());
  }

  /**
   * Runs one event through the core, and resolves once what it caused is durable. The events of one turn of the event
   * loop share one scheduling pass and one write to the disk.
   */
  async apply(event: (state: State, now: number) => void): Promise<void> {
    event(this.state, Date.now());
    this.unsettled = true;
    await (this.turnEnd ??= new Promise((resolve) => setImmediate(resolve)).then(() => {
      this.turnEnd = undefined;
      this.flush();
    }));
  }

  /** To be called before a node, an AM or a watcher is told anything: a new RM must never contradict it. */
  flush(): void {
    if (this.unsettled) {
      this.unsettled = false;
      const { changes, wake } = settle(this.state, Date.now());
      this.unsaved = this.unsaved.concat(changes);
      for (const kind of ['node', 'master', 'watchers'] as const)
        for (const id of wake[kind]) this.waiting[kind].wake(id);
    }
    if (this.unsaved.length === 0) return;
    try {
      this.store.commit(this.unsaved);
    } catch (error) {
      // The changes are kept for the next try. Until then callers wait, as they do for an RM that is down.
      throw new HttpError(503, `The ResourceManager cannot write its state: ${messageOf(error)}.`);
    }
    for (const change of this.unsaved.splice(0)) this.logChange(change);
  }

  application(id: string): Application {
    const application = this.state.applications.get(id);
    if (!application) throw new HttpError(404, `The ResourceManager knows no application ${id}.`);
    return application;
  }

  masterToken({ applicationId, attempt }: ContainerRecord): string {
    return sign(derive(this.options.token, 'masters'), [applicationId, attempt]);
  }

  masterOf(token: string): Master {
    const claims = verify<[string, number]>(derive(this.options.token, 'masters'), token);
    if (!claims) throw new HttpError(401, "This needs an ApplicationMaster's token.");
    return currentMaster(this.state, ...claims);
  }

  containerKey({ nodeId, incarnation }: Pick<NodeRecord, 'nodeId' | 'incarnation'>): string {
    return derive(this.options.token, `containers on ${nodeId} ${incarnation}`);
  }

  /** Empty for a container that is gone already. */
  containerToken({ id, nodeId, resources, applicationId }: ContainerRecord): string {
    const { containers, record } = this.application(applicationId);
    const node = containers.get(id)?.node.record;
    const claims: ContainerClaims = { id, nodeId, resources, user: record.user };
    return node ? sign(this.containerKey(node), claims) : '';
  }

  private logChange(change: Change): void {
    const { log } = this.options;
    if (change.type === 'forget-node') {
      log.info({ nodeId: change.id, why: this.state.departed.get(change.id)?.why }, 'node left');
    } else if (change.type === 'node') {
      log.info(change.record, 'node joined or changed');
    } else if (change.type === 'application') {
      const { id, user, queuePath, attempts, outcome } = change.record;
      log.info(
        { id, user, queue: queuePath, attempt: attempts.length, status: outcome?.finalStatus },
        'application changed',
      );
    }
  }
}
