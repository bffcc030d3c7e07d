import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { codeOf, SpindleError } from '../protocol/errors.ts';
import type { Home } from '../protocol/home.ts';
import { type Authority, type Caller, localAuthority } from '../protocol/http/callers.ts';
import { HttpClient } from '../protocol/http/client.ts';
import { pooledTransport } from '../protocol/http/pooled-transport.ts';
import { prometheusRoute } from '../protocol/http/prometheus.ts';
import { createServer, serve } from '../protocol/http/server.ts';
import { type Site, urlOf } from '../protocol/http/site.ts';
import { APPLICATION_ID } from '../protocol/ids.ts';
import { hostPort, isLoopback, parseHostPort } from '../protocol/listen.ts';
import type { Log } from '../protocol/log.ts';
import { repeat } from '../protocol/repeat.ts';
import type { Resources } from '../protocol/resources.ts';
import { BUILD, RUNTIME_DIR } from '../protocol/runtime.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { formatDuration, MB } from '../protocol/units.ts';
import { HADOOP_API_VERSION, SPINDLE_API } from '../protocol/yarn.ts';
import { removeTree, sweep } from '../storage/retention.ts';
import { accountOf } from './account.ts';
import { Containers } from './containers.ts';
import { diskProblem } from './health.ts';
import { chooseEnforcer } from './limits/choose.ts';
import { Localizer } from './localizer.ts';
import { LogShipper, SHIP_INTERVAL_MS } from './logs/shipper.ts';
import { Membership } from './membership.ts';
import { claimFolder, reapWithUs } from './reaper.ts';
import { logRoutes, nodeRoutes, shuffleRoute } from './routes.ts';

export interface NodeManagerOptions {
  site: Site;
  /** A comma-separated list. */
  rmUrls: string;
  home: Home;
  settings: Settings;
  log: Log;
}

export interface RunningNodeManager {
  url: string;
  /** Resolves when the node has been decommissioned, and should be stopped. */
  ended: Promise<void>;
  stop(): Promise<void>;
}

/** YARN's defaults are the floor, so that an AM and a few executors fit on a 2-core laptop. */
function capacityOf(settings: Settings): Resources {
  return {
    memory: settings.get('yarn.nodemanager.resource.memory-mb') ?? Math.max(8192, Math.floor(totalmem() / MB)),
    vCores: settings.get('yarn.nodemanager.resource.cpu-vcores') ?? Math.max(8, availableParallelism()),
  };
}

function folderFrom(settings: Settings, name: 'yarn.nodemanager.local-dirs' | 'yarn.nodemanager.log-dirs') {
  const given = settings.get(name);
  if (given?.includes(',')) throw new SpindleError('BAD_SETTING', `${name} is "${given}", but must be one folder.`);
  if (given) mkdirSync(given, { recursive: true });
  return given ? resolve(given) : undefined;
}

/** Users' tokens are kept by the RM. */
function askingTheRm(rm: HttpClient, token: string): Authority {
  const known = localAuthority(token);
  return async (credential) =>
    known(credential) ??
    new HttpClient(rm.urls.join(), 'ResourceManager', credential)
      .json<{ caller?: Caller }>('GET', `${SPINDLE_API}/whoami`)
      .then(
        ({ caller }) => caller,
        (error) => (codeOf(error) === 'HTTP_401' ? undefined : Promise.reject(error)),
      );
}

/** Resolves once the node is registered with the RM. */
export async function startNodeManager(options: NodeManagerOptions): Promise<RunningNodeManager> {
  const { settings, home, log } = options;
  const rm = new HttpClient(options.rmUrls, 'ResourceManager', options.site.token, pooledTransport);
  const site = { ...options.site, authority: askingTheRm(rm, options.site.token) };
  const localRoot = folderFrom(settings, 'yarn.nodemanager.local-dirs') ?? home.folder('nodes');
  const logRoot = folderFrom(settings, 'yarn.nodemanager.log-dirs') ?? home.folder('logs', 'applications');
  const enforcer = chooseEnforcer(settings);
  const user = settings.get('yarn.nodemanager.linux-container-executor.nonsecure-mode.local-user');
  const account = await accountOf(user, home, [localRoot, logRoot]);
  if (isLoopback(site.host) && !rm.urls.every((url) => isLoopback(parseHostPort(`${new URL(url).hostname}:0`).host)))
    log.warn('this node is on loopback and its RM is not, so other machines cannot reach it: give it --host');

  const folder = await claimFolder(localRoot, enforcer.cgroupPrefixes);
  const pardon = reapWithUs(folder, enforcer.cgroupPrefixes);
  const containers = new Containers({
    folder,
    logRoot,
    enforcer,
    account,
    log,
    localizer: new Localizer(join(folder, 'cache'), rm, account),
    shipper: new LogShipper(rm),
    checksMemory: settings.get('yarn.nodemanager.pmem-check-enabled'),
    killDelayMs: settings.get('yarn.nodemanager.sleep-delay-before-sigkill.ms'),
    environment: {
      NM_HOST: site.host,
      SPINDLE_NODE: process.execPath,
      SPINDLE_RUNTIME: RUNTIME_DIR,
      SPINDLE_RM: rm.urls.join(),
      ...(existsSync(home.authorityFile) && { SPINDLE_CA_FILE: resolve(home.authorityFile) }),
    },
  });
  const servers: FastifyInstance[] = [];
  const close = async () => {
    await Promise.all(servers.map((each) => each.close()));
    await removeTree(folder);
    pardon();
  };
  try {
    const node = await run({ ...options, site }, rm, containers, servers, localRoot);
    return { ...node, stop: () => node.stop().then(close) };
  } catch (error) {
    await close();
    throw error;
  }
}

