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
    try {
      const events = await log;
      if (!events) throw new Error('The application has not started.');
      events.flush();
      pages ??= import('../../history/live.ts').then(({ livePages }) => livePages(events.path));
      (await pages)(request, response);
    } catch (error) {
      response.writeHead(503, { 'content-type': 'text/plain; charset=utf-8' }).end(messageOf(error));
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
