import { createServer } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { messageOf } from '../protocol/errors.ts';
import { listen } from '../protocol/listen.ts';
import type { ResourceManagerOptions } from './resource-manager.ts';

export const STANDALONE_PORT = 7077;

/** Answers the same API on the port that `--master spark://HOST:7077` names. Gives a function that stops it. */
export async function serveStandalone(
  { server }: FastifyInstance,
  ownPort: number,
  { site, settings, standalonePort, log }: ResourceManagerOptions,
): Promise<() => void> {
  const chosen = settings.get('spindle.rm.standalonePort');
  const port = chosen ?? standalonePort;
  if (!port || port === ownPort) return () => {};
  const door = createServer({ noDelay: true }, (socket) => server.emit('connection', socket));
  try {
    await listen(door, { host: site.bind.host, port }, 'ResourceManager', 'spindle.rm.standalonePort');
  } catch (error) {
    if (chosen) throw error;
    log.warn(`${messageOf(error)} Until then, use spark://${site.host}:${ownPort}.`);
  }
  return () => void door.close();
}
