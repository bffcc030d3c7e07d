import { createServer, request, type Server } from 'node:http';
import type { Gate } from '../web/gate.ts';

/** Serves the driver's pages from the AM's node, so that the tracking link works wherever the driver runs. */
export function createUiProxy(driverUi: () => string | undefined, gate: Gate): Server {
  return createServer(async (incoming, outgoing) => {
    const unavailable = (why: string) => {
      if (outgoing.headersSent) outgoing.destroy();
      else outgoing.writeHead(503, { 'content-type': 'text/plain; charset=utf-8', refresh: '1' }).end(why);
    };
    const below = await gate.admit(incoming, outgoing);
    if (below === undefined) return;
    const target = driverUi();
    if (!target) return unavailable('The driver serves no pages yet, or spark.ui.enabled is false.');
    // No header is passed on: the pages need none, and a cookie may be the reader's session with the cluster.
    const path = new URL(target).pathname.replace(/\/$/, '') + below;
    const forwarded = request(target, { method: incoming.method, path, agent: false }, (reply) => {
      reply.on('error', () => outgoing.destroy()).pipe(outgoing.writeHead(reply.statusCode ?? 502, reply.headers));
    });
    forwarded.on('error', (error) => unavailable(`The driver does not answer: ${error.message}`));
    outgoing.on('close', () => forwarded.destroy());
    forwarded.end();
  });
}
