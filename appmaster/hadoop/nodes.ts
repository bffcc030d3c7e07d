import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeSecrets, type Token as NodeToken } from '../../protocol/hadoop/credentials.ts';
import { CONTAINERS_LOG } from '../../protocol/hadoop/driver-logs.ts';
import { type ShippedRuntime, toHadoopLaunch } from '../../protocol/hadoop/launch.ts';
import { hostPort } from '../../protocol/listen.ts';
import type { ContainerLocation, Grant } from '../../protocol/messages/internal.ts';
import type { Launch } from '../../protocol/yarn.ts';
import { IpcConnection, IpcError, type Method } from './ipc.ts';
import {
  type Allocation,
  NODE_PROTOCOL,
  startContainers,
  stopContainers,
  Token,
  toLocalized,
} from './yarn-protocols.ts';

type Outcome = { failed: { exception: { className: string; message: string } }[] };

/** Hadoop's NodeManagers, as one AM uses them. */
export class Nodes {
  /** By node id. The RM sends each once, and again when its key changes. */
  private readonly tokens = new Map<string, NodeToken>();
  /** Containers that we have started and not stopped. `started` never rejects. */
  private readonly running = new Map<string, { nodeId: string; started: Promise<boolean> }>();

  constructor(
    private readonly runtime: ShippedRuntime,
    private readonly logDir: string,
  ) {}

  remember(tokens: Allocation['nodeTokens']): void {
    for (const { node, token } of tokens) this.tokens.set(hostPort(node), token);
  }

  async start({ id, nodeId, nodeHttpAddress, token }: Grant, launch: Launch): Promise<void> {
    const { command, environment, resources, secrets } = toHadoopLaunch(launch, this.runtime);
    const context = {
      command: [command],
      environment: Object.entries(environment).map(([key, value]) => ({ key, value })),
      resources: Object.entries(resources).map(([key, resource]) => ({ key, value: toLocalized(resource) })),
      // Made anew, so that no executor gets the AM's token.
      credentials: encodeSecrets(secrets),
    };
    const location: ContainerLocation = { id, nodeHttpAddress };
    appendFileSync(join(this.logDir, CONTAINERS_LOG), `${JSON.stringify(location)}\n`);
    const starts = [{ context, token: Token.decode(Buffer.from(token, 'base64')) }];
    const starting = this.call(nodeId, startContainers, { starts });
    const started = starting.then(
      () => true,
      () => false,
    );
    this.running.set(id, { nodeId, started });
    await starting;
  }

  /** Sooner than the RM would, which can only tell the node at its next heartbeat. */
  async stop(id: string): Promise<void> {
    const container = this.running.get(id);
    this.exited(id);
    if (container && (await container.started)) await this.call(container.nodeId, stopContainers, { ids: [id] });
  }

  exited(id: string): void {
    this.running.delete(id);
  }

  private async call<Request>(address: string, method: Method<Request, Outcome>, request: Request): Promise<void> {
    const token = this.tokens.get(address);
    if (!token) throw new Error(`The ResourceManager has sent no token for the node ${address}.`);
    const connection = await IpcConnection.open({ address, who: 'NodeManager', protocol: NODE_PROTOCOL }, token);
    const { failed } = await connection.call(method, request).finally(() => connection.close());
    if (failed.length > 0) throw new IpcError(failed[0].exception.className, failed[0].exception.message);
  }
}
