import { createServer, type RequestListener, type Server } from 'node:http';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import { hostPort, listen } from '../../protocol/listen.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { Gate, refuse } from '../../web/gate.ts';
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
  const gate = new Gate(bind, host);
  let pages: Promise<RequestListener> | undefined;
  const server = createServer(async (request, response) => {
    try {
      request.url = await gate.admit(request, response);
      if (request.url === undefined) return;
      const events = await log;
      if (!events) throw new Error('The application has not started.');
      events.flush();
      pages ??= import('../../history/live.ts').then(({ livePages }) => livePages(events.path, settings));
      (await pages)(request, response);
    } catch (error) {
      refuse(response, 503, messageOf(error));
    }
  });
  server.unref().on('connection', (socket) => socket.unref());
  const port = await listenFrom(server, bind, settings.get('spark.ui.port'), settings.get('spark.port.maxRetries'));
  return {
    url: `http://${hostPort({ host, port })}${gate.prefix && `${gate.prefix}/`}`,
    close: () => server.close().closeAllConnections(),
  };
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
