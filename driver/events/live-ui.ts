import { createServer, type RequestListener, type Server } from 'node:http';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import { hostPort, listen } from '../../protocol/listen.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import type { EventLog } from './event-log.ts';

export interface LiveUi {
  url: string;
  close(): void;
}

/** Serves the running application's pages from its event log. Nothing of them is loaded until somebody looks. */
export async function startLiveUi(
  settings: Settings,
  bind: string,
  host: string,
  log: Promise<EventLog | undefined>,
): Promise<LiveUi> {
  let pages: Promise<RequestListener> | undefined;
  const server = createServer(async (request, response) => {
    const refuse = (status: number, why: string) =>
      void response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(why);
    try {
      const { whyForeign } = await import('../../protocol/http/site.ts');
      const foreign = whyForeign(request.headers, { bind: { host: bind, port: 0 }, host });
      if (foreign) return refuse(403, foreign);
      if (request.method !== 'GET' && request.method !== 'HEAD') return refuse(405, 'These pages can only be read.');
      const events = await log;
      if (!events) throw new Error('The application has not started.');
      events.flush();
      pages ??= import('../../history/live.ts').then(({ livePages }) => livePages(events.path, settings));
      (await pages)(request, response);
    } catch (error) {
      refuse(503, messageOf(error));
    }
  });
  server.unref().on('connection', (socket) => socket.unref());
  const port = await listenFrom(server, bind, settings.get('spark.ui.port'), settings.get('spark.port.maxRetries'));
  return { url: `http://${hostPort({ host, port })}`, close: () => server.close().closeAllConnections() };
}

/** If the next ports are taken too, any free one will do: pages are no reason to fail a job. */
async function listenFrom(server: Server, host: string, first: number, retries: number): Promise<number> {
  for (let port = first; port <= Math.min(65535, first + retries); port++) {
    try {
      return await listen(server, { host, port }, "application's UI", 'spark.ui.port');
    } catch (error) {
      if (codeOf(error) !== 'PORT_IN_USE') throw error;
    }
  }
  return listen(server, { host, port: 0 });
}
