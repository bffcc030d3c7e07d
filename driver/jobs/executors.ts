import type { DriverToExecutor, ExecutorRegistration, ExecutorToDriver } from '../../core/messages.ts';
import type { Channel } from '../../protocol/channel.ts';
import type { Address } from '../../protocol/listen.ts';
import { formatDuration } from '../../protocol/units.ts';

export type ExecutorChannel = Channel<ExecutorToDriver, DriverToExecutor>;

/** How long to wait for the cluster's account of why an executor's connection closed. */
const REASON_WAIT_MS = 3_000;

/** The reason for the end of an executor that dynamic allocation gave back. */
export const RETIRED = 'It was idle, and was given back (spark.dynamicAllocation.executorIdleTimeout).';

export interface ExecutorListener {
  added(registration: ExecutorRegistration): void;
  message(id: string, message: ExecutorToDriver): void;
  /** Its connection has closed, and `lost` will follow. It must get no more tasks. */
  disconnected(id: string): void;
  lost(id: string, reason: string, causedByApplication: boolean): void;
  /** We have given it up, and its container may still be there. */
  abandoned(id: string, reason: string): void;
}

interface Connection {
  channel: ExecutorChannel;
  registration: ExecutorRegistration;
  /** Checks in a row at which it had sent nothing. */
  silentChecks: number;
  reasonTimer?: NodeJS.Timeout;
}

/** The driver's connections to its executors, and the judgement of when one is lost. */
export class Executors {
  private readonly connections = new Map<string, Connection>();
  /** An id is never accepted twice, so nothing is heard from an executor that has been given up. */
  private readonly spent = new Set<string>();
  private watch: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(private readonly listener: ExecutorListener) {}

  get count(): number {
    return this.connections.size;
  }

  /** Silence is counted in checks, not in time, so that a driver whose own thread was blocked blames nobody. */
  watchHeartbeats(intervalMs: number, timeoutMs: number): void {
    const allowed = Math.max(2, Math.ceil(timeoutMs / intervalMs));
    this.watch = setInterval(() => {
      for (const [id, connection] of this.connections) {
        if (++connection.silentChecks > allowed)
          this.abandon(id, `It sent no heartbeat for ${formatDuration(timeoutMs)} (spark.network.timeout).`);
      }
    }, intervalMs).unref();
  }

  accept(channel: ExecutorChannel): void {
    let id = '';
    channel.hold(false);
    channel.receive(
      (message) => {
        if (message.type === 'register') id = this.register(channel, message.registration);
        const connection = this.connections.get(id);
        if (!connection) return;
        connection.silentChecks = 0;
        this.listener.message(id, message);
      },
      () => this.disconnect(id),
    );
  }

  send(id: string, message: DriverToExecutor): void {
    this.connections.get(id)?.channel.send(message);
  }

  sendToAll(message: DriverToExecutor): void {
    for (const { channel } of this.connections.values()) channel.send(message);
  }

  blockServers(ids: Iterable<string>): Address[] {
    return [...ids].flatMap((id) => this.connections.get(id)?.registration.blockServer ?? []);
  }

  /** The cluster says that its container has ended. */
  exited(id: string, reason: string, causedByApplication: boolean): void {
    const connection = this.connections.get(id);
    this.spent.add(id);
    if (!connection) return;
    this.connections.delete(id);
    clearTimeout(connection.reasonTimer);
    connection.channel.close();
    this.listener.lost(id, reason, causedByApplication);
    this.introducePeers();
  }

  loseAll(reason: string): void {
    for (const id of this.connections.keys()) this.listener.disconnected(id);
    for (const id of this.connections.keys()) this.exited(id, reason, false);
  }

  /** Ends an idle executor that is no longer wanted. */
  retire(id: string): void {
    this.exited(id, RETIRED, false);
  }

  close(): void {
    this.closed = true;
    clearInterval(this.watch);
    for (const { channel, reasonTimer } of this.connections.values()) {
      clearTimeout(reasonTimer);
      channel.close();
    }
    this.connections.clear();
  }

  private register(channel: ExecutorChannel, registration: ExecutorRegistration): string {
    const { id } = registration;
    if (this.closed || this.spent.has(id)) {
      channel.close();
      return '';
    }
    this.spent.add(id);
    this.connections.set(id, { channel, registration, silentChecks: 0 });
    this.listener.added(registration);
    this.introducePeers();
    return id;
  }

  private introducePeers(): void {
    const ids = [...this.connections.keys()];
    for (const id of ids)
      this.send(id, { type: 'peers', peers: this.blockServers(ids.filter((other) => other !== id)) });
  }

  private disconnect(id: string): void {
    const connection = this.connections.get(id);
    if (!connection) return;
    this.listener.disconnected(id);
    connection.reasonTimer = setTimeout(() => this.abandon(id, 'Its connection closed.'), REASON_WAIT_MS).unref();
  }

  private abandon(id: string, reason: string): void {
    this.listener.abandoned(id, reason);
    this.exited(id, reason, true);
  }
}
