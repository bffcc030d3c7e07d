import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { verify } from '../protocol/auth.ts';
import { HttpError } from '../protocol/http/errors.ts';
import { ownerOfContainer } from '../protocol/ids.ts';
import type { Log } from '../protocol/log.ts';
import type { ContainerClaims, ContainerExit, StartContainer } from '../protocol/messages/internal.ts';
import { ExitStatus, fromContainerSpec, SHUFFLE_SERVICE } from '../protocol/yarn.ts';
import { removeTree } from '../storage/retention.ts';
import { Container, type ContainerPlace } from './container.ts';
import type { LogShipper } from './logs/shipper.ts';

/** An exit is reported after the container's logs have reached the RM, unless that takes longer than this. */
const LAST_LOGS_MS = 1_000;

export interface NodeContext extends Omit<ContainerPlace, 'workDir' | 'logDir' | 'localDir'> {
  /** This node's scratch space. */
  folder: string;
  logRoot: string;
  shipper: LogShipper;
  log: Log;
}

interface HostedApplication {
  /** Every container id that has been used here, so that none is started twice, or after it was stopped. */
  spent: Set<string>;
  /** Those that were started. */
  started: Map<string, { claims: ContainerClaims; exit?: ContainerExit }>;
  shuffleToken?: string;
}

/** The containers and applications on one node. */
export class Containers {
  readonly live = new Map<string, Container>();
  /** Exits that the RM has not acknowledged. */
  readonly unreported = new Map<string, ContainerExit>();
  readonly applications = new Map<string, HostedApplication>();
  /** Given by the RM at registration. Without it, nothing starts. */
  key: string | undefined;
  /** Called when there is something new to tell the RM. */
  changed = () => {};
  private readonly finishing = new Set<Promise<void>>();

  constructor(readonly node: NodeContext) {}

  claimsOf(token: string): ContainerClaims {
    const claims = this.key === undefined ? undefined : verify<ContainerClaims>(this.key, token);
    if (claims) return claims;
    throw new HttpError(401, 'The ResourceManager did not grant this container on this node.');
  }

  start({ token, spec }: StartContainer): void {
    const claims = this.claimsOf(token);
    const { id } = claims;
    if (!this.spend(id)) return;

    const { applicationId } = ownerOfContainer(id);
    const { folder, log, shipper, environment } = this.node;
    const application = this.hosted(applicationId);
    const launch = fromContainerSpec(spec);
    const shuffleToken = launch.serviceData[SHUFFLE_SERVICE];
    if (shuffleToken) application.shuffleToken = Buffer.from(shuffleToken, 'base64').toString();
    const container = new Container(claims, launch, {
      ...this.node,
      workDir: join(folder, 'containers', id),
      logDir: this.logDir(id),
      localDir: this.localDir(applicationId),
      environment: { ...environment, CONTAINER_ID: id },
    });
    log.info({ id, resources: claims.resources, user: claims.user }, 'container starting');
    application.started.set(id, { claims });
    this.live.set(id, container);
    shipper.open(id, this.logDir(id));
    this.changed();
    const finished = container.exited.then(async (exit) => {
      log.info({ id, exitStatus: exit.exitStatus }, 'container exited');
      await Promise.race([shipper.close(id), delay(LAST_LOGS_MS, undefined, { ref: false })]);
      application.started.set(id, { claims, exit });
      this.live.delete(id);
      this.finishing.delete(finished);
      this.report(exit);
    });
    this.finishing.add(finished);
  }

  stop(exit: ContainerExit): void {
    const container = this.live.get(exit.id);
    if (container) container.stop(exit);
    else if (this.spend(exit.id)) this.report(exit); // granted, and never started
  }

  /** Whether it need not be told to stop. */
  isStopping({ stopping, status }: Container): boolean {
    return stopping !== undefined || status.state === 'exited';
  }

  async stopAll(diagnostics: string): Promise<void> {
    for (const [id, container] of this.live) container.stop({ id, exitStatus: ExitStatus.ABORTED, diagnostics });
    await Promise.all(this.finishing);
  }

  measure(): void {
    if (this.live.size === 0) return;
    this.node.enforcer.survey();
    for (const container of this.live.values()) container.measure();
  }

  /** Deletes what an application that has ended left here, other than logs. */
  async forget(applicationId: string): Promise<void> {
    const { started } = this.applications.get(applicationId) ?? {};
    this.applications.delete(applicationId);
    await Promise.all([...(started?.keys() ?? [])].map((id) => this.live.get(id)?.exited));
    await removeTree(this.localDir(applicationId)).catch((err) =>
      this.node.log.warn({ err, applicationId }, 'cannot delete the files of an application'),
    );
  }

  localDir(applicationId: string): string {
    return join(this.node.folder, 'applications', applicationId);
  }

  logDir(containerId: string): string {
    return join(this.node.logRoot, ownerOfContainer(containerId).applicationId, containerId);
  }

  private report(exit: ContainerExit): void {
    this.unreported.set(exit.id, exit);
    this.changed();
  }

  /** Marks the id as used. False if it was already. */
  private spend(id: string): boolean {
    const { spent } = this.hosted(ownerOfContainer(id).applicationId);
    if (spent.has(id)) return false;
    spent.add(id);
    return true;
  }

  private hosted(applicationId: string): HostedApplication {
    const application = this.applications.get(applicationId) ?? { spent: new Set(), started: new Map() };
    this.applications.set(applicationId, application);
    return application;
  }
}
