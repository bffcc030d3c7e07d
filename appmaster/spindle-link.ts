import { setTimeout as delay } from 'node:timers/promises';
import { codeOf } from '../protocol/errors.ts';
import { HttpClient } from '../protocol/http/client.ts';
import { Conversation } from '../protocol/http/conversation.ts';
import { POLL_TIMEOUT_MS } from '../protocol/http/long-poll.ts';
import type {
  AllocateReply,
  AllocateRequest,
  ContainerLocation,
  Grant,
  MasterFinish,
  MasterRegistration,
  StartContainer,
} from '../protocol/messages/internal.ts';
import { type Launch, MAX_DIAGNOSTICS, NODE_API, SPINDLE_API, toContainerSpec } from '../protocol/yarn.ts';
import type { ClusterLink, ClusterListener } from './cluster-link.ts';

const RETRY_MS = 250;

/** Spindle's own ResourceManager and NodeManagers, over REST. */
export class SpindleLink implements ClusterLink {
  readonly servesShuffle = true;
  private readonly rm: HttpClient;
  private allocations: Conversation<AllocateReply> | undefined;

  /** `rmUrls` is a comma-separated list. */
  constructor(rmUrls: string, token: string) {
    this.rm = new HttpClient(rmUrls, 'ResourceManager', token);
  }

  async register(registration: MasterRegistration, listener: ClusterListener): Promise<void> {
    await this.tell('register', registration);
    let known: Pick<AllocateRequest, 'acknowledged' | 'heard'> = {
      acknowledged: 0,
      heard: { waiting: '', notice: '' },
    };
    this.allocations = new Conversation<AllocateReply>({
      ask: (turn, signal) => {
        const body: AllocateRequest = { turn, ...known, ...listener.position() };
        return this.rm.json('POST', `${SPINDLE_API}/master/allocate`, { body, signal, timeoutMs: POLL_TIMEOUT_MS });
      },
      hear: (reply) => {
        known = { acknowledged: reply.sequence, heard: { waiting: reply.waiting, notice: reply.notice ?? '' } };
        listener.news(reply);
      },
      refused: (error) => {
        this.allocations?.end();
        listener.refused(error);
      },
    });
    this.allocations.speak();
  }

  positionChanged(): void {
    this.allocations?.speak();
  }

  async start(grant: Grant, launch: Launch): Promise<void> {
    // It was lost with its node before we heard of it, and the news of its exit is in the same reply.
    if (!grant.token) return;
    const body: StartContainer = { token: grant.token, spec: toContainerSpec(launch) };
    await new HttpClient(this.nodeUrl(grant), 'NodeManager', grant.token).json('POST', `${SPINDLE_API}/containers`, {
      body,
    });
  }

  logUrl(container: ContainerLocation, file: string): string {
    return `${this.nodeUrl(container)}${NODE_API}/containers/${container.id}/logs/${file}`;
  }

  async finish(finish: MasterFinish): Promise<void> {
    this.allocations?.end();
    await this.tell('finish', { ...finish, diagnostics: finish.diagnostics.slice(0, MAX_DIAGNOSTICS) });
  }

  /** The RM admits only nodes that speak what it speaks. */
  private nodeUrl({ nodeHttpAddress }: ContainerLocation): string {
    return `${new URL(this.rm.url).protocol}//${nodeHttpAddress}`;
  }

  /** Waits out an RM that is down. If none comes back, the NodeManager ends this container. */
  private async tell(what: 'register' | 'finish', body: unknown): Promise<void> {
    for (;;) {
      try {
        return await this.rm.json('POST', `${SPINDLE_API}/master/${what}`, { body });
      } catch (error) {
        if (codeOf(error) !== 'UNREACHABLE') throw error;
      }
      await delay(RETRY_MS);
    }
  }
}
