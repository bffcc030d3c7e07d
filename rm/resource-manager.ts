import { createServer, serve } from '../protocol/http/server.ts';
import { privateSite } from '../protocol/http/site.ts';
import { type Address, hostPort } from '../protocol/listen.ts';
import type { Log } from '../protocol/log.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { clusterRoutes } from './routes/cluster.ts';
import { masterRoutes } from './routes/masters.ts';
import { nodeRoutes } from './routes/nodes.ts';
import { uploadRoutes } from './routes/uploads.ts';
import { Service } from './service.ts';
import type { Store } from './store.ts';

const TICK_MS = 1_000;

export interface ResourceManagerOptions {
  address: Address;
  token: string;
  store: Store;
  /** An existing folder for the files that applications ship. */
  uploads: string;
  settings: Settings;
  log: Log;
}

export async function startResourceManager(
  options: ResourceManagerOptions,
): Promise<{ url: string; stop(): Promise<void> }> {
  const { store, log } = options;
  const service = new Service(store, options.token, options.settings);
  const server = createServer(log, privateSite(options.token));
  clusterRoutes(server, service);
  nodeRoutes(server, service);
  masterRoutes(server, service);
  uploadRoutes(server, service, options.uploads);

  const url = `http://${hostPort(await serve(server, options.address, 'ResourceManager', '--port or --rm-port'))}`;
  const clock = setInterval(() => service.apply((now) => service.cluster.tick(now)), TICK_MS);
  log.info({ url }, 'ResourceManager is up');
  return {
    url,
    async stop() {
      clearInterval(clock);
      await server.close();
      store.close();
    },
  };
}
