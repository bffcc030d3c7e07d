import { messageOf, SpindleError } from '../protocol/errors.ts';
import type { Home } from '../protocol/home.ts';
import { createServer, serve } from '../protocol/http/server.ts';
import { siteOf, urlOf } from '../protocol/http/site.ts';
import type { Log } from '../protocol/log.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { displayPath, fileSystemOf } from '../storage/file-system.ts';
import type { Library } from './library.ts';
import { logFolderOf } from './logs/folder.ts';
import { secretsOf } from './redaction.ts';
import { Catalog } from './server/catalog.ts';
import { expiredLogs } from './server/cleaner.ts';
import { LoadedApplications } from './server/loaded.ts';
import { openStore } from './server/store.ts';
import { createSite } from './site.ts';

export interface HistoryServerOptions {
  home: Home;
  settings: Settings;
  log: Log;
}

/** The longest that Node's timers can wait. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Runs `work` now, and again each time `pause` after it has finished. Gives what stops it. */
function repeat(pause: number, work: () => Promise<void>): () => void {
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;
  const run = async () => {
    await work();
    if (!stopped) timer = setTimeout(run, Math.min(pause, MAX_TIMER_MS));
  };
  void run();
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}

export async function startHistoryServer({ home, settings, log }: HistoryServerOptions) {
  const folder = logFolderOf(settings, home);
  const fs = fileSystemOf(folder, settings);
  const secrets = secretsOf(settings);
  const site = siteOf(settings, home, {
    port: settings.get('spark.history.ui.port'),
    bindHost: settings.get('spindle.history.bindHost'),
  });
  if (!(await fs.status(folder))?.isDirectory) {
    throw new SpindleError(
      'NO_LOG_FOLDER',
      `There is no folder ${displayPath(folder)} to read event logs from. Make it, or name another with --log-dir.`,
    );
  }

  const store = openStore(settings.get('spark.history.store.path') ?? home.folder('history'), folder, log);
  const loaded = new LoadedApplications(fs, store, settings.get('spark.history.retainedApplications'));
  const catalog = new Catalog(fs, folder, store, (name) => loaded.discard(name));
  const library: Library = {
    fs,
    secrets,
    isLive: false,
    shelf: (patience) => catalog.shelf(patience),
    attemptsOf: (id) => catalog.attemptsOf(id),
    open: (entry) => loaded.open(entry.log),
  };

  async function clean() {
    await catalog.scan(true);
    const [maxAge, maxCount] = [
      settings.get('spark.history.fs.cleaner.maxAge'),
      settings.get('spark.history.fs.cleaner.maxNum'),
    ];
    for (const expired of expiredLogs(catalog.all(), Date.now(), maxAge, maxCount)) {
      await catalog.delete(expired).then(
        () => log.info({ path: expired.path }, 'deleted an expired event log'),
        (error) => log.warn({ path: expired.path, problem: messageOf(error) }, 'cannot delete an expired event log'),
      );
    }
  }

  const answer = createSite(library, (error) => log.error({ err: error }, 'request failed'));
  const server = createServer(log, site);
  server.get('/static/*', { config: { access: 'open' } }, (request, reply) => answer(request.raw, reply.hijack().raw));
  server.get('/*', (request, reply) => answer(request.raw, reply.hijack().raw));
  const { port } = await serve(server, site.bind, 'history server', '--port or --history-port').catch((error) => {
    store.close();
    throw error;
  });

  // The first scan trusts the index, so that a restart answers at once.
  let scans = 0;
  const chores = [repeat(settings.get('spark.history.fs.update.interval'), () => catalog.scan(scans++ > 0))];
  if (settings.get('spark.history.fs.cleaner.enabled'))
    chores.push(repeat(settings.get('spark.history.fs.cleaner.interval'), clean));
  const url = urlOf(site, port);
  log.info({ url, folder }, 'history server is up');
  return {
    url,
    async stop() {
      for (const stop of chores) stop();
      await server.close();
      loaded.saveAll();
      store.close();
    },
  };
}
