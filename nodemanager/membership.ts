import { freemem, loadavg, totalmem } from 'node:os';
import { codeOf, messageOf, SpindleError } from '../protocol/errors.ts';
import type { HttpClient } from '../protocol/http/client.ts';
import { Conversation } from '../protocol/http/conversation.ts';
import { POLL_TIMEOUT_MS } from '../protocol/http/long-poll.ts';
import type { NodeHeartbeat, NodeOrders, NodeRegistered, NodeRegistration } from '../protocol/messages/internal.ts';
import { MB } from '../protocol/units.ts';
import { SPINDLE_API } from '../protocol/yarn.ts';
import type { Containers } from './containers.ts';

const FAREWELL_MS = 1_000;
/** Each carries the end of a log, and a request has a limit. */
const EXITS_A_BEAT = 50;

/** The node's side of its conversation with the RM. */
export class Membership {
  /** When an RM last answered. */
  heardAt = Date.now();
  /** Resolves when the RM says that this node is decommissioned. */
  readonly dismissed: Promise<void>;
  private incarnation = 0;
  private turn = 0;
  private registration: Promise<void> | undefined;
  private readonly heartbeats: Conversation<NodeOrders & { reported: NodeHeartbeat['exited'] }>;

  constructor(
    private readonly rm: HttpClient,
    private readonly containers: Containers,
    private readonly self: Omit<NodeRegistration, 'incarnation'>,
    private readonly healthReport: () => string,
  ) {
    let dismiss = () => {};
    this.dismissed = new Promise((resolve) => (dismiss = resolve));
    this.heartbeats = new Conversation({
      ask: async (_turn, signal) => {
        await this.registered();
        const call = { body: this.position(), signal, timeoutMs: POLL_TIMEOUT_MS };
        return {
          reported: call.body.exited,
          ...(await rm.json<NodeOrders>('POST', `${SPINDLE_API}/nodes/heartbeat`, call)),
        };
      },
      hear: ({ reported, start, stop, endedApplications, shutDown }) => {
        this.heardAt = Date.now();
        for (const { id } of reported) containers.unreported.delete(id);
        for (const exit of stop) containers.stop(exit);
        for (const request of start) containers.start(request);
        for (const id of endedApplications) void containers.forget(id);
        if (shutDown) dismiss();
      },
      refused: (err) => {
        containers.node.log.warn({ reason: messageOf(err) }, 'the ResourceManager refused this node');
        if (codeOf(err) === 'HTTP_404') this.registration = undefined;
      },
    });
  }

  async join(): Promise<void> {
    await this.registered().catch((error) => {
      if (codeOf(error) !== 'HTTP_401' && codeOf(error) !== 'HTTP_403') throw error;
      throw new SpindleError(
        'NOT_AUTHORISED',
        `The ResourceManager at ${this.rm.url} refuses this node's token. Copy the file \`token\` from its SPINDLE_HOME to this one.`,
      );
    });
    this.containers.changed = () => this.speak();
    this.speak();
  }

  speak(): void {
    this.heartbeats.speak();
  }

  async leave(): Promise<void> {
    this.heartbeats.end();
    this.containers.key = undefined;
    await this.containers.stopAll('Its NodeManager was stopped.');
    // An RM that is gone needs no farewell, and one that misses it will find that out.
    const call = { body: this.position(), timeoutMs: FAREWELL_MS };
    await this.rm.json('POST', `${SPINDLE_API}/nodes/unregister`, call).catch(() => {});
  }

  private registered(): Promise<void> {
    return (this.registration ??= this.register().catch((error) => {
      this.registration = undefined;
      throw error;
    }));
  }

  /** A node that was given up has had its work started elsewhere, so it comes back empty. */
  private async register(): Promise<void> {
    const { containers } = this;
    containers.key = undefined;
    await containers.stopAll('The ResourceManager had given up its node.');
    this.incarnation = Math.max(Date.now(), this.incarnation + 1);
    const body: NodeRegistration = { ...this.self, incarnation: this.incarnation };
    const reply = await this.rm.json<NodeRegistered>('POST', `${SPINDLE_API}/nodes/register`, { body });
    containers.key = reply.containerKey;
    containers.node.shipper.enabled = reply.keepsLogs;
    containers.node.log.info({ ...body, rm: this.rm.url }, 'NodeManager is registered');
  }

  private position(): NodeHeartbeat {
    const { containers } = this;
    const all = [...containers.live.values()];
    return {
      nodeId: this.self.nodeId,
      incarnation: this.incarnation,
      turn: ++this.turn,
      live: all.filter((each) => !containers.isStopping(each)).map(({ claims }) => claims.id),
      stopping: all.filter((each) => containers.isStopping(each)).map(({ claims }) => claims.id),
      exited: [...containers.unreported.values()].slice(0, EXITS_A_BEAT),
      applications: [...containers.applications.keys()],
      healthReport: this.healthReport(),
      utilization: {
        machineMB: Math.round((totalmem() - freemem()) / MB),
        containersMB: Math.round(all.reduce((sum, { usedBytes }) => sum + usedBytes, 0) / MB),
        load: loadavg()[0],
      },
    };
  }
}
