/** An RM is a standby for as long as another holds the store, and becomes active as soon as it gets it. */
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Api } from '../protocol/http/api.ts';
import { HttpError } from '../protocol/http/errors.ts';
import { createServer, serve } from '../protocol/http/server.ts';
import { urlOf } from '../protocol/http/site.ts';
import { clusterInfo } from './reports/cluster.ts';
import { type ResourceManagerOptions, type RunningResourceManager, startResourceManager } from './resource-manager.ts';
import { infoRoutes } from './routes/cluster.ts';
import { STANDALONE_PORT } from './standalone.ts';
import { openStore } from './store/sqlite.ts';
import type { Store } from './store/store.ts';

/** Varied, since two standbys that try at the same instant can both be refused. */
const retryMs = () => 200 + 100 * Math.random();

type Options = Pick<ResourceManagerOptions, 'site' | 'home' | 'settings' | 'log'>;

/** `ended` rejects if it was a standby, and could not take over. */
export async function runResourceManager(
  options: Options,
): Promise<RunningResourceManager & { ended?: Promise<never> }> {
  const { site, home, log } = options;
  const folder = join(home.folder(), 'rm');
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const [stateFile, activeFile] = [join(folder, 'state.db'), join(folder, 'active')];

  async function activate(store: Store, port: number): Promise<RunningResourceManager> {
    const standalonePort = site.bind.port === 0 ? undefined : STANDALONE_PORT;
    const bound = { ...site, bind: { ...site.bind, port } };
    const rm = await startResourceManager({ ...options, site: bound, store, folder, standalonePort });
    writeFileSync(`${activeFile}.new`, rm.url);
    renameSync(`${activeFile}.new`, activeFile);
    return rm;
  }

  const store = openStore(stateFile);
  if (store) return activate(store, site.bind.port);

  const standby = createServer(log, site);
  const startedAt = Date.now();
  infoRoutes(new Api(standby, 'Spindle ResourceManager, on standby'), clusterInfo(startedAt, startedAt, 'STANDBY'));
  standby.all('/*', {
    config: { access: 'open' },
    // In the hook, since the body is for the active RM to read.
    async onRequest(request, reply) {
      const active = existsSync(activeFile) ? readFileSync(activeFile, 'utf8') : url;
      if (active === url) throw new HttpError(503, 'It is a standby, and knows of no active ResourceManager.');
      return reply.redirect(active + request.url, 307);
    },
    handler: () => {},
  });
  const { port } = await serve(standby, site.bind, 'ResourceManager', '--port or --rm-port');
  const url = urlOf(site, port);
  log.info({ url, stateFile }, 'another ResourceManager holds the state, so this one is a standby');

  let stopped = false;
  const takeOver = (async () => {
    let won: Store | undefined;
    while (!stopped && !(won = openStore(stateFile))) await delay(retryMs());
    await standby.close();
    return won && activate(won, port);
  })();
  return {
    url,
    ended: takeOver.then(() => new Promise<never>(() => {})),
    async stop() {
      stopped = true;
      await (await takeOver)?.stop();
    },
  };
}
