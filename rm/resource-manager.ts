import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Home } from '../protocol/home.ts';
import { Api } from '../protocol/http/api.ts';
import { TokenFolder } from '../protocol/http/callers.ts';
import { POLL_MS } from '../protocol/http/long-poll.ts';
import { createServer, serve } from '../protocol/http/server.ts';
import { type Site, urlOf } from '../protocol/http/site.ts';
import type { Log } from '../protocol/log.ts';
import { repeat } from '../protocol/repeat.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { sweep } from '../storage/retention.ts';
import { clusterPages } from '../web/cluster-pages.ts';
import { TICK_MS, tick } from './core/clock.ts';
import { probeNode } from './node-probe.ts';
import { queuesAtStart } from './queue-source.ts';
import { applicationRoutes } from './routes/applications.ts';
import { changeRoutes } from './routes/changes.ts';
import { clusterRoutes } from './routes/cluster.ts';
import { logRoutes } from './routes/logs.ts';
import { masterRoutes } from './routes/masters.ts';
import { nodeRoutes } from './routes/nodes.ts';
import { queueRoutes } from './routes/queues.ts';
import { tokenRoutes } from './routes/tokens.ts';
import { uploadRoutes } from './routes/uploads.ts';
import { Service } from './service.ts';
import { serveStandalone } from './standalone.ts';
import type { Store } from './store/store.ts';

/** An application uploads its files before it is submitted, but not this long before. */
const UPLOAD_LEAD_MS = 3_600_000;

export interface ResourceManagerOptions {
  site: Site;
  store: Store;
  /** Where queues and tokens are configured. */
  home: Home;
  /** An existing folder for the files that applications ship, and for copies of logs. */
  folder: string;
  /** The port for `spark://` masters to try, where none is set. */
  standalonePort?: number;
  settings: Settings;
  log: Log;
}

export interface RunningResourceManager {
  url: string;
  stop(): Promise<void>;
}

export async function startResourceManager(options: ResourceManagerOptions): Promise<RunningResourceManager> {
  const { site, store, home, settings, log } = options;
  const [uploads, logs] = ['uploads', 'logs'].map((name) => join(options.folder, name));
  mkdirSync(uploads, { recursive: true });
  const queueFile = home.path('conf', 'capacity-scheduler.xml');
  const { base, config } = await queuesAtStart(queueFile, store);
  if (config.ignored.length > 0) log.warn({ keys: config.ignored }, 'these queue settings have no effect');
  const keepsLogs = settings.get('yarn.log-aggregation-enable');
  const service = new Service({ store, token: site.token, settings, keepsLogs, log }, config);
  const { rules, nodes } = service.state;

  const server = createServer(log, site);
  server.addContentTypeParser('application/octet-stream', (_request, _body, done) => done(null));
  const api = new Api(server, 'Spindle ResourceManager');
  clusterRoutes(api, service, settings.get('yarn.resourcemanager.nodemanager-graceful-decommission-timeout-secs'));
  applicationRoutes(api, service);
  changeRoutes(api, service);
  queueRoutes(api, service, queueFile, base);
  logRoutes(api, service, site.token, { folder: logs, maxFileBytes: settings.get('spindle.rm.logs.maxFileSize') });
  clusterPages(server);
  tokenRoutes(api, new TokenFolder(home));
  uploadRoutes(server, uploads, settings.get('spindle.rm.maxUploadSize'));
  // A held request is silence too, so it is held for well under the time that silence is borne.
  nodeRoutes(server, service, Math.min(POLL_MS, rules.nodeExpiryMs / 4));
  masterRoutes(server, service, Math.min(POLL_MS, rules.masterExpiryMs / 4));

  const { port } = await serve(server, site.bind, 'ResourceManager', '--port or --rm-port');
  const closeStandalone = await serveStandalone(server, port, options).catch(async (error) => {
    await server.close();
    throw error;
  });

  async function cleanUp(): Promise<void> {
    const { live, applications } = service.state;
    await sweep(uploads, {
      maxAgeMs: settings.get('spindle.cache.maxAge'),
      maxBytes: settings.get('spindle.rm.uploads.maxSize'),
      // Only an AM knows which files its executors need, so all stay that the oldest application could have named.
      inUse: (_name, touchedAt) => touchedAt > ([...live][0]?.record.submittedAt ?? Date.now()) - UPLOAD_LEAD_MS,
    });
    await sweep(logs, {
      maxAgeMs: settings.get('yarn.log-aggregation.retain-seconds'),
      maxBytes: settings.get('spindle.rm.logs.maxSize'),
      inUse: (id) => (applications.get(id)?.phase.state ?? 'ended') !== 'ended',
    });
  }
  const failed = (err: unknown) => log.error({ err }, 'periodic work failed');
  const timers = [
    repeat(TICK_MS, () => service.apply(tick), failed),
    repeat(settings.get('yarn.nodemanager.localizer.cache.cleanup.interval-ms'), cleanUp, failed),
  ];
  for (const node of nodes.values()) void probeNode(service, node);

  const url = urlOf(site, port);
  log.info({ url, epoch: store.epoch, applications: service.state.live.size }, 'ResourceManager is active');
  return {
    url,
    async stop() {
      for (const cancel of timers) cancel();
      service.isClosed = true;
      closeStandalone();
      await server.close();
      store.close();
    },
  };
}
