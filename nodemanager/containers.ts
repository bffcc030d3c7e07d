import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { verify } from '../protocol/auth.ts';
import type { Home } from '../protocol/home.ts';
import { HttpError } from '../protocol/http/errors.ts';
import { ownerOfContainer } from '../protocol/ids.ts';
import type { Address } from '../protocol/listen.ts';
import type { Log } from '../protocol/log.ts';
import type { ContainerClaims, ContainerExit, StartContainer } from '../protocol/messages/internal.ts';
import { RUNTIME_DIR } from '../protocol/runtime.ts';
import { ExitStatus, fromContainerSpec, SHUFFLE_SERVICE } from '../protocol/yarn.ts';
import { Container } from './container.ts';
import type { Localizer } from './localizer.ts';

export interface NodeContext {
  address: Address;
  rmUrl: string;
  home: Home;
  /** This node's scratch space: one folder an application, which outlives its containers. */
  applicationsDir: string;
  localizer: Localizer;
  killDelayMs: number;
  log: Log;
}

interface HostedApplication {
  /** Every container id that has been used here, so that none is started twice, or after it was stopped. */
  spent: Set<string>;
  shuffleToken?: string;
}

/** The containers and applications on one node. */
export class Containers {
  readonly live = new Map<string, Container>();
  /** Exits that the RM has not acknowledged. */
  readonly unreported = new Map<string, ContainerExit>();
  readonly applications = new Map<string, HostedApplication>();
  /** Given by the RM at registration. */
  key: string | undefined;

  constructor(
    private readonly node: NodeContext,
    private readonly changed: () => void,
  ) {}

  start({ token, spec }: StartContainer): void {
    const claims = this.key === undefined ? undefined : verify<ContainerClaims>(this.key, token);
    if (!claims) throw new HttpError(401, 'The ResourceManager did not grant this container on this node.');
    const { id } = claims;
    if (!this.spend(id)) return;

    const { applicationId } = ownerOfContainer(id);
    const { address, log, localizer, killDelayMs } = this.node;
    const launch = fromContainerSpec(spec);
    const shuffleToken = launch.serviceData[SHUFFLE_SERVICE];
    if (shuffleToken) this.hosted(applicationId).shuffleToken = Buffer.from(shuffleToken, 'base64').toString();
    const container = new Container(claims, launch, {
      workDir: join(this.localDir(applicationId), id),
      logDir: this.logDir(id),
      localizer,
      killDelayMs,
      environment: {
        CONTAINER_ID: id,
        NM_HOST: address.host,
        NM_PORT: String(address.port),
        NM_HTTP_PORT: String(address.port),
        LOCAL_DIRS: this.localDir(applicationId),
        SPINDLE_NODE: process.execPath,
        SPINDLE_RUNTIME: RUNTIME_DIR,
        SPINDLE_RM: this.node.rmUrl,
      },
    });
    log.info({ id, resources: claims.resources }, 'container starting');
    this.live.set(id, container);
    this.changed();
    void container.exited.then((exit) => {
      log.info({ id, exitStatus: exit.exitStatus }, 'container exited');
      this.live.delete(id);
      this.report(exit);
    });
  }

  stop(exit: ContainerExit): void {
    const container = this.live.get(exit.id);
    if (container) container.stop(exit);
    else if (this.spend(exit.id)) this.report(exit); // granted, and never started
  }

  async stopAll(diagnostics: string): Promise<void> {
    const containers = [...this.live.values()];
    for (const each of containers) each.stop({ id: each.claims.id, exitStatus: ExitStatus.ABORTED, diagnostics });
    await Promise.all(containers.map((each) => each.exited));
  }

  /** Deletes what an application that has ended left here, other than logs. */
  async forget(applicationId: string): Promise<void> {
    this.applications.delete(applicationId);
    await rm(this.localDir(applicationId), { recursive: true, force: true, maxRetries: 3 }).catch((err) =>
      this.node.log.warn({ err, applicationId }, 'cannot delete the files of an application'),
    );
  }

  localDir(applicationId: string): string {
    return join(this.node.applicationsDir, applicationId);
  }

  logDir(containerId: string): string {
    return join(this.node.home.applicationLogs(ownerOfContainer(containerId).applicationId), containerId);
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
    const application = this.applications.get(applicationId) ?? { spent: new Set() };
    this.applications.set(applicationId, application);
    return application;
  }
}
