import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { FastifyRequest } from 'fastify';
import type { Home } from '../protocol/home.ts';
import { HttpError } from '../protocol/http/errors.ts';
import { createServer, serve } from '../protocol/http/server.ts';
import { type Address, hostPort } from '../protocol/listen.ts';
import type { Log } from '../protocol/log.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { qualify } from '../storage/file-system.ts';
import { applicationPage, listPage } from './pages.ts';
import { replay } from './replay.ts';

export interface HistoryServerOptions {
  address: Address;
  home: Home;
  settings: Settings;
  log: Log;
}

export async function startHistoryServer({
  address,
  home,
  settings,
  log,
}: HistoryServerOptions): Promise<{ url: string; stop(): Promise<void> }> {
  const configured = settings.get('spark.history.fs.logDirectory') ?? settings.get('spark.eventLog.dir');
  const folder = configured ? qualify(configured, process.cwd(), settings) : home.folder('events');
  const applications = async (prefix = '') => {
    const names = (await readdir(folder)).filter((name) => name.startsWith(prefix)).sort();
    return (await Promise.all(names.map((name) => replay(join(folder, name)))))
      .filter((each) => each !== undefined)
      .reverse();
  };
  const named = async ({ params }: FastifyRequest) => {
    const { id, attempt } = params as { id: string; attempt?: string };
    const found = (await applications(id)).find(
      (each) => each.id === id && (attempt === undefined || each.attemptId === attempt),
    );
    if (!found) throw new HttpError(404, `There is no event log of ${id} in ${folder}.`);
    return found;
  };

  const server = createServer(log);
  const html = 'text/html; charset=utf-8';
  server.get('/', async (_request, reply) => reply.type(html).send(listPage(await applications())));
  server.get('/history/:id/:attempt?', async (request, reply) =>
    reply.type(html).send(applicationPage(await named(request))),
  );
  server.get('/api/v1/applications', async () =>
    (await applications()).map(({ id, name, attemptId, completed }) => ({
      id,
      name,
      attempts: [{ attemptId, completed }],
    })),
  );
  for (const base of ['/api/v1/applications/:id', '/api/v1/applications/:id/:attempt']) {
    for (const part of ['jobs', 'stages'] as const)
      server.get(`${base}/${part}`, async (request) => [...(await named(request))[part].values()].reverse());
  }
  const url = `http://${hostPort(await serve(server, address, 'history server', '--port or --history-port'))}`;
  log.info({ url, folder }, 'history server is up');
  return { url, stop: () => server.close() };
}
