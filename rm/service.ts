import type { FastifyRequest } from 'fastify';
import { bearerOf, derive, sameSecret, sign, verify } from '../protocol/auth.ts';
import { HttpError } from '../protocol/http/errors.ts';
import { Waiters } from '../protocol/http/long-poll.ts';
import type { ContainerClaims } from '../protocol/messages/internal.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { Cluster } from './core/cluster.ts';
import type { Application, Attempt, Container } from './core/model.ts';
import type { Store } from './store.ts';

/** The shell around the cluster core: the clock, the store, held requests and tokens. Routes call through it. */
export class Service {
  readonly cluster: Cluster;
  readonly startedAt = Date.now();
  readonly waiting = { 'wake-node': new Waiters(), 'wake-master': new Waiters(), 'wake-watchers': new Waiters() };

  constructor(
    readonly store: Store,
    private readonly token: string,
    settings: Settings,
  ) {
    this.cluster = new Cluster({
      epoch: store.epoch,
      maxAttempts: settings.get('yarn.resourcemanager.am.max-attempts'),
      nodeExpiryMs: settings.get('yarn.nm.liveness-monitor.expiry-interval-ms'),
    });
    this.apply(() => {
      for (const record of store.applications()) this.cluster.restore(record);
    });
  }

  /** Runs one event through the core. What it asks to save is durable before anyone is answered. */
  apply(event: (now: number) => void): void {
    const now = Date.now();
    event(now);
    for (const effect of this.cluster.settle(now)) {
      if (effect.type === 'save') this.store.save(effect.record);
      else this.waiting[effect.type].wake(effect.id);
    }
  }

  application(id: string): Application {
    const application = this.cluster.applications.get(id);
    if (!application) throw new HttpError(404, `The ResourceManager knows no application ${id}.`);
    return application;
  }

  /** A route hook. It runs before the body is read. */
  readonly requireToken = async (request: FastifyRequest): Promise<void> => {
    if (sameSecret(bearerOf(request.headers.authorization), this.token)) return;
    throw new HttpError(
      401,
      'This needs "Authorization: Bearer" with the contents of `token` in the RM\'s SPINDLE_HOME.',
    );
  };

  masterToken(application: Application, attempt: Attempt): string {
    return sign(derive(this.token, 'masters'), [application.id, attempt.number]);
  }

  /** The attempt whose AM sent this request. */
  masterOf(request: FastifyRequest): { application: Application; attempt: Attempt } {
    const claims = verify<[string, number]>(derive(this.token, 'masters'), bearerOf(request.headers.authorization));
    if (!claims) throw new HttpError(401, "This needs an ApplicationMaster's token.");
    return this.cluster.currentAttempt(...claims);
  }

  containerKey(nodeId: string): string {
    return derive(this.token, `containers on ${nodeId}`);
  }

  containerToken({ id, nodeId, resources, applicationId }: Container): string {
    const claims: ContainerClaims = { id, nodeId, resources, user: this.application(applicationId).record.user };
    return sign(this.containerKey(nodeId), claims);
  }
}
