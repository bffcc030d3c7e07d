import { mkdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { availableParallelism, totalmem } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../protocol/errors.ts';
import type { Home } from '../protocol/home.ts';
import { HttpClient } from '../protocol/http/client.ts';
import { Conversation } from '../protocol/http/conversation.ts';
import { POLL_TIMEOUT_MS } from '../protocol/http/long-poll.ts';
import { createServer, serve } from '../protocol/http/server.ts';
import { type Address, hostPort } from '../protocol/listen.ts';
import type { Log } from '../protocol/log.ts';
import type { NodeHeartbeat, NodeOrders, NodeRegistered, NodeRegistration } from '../protocol/messages/internal.ts';
import type { Resources } from '../protocol/resources.ts';
import { BUILD } from '../protocol/runtime.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { MB } from '../protocol/units.ts';
import { SPINDLE_API } from '../protocol/yarn.ts';
import { Containers, type NodeContext } from './containers.ts';
import { Localizer } from './localizer.ts';
import { nodeRoutes } from './routes.ts';

export interface NodeManagerOptions {
  address: Address;
  rmUrl: string;
  token: string;
  home: Home;
  /** The node makes a folder of its own here, named for its address, for scratch files and its cache. */
  localRoot: string;
  settings: Settings;
  log: Log;
}

/** YARN's defaults are the floor, so that an AM and a few executors fit on a 2-core laptop. */
function capacityOf(settings: Settings): Resources {
  return {
    memory: settings.get('yarn.nodemanager.resource.memory-mb') ?? Math.max(8192, Math.floor(totalmem() / MB)),
    vCores: settings.get('yarn.nodemanager.resource.cpu-vcores') ?? Math.max(8, availableParallelism()),
  };
}

/** Resolves once the node is registered with the RM. */
export async function startNodeManager(options: NodeManagerOptions): Promise<{ url: string; stop(): Promise<void> }> {
  const { log, settings } = options;
  const startedAt = Date.now();
  const manager = new HttpClient(options.rmUrl, 'ResourceManager', options.token);
  const capacity = capacityOf(settings);
  // The port is known only once it is bound. No container can start before `register`, which comes after that.
  const node = { rmUrl: manager.url, home: options.home, log } as NodeContext;
  const containers = new Containers(node, () => heartbeats.speak());

  const server = createServer(log);
  nodeRoutes(server, containers, () => ({
    id: nodeId,
    nodeHostName: node.address.host,
    nodeHealthy: true,
    nmStartupTime: startedAt,
    totalPmemAllocatedContainersMB: capacity.memory,
    totalVCoresAllocatedContainers: capacity.vCores,
    nodeManagerVersion: BUILD.version,
  }));
  node.address = await serve(server, options.address, 'NodeManager');
  const nodeId = hostPort(node.address);
  const folder = join(options.localRoot, nodeId.replace(/[^\w.]/g, '_'));
  node.applicationsDir = join(folder, 'applications');
  node.localizer = new Localizer(join(folder, 'cache'), manager);
  node.killDelayMs = settings.get('yarn.nodemanager.sleep-delay-before-sigkill.ms');
  await rm(node.applicationsDir, { recursive: true, force: true });
  mkdirSync(node.applicationsDir, { recursive: true });

  async function register(): Promise<void> {
    const body: NodeRegistration = { nodeId, capacity, version: BUILD.version };
    const reply = await manager.json<NodeRegistered>('POST', `${SPINDLE_API}/nodes/register`, { body });
    containers.key = reply.containerKey;
    log.info({ nodeId, capacity }, 'NodeManager is registered');
  }

  const heartbeats = new Conversation({
    async ask(turn, signal) {
      const live = [...containers.live.values()];
      const body: NodeHeartbeat = {
        nodeId,
        turn,
        live: live.filter((each) => !each.stopping).map(({ claims }) => claims.id),
        stopping: live.filter((each) => each.stopping).map(({ claims }) => claims.id),
        exited: [...containers.unreported.values()],
        applications: [...containers.applications.keys()],
      };
      const call = { body, signal, timeoutMs: POLL_TIMEOUT_MS };
      return {
        reported: body.exited,
        ...(await manager.json<NodeOrders>('POST', `${SPINDLE_API}/nodes/heartbeat`, call)),
      };
    },
    hear({ reported, start, stop, endedApplications }) {
      for (const { id } of reported) containers.unreported.delete(id);
      for (const exit of stop) containers.stop(exit);
      for (const request of start) containers.start(request);
      for (const id of endedApplications) void containers.forget(id);
    },
    async refused(err) {
      log.warn({ err }, 'the ResourceManager refused a heartbeat');
      if (codeOf(err) !== 'HTTP_404') return;
      await containers.stopAll('The ResourceManager had given up its node.');
      await register().catch((err) => log.warn({ err }, 'cannot register again'));
    },
  });

  await register().catch(async (error) => {
    await server.close();
    throw error;
  });
  heartbeats.speak();
  return {
    url: `http://${nodeId}`,
    async stop() {
      heartbeats.end();
      await containers.stopAll('Its NodeManager was stopped.');
      // An RM that is gone needs no farewell, and one that misses it will expire the node.
      await manager
        .json('POST', `${SPINDLE_API}/nodes/unregister`, { body: { nodeId }, timeoutMs: 1000 })
        .catch(() => {});
      await server.close();
      await rm(folder, { recursive: true, force: true });
    },
  };
}