async function run(
  { site, settings, log }: NodeManagerOptions,
  rm: HttpClient,
  containers: Containers,
  servers: FastifyInstance[],
  localRoot: string,
): Promise<RunningNodeManager> {
  const { folder, logRoot, enforcer, checksMemory, environment } = containers.node;
  const capacity = capacityOf(settings);
  const startedAt = Date.now();
  const checkDisks = async () => ({
    report: (await diskProblem(folder, settings)) || (await diskProblem(logRoot, settings)),
    at: Date.now(),
  });
  let health = await checkDisks();
  let nodeId = '';

  const server = createServer(log, site);
  servers.push(server);
  nodeRoutes(server, containers, () => ({
    id: nodeId,
    nodeHostName: site.host,
    nodeHealthy: !health.report,
    healthReport: health.report,
    lastNodeUpdateTime: health.at,
    nmStartupTime: startedAt,
    totalPmemAllocatedContainersMB: capacity.memory,
    totalVmemAllocatedContainersMB: capacity.memory,
    totalVCoresAllocatedContainers: capacity.vCores,
    pmemCheckEnabled: checksMemory,
    vmemCheckEnabled: false,
    nodeManagerVersion: BUILD.version,
    hadoopVersion: HADOOP_API_VERSION,
    spindleEnforcement: enforcer.description,
  }));
  logRoutes(server, containers, rm);
  const used = () => [...containers.live.values()].reduce((sum, { usedBytes }) => sum + usedBytes, 0);
  prometheusRoute(server, [
    { name: 'node_containers', help: 'Containers on this node.', read: () => containers.live.size },
    { name: 'node_container_memory_bytes', help: 'Memory that they use.', read: used },
    { name: 'node_healthy', help: '1 if its disks are fit for containers.', read: () => Number(!health.report) },
  ]);
  // Executors fetch over plain HTTP, so under TLS the shuffle service has a port of its own.
  if (site.tls) servers.push(createServer(log, { ...site, tls: undefined, authority: () => undefined }));
  shuffleRoute(servers[servers.length - 1], containers);

  const { port } = await serve(server, site.bind, 'NodeManager');
  const shuffle = { ...site.bind, port: settings.get('spark.shuffle.service.port') };
  const shufflePort =
    site.tls && (await serve(servers[1], shuffle, 'shuffle service', 'spark.shuffle.service.port')).port;
  nodeId = hostPort({ host: site.host, port });
  environment.NM_PORT = environment.NM_HTTP_PORT = String(port);
  const self = { nodeId, capacity, version: BUILD.version, shufflePort, enforcement: enforcer.description };
  const membership = new Membership(rm, containers, self, () => health.report);
  await membership.join();

  async function watchHealth(): Promise<void> {
    const before = health.report;
    health = await checkDisks();
    if (health.report === before) return;
    log.warn({ report: health.report }, health.report ? 'this node is unhealthy' : 'this node is healthy again');
    membership.speak();
  }
  const patienceMs = settings.get('yarn.resourcemanager.connect.max-wait.ms');
  let overdue = 0;
  async function watchContact(): Promise<void> {
    // Not at the first look, which may be the first thing that a machine does on waking.
    overdue = Date.now() - membership.heardAt > patienceMs ? overdue + 1 : 0;
    if (overdue > 1)
      await containers.stopAll(`Its node could reach no ResourceManager for ${formatDuration(patienceMs)}.`);
  }
  const failed = (err: unknown) => codeOf(err) === 'UNREACHABLE' || log.warn({ err }, 'periodic work failed');
  const timers = [
    repeat(settings.get('yarn.nodemanager.container-monitor.interval-ms'), () => containers.measure(), failed),
    repeat(settings.get('yarn.nodemanager.disk-health-checker.interval-ms'), watchHealth, failed),
    repeat(Math.min(patienceMs / 4, 30_000), watchContact, failed),
    repeat(SHIP_INTERVAL_MS, () => containers.node.shipper.shipAll(), failed),
    repeat(
      settings.get('yarn.nodemanager.localizer.cache.cleanup.interval-ms'),
      () => cleanUp(containers, settings, localRoot),
      failed,
    ),
  ];
  return {
    url: urlOf(site, port),
    ended: membership.dismissed,
    async stop() {
      for (const cancel of timers) cancel();
      await membership.leave();
    },
  };
}

async function cleanUp({ node }: Containers, settings: Settings, localRoot: string): Promise<void> {
  await node.localizer.cleanUp({
    maxAgeMs: settings.get('spindle.cache.maxAge'),
    maxBytes: settings.get('yarn.nodemanager.localizer.cache.target-size-mb') * MB,
  });
  await sweep(node.logRoot, {
    maxAgeMs: settings.get('yarn.nodemanager.log.retain-seconds'),
    maxBytes: settings.get('spindle.nodemanager.logs.maxSize'),
    // The NodeManagers of one machine share the folder, and it may hold files that are not ours at all.
    inUse: (id) =>
      !APPLICATION_ID.test(id) ||
      readdirSync(localRoot).some((each) => existsSync(join(localRoot, each, 'applications', id))),
  });
}
