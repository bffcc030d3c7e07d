import { setTimeout as delay } from 'node:timers/promises';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import { containerCredentials } from '../../protocol/hadoop/credentials.ts';
import type { HadoopSpec } from '../../protocol/hadoop/launch.ts';
import { pauseAfter } from '../../protocol/hadoop/pace.ts';
import { HttpError } from '../../protocol/http/errors.ts';
import type { MasterSpec } from '../../protocol/messages/application.ts';
import type { ContainerLocation, Grant, MasterFinish, MasterRegistration } from '../../protocol/messages/internal.ts';
import { Settings } from '../../protocol/settings/settings.ts';
import { type Launch, NODE_API } from '../../protocol/yarn.ts';
import type { ClusterLink, ClusterListener } from '../cluster-link.ts';
import { IpcError } from './ipc.ts';
import { Ledger, preemptionNotice, whyWaiting } from './ledger.ts';
import { LogFeed } from './log-feed.ts';
import { Nodes } from './nodes.ts';
import { SchedulerClient } from './scheduler-client.ts';
import { type Allocation, allocate, FINAL_STATUSES, finish, register } from './yarn-protocols.ts';

/** Hadoop grants at its nodes' heartbeats, so a wait shorter than a few of those needs no explanation. */
const NORMAL_WAIT_MS = 3_000;
const FINISH_RETRY_MS = 10;
const WASM_PAGES_IN_MB = 16;
const MAX_WASM_PAGES = 65_536;

const isThrown = (error: unknown, exception: string): error is IpcError =>
  error instanceof IpcError && error.exception === exception;

/** Hadoop's ResourceManager and NodeManagers, over Hadoop IPC. */
export class HadoopLink implements ClusterLink {
  readonly servesShuffle = false;
  private readonly scheduler: SchedulerClient;
  private readonly nodes: Nodes;
  private readonly ledger = new Ledger();
  private readonly feed: LogFeed | undefined;
  private readonly heartbeatMs: number;
  private registration!: MasterRegistration;
  private queue = '';
  private responseId = 0;
  /** When we last asked for something or were granted it. */
  private activeAt = 0;
  private pause = new AbortController();
  private finishing = false;
  /** Resolves once the last heartbeat is over. */
  private beating: Promise<void> | undefined;

  constructor(
    private readonly hadoop: HadoopSpec,
    master: MasterSpec,
    logDir: string,
    private readonly log: (message: string) => void,
  ) {
    const token = containerCredentials()?.tokens.find(({ kind }) => kind === 'YARN_AM_RM_TOKEN');
    if (!token) throw new SpindleError('BAD_CREDENTIALS', 'This container has no token for the ResourceManager.');
    const settings = new Settings(master.properties);
    this.scheduler = new SchedulerClient(hadoop.schedulers, token, log);
    this.nodes = new Nodes(hadoop.runtime, logDir);
    this.heartbeatMs = settings.get('spark.yarn.scheduler.heartbeat.interval-ms');
    const isFollowed = master.program && settings.get('spark.yarn.submit.waitAppCompletion');
    this.feed = isFollowed ? new LogFeed(master.secret, logDir) : undefined;
  }

  /** V8 reserves 10 GB for a WebAssembly memory, such as `fetch` has. With these, it reserves an eighth of the container. */
  nodeFlags(memoryMb: number): string[] {
    const pages = Math.min(MAX_WASM_PAGES, (memoryMb * WASM_PAGES_IN_MB) >> 3);
    return this.hadoop.countsAddressSpace ? ['--disable-wasm-trap-handler', `--wasm-max-mem-pages=${pages}`] : [];
  }

  async register(registration: MasterRegistration, listener: ClusterListener): Promise<void> {
    // In cluster mode the driver knows our port already, so the one that the RM shows can be for `submit`.
    this.registration = {
      ...registration,
      rpcPort: (await this.feed?.listen(registration.host)) ?? registration.rpcPort,
    };
    await this.enrol();
    this.beating = this.beat(listener).catch((error) => listener.refused(error));
  }

