import { HttpClient } from '../protocol/http/client.ts';
import { Conversation } from '../protocol/http/conversation.ts';
import { POLL_TIMEOUT_MS } from '../protocol/http/long-poll.ts';
import type {
  AllocateReply,
  AllocateRequest,
  Grant,
  MasterFinish,
  MasterRegistration,
  StartContainer,
} from '../protocol/messages/internal.ts';
import { type Launch, NODE_API, SPINDLE_API, toContainerSpec } from '../protocol/yarn.ts';
import type { ClusterLink, ClusterListener } from './cluster-link.ts';

/** Spindle's own ResourceManager and NodeManagers, over REST. */
export class SpindleLink implements ClusterLink {
  readonly servesShuffle = true;
  private readonly rm: HttpClient;
  private allocations: Conversation<AllocateReply> | undefined;

  constructor(rmUrl: string, token: string) {
    this.rm = new HttpClient(rmUrl, 'ResourceManager', token);
  }

  async register(registration: MasterRegistration, listener: ClusterListener): Promise<void> {
    await this.rm.json('POST', `${SPINDLE_API}/master/register`, { body: registration });
    let acknowledged = 0;
    this.allocations = new Conversation<AllocateReply>({
      ask: (turn, signal) => {
        const body: AllocateRequest = { turn, acknowledged, ...listener.position() };
        return this.rm.json('POST', `${SPINDLE_API}/master/allocate`, { body, signal, timeoutMs: POLL_TIMEOUT_MS });
      },
      hear: (reply) => {
        acknowledged = reply.sequence;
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
    const body: StartContainer = { token: grant.token, spec: toContainerSpec(launch) };
    await new HttpClient(grant.nodeHttpAddress, 'NodeManager').json('POST', `${SPINDLE_API}/containers`, { body });
  }

  logUrl(grant: Grant, file: string): string {
    return `http://${grant.nodeHttpAddress}${NODE_API}/containers/${grant.id}/logs/${file}`;
  }

  async finish(finish: MasterFinish): Promise<void> {
    this.allocations?.end();
    await this.rm.json('POST', `${SPINDLE_API}/master/finish`, { body: finish });
  }
}