  positionChanged(): void {
    this.pause.abort();
  }

  start(grant: Grant, launch: Launch): Promise<void> {
    return this.nodes.start(grant, launch);
  }

  logUrl({ id, nodeHttpAddress }: ContainerLocation, file: string): string {
    return `${this.hadoop.webScheme}://${nodeHttpAddress}${NODE_API}/containers/${id}/logs/${file}`;
  }

  async finish(ending: MasterFinish): Promise<void> {
    this.finishing = true;
    this.pause.abort();
    await Promise.all([this.unregister(ending), this.feed?.drain()]);
  }

  private async enrol(): Promise<void> {
    this.responseId = 0;
    this.ledger.forgetWhatWasTold();
    try {
      const { queue, nodeTokens } = await this.scheduler.call(register, this.registration);
      this.queue = queue;
      this.nodes.remember(nodeTokens);
      this.log(`Registered with the ResourceManager, in queue ${queue}.`);
    } catch (error) {
      // An earlier try of this call arrived, and its reply was lost.
      if (!/already registered/.test(messageOf(error))) throw error;
    }
  }

  private async beat(listener: ClusterListener): Promise<void> {
    while (!this.finishing) {
      this.pause = new AbortController();
      const reply = await this.allocate(listener);
      if (!reply || this.finishing) continue;
      const { granted, exited } = this.hear(reply);
      const unmet = this.ledger.unmet(listener.position());
      const isLate = unmet && Date.now() - this.activeAt > NORMAL_WAIT_MS;
      const waiting = isLate ? whyWaiting(unmet, this.queue, reply) : '';
      listener.news({ granted, exited, waiting, notice: preemptionNotice(reply) });
      if (granted.length + exited.length > 0) continue;
      const isEager = unmet || listener.position().release.length > 0;
      const pauseMs = isEager ? pauseAfter(Date.now() - this.activeAt, this.heartbeatMs) : this.heartbeatMs;
      await delay(pauseMs, undefined, { signal: this.pause.signal }).catch(() => {});
    }
  }

  /** Gives no reply if the RM did not act on the request. */
  private async allocate(listener: ClusterListener): Promise<Allocation | undefined> {
    const position = listener.position();
    const { asks, release } = this.ledger.changes(position);
    if (asks.length + release.length > 0) this.activeAt = Date.now();
    for (const id of release) this.nodes.stop(id).catch((error) => this.log(`Cannot stop ${id}: ${messageOf(error)}`));
    try {
      const { responseId } = this;
      return await this.scheduler.call(allocate, { asks, release, responseId, progress: position.progress });
    } catch (error) {
      if (isThrown(error, 'InvalidResourceRequestException')) throw new HttpError(400, error.message);
      if (!isThrown(error, 'ApplicationMasterNotRegisteredException')) throw error;
      this.log('The ResourceManager has restarted.');
      await this.enrol();
      return undefined;
    }
  }

  private hear(reply: Allocation): ReturnType<Ledger['enter']> {
    this.responseId = reply.responseId;
    this.nodes.remember(reply.nodeTokens);
    if (reply.nextToken) {
      this.scheduler.token = reply.nextToken;
      this.log('The ResourceManager has replaced our token.');
    }
    const news = this.ledger.enter(reply);
    if (news.granted.length > 0) this.activeAt = Date.now();
    for (const { id } of news.exited) this.nodes.exited(id);
    return news;
  }

  /** The RM says yes only once it has stored the outcome. */
  private async unregister({ finalStatus, diagnostics, trackingUrl }: MasterFinish): Promise<void> {
    await this.beating;
    const request = { finalStatus: FINAL_STATUSES[finalStatus], diagnostics, trackingUrl };
    for (;;) {
      try {
        if ((await this.scheduler.call(finish, request)).isUnregistered) return;
        await delay(FINISH_RETRY_MS);
      } catch (error) {
        if (!isThrown(error, 'ApplicationMasterNotRegisteredException')) throw error;
        await this.enrol();
      }
    }
  }
}
