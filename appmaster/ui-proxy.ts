import { createServer, request, type Server } from 'node:http';

/** Serves the driver's pages from the AM's node, so that the tracking link works wherever the driver runs. */
export function createUiProxy(driverUi: () => string | undefined): Server {
  return createServer((incoming, outgoing) => {
    const unavailable = (why: string) => {
      if (outgoing.headersSent) outgoing.destroy();
      else outgoing.writeHead(503, { 'content-type': 'text/plain; charset=utf-8', refresh: '1' }).end(why);
    };
    const target = driverUi();
    if (!target) return unavailable('The driver serves no pages yet, or spark.ui.enabled is false.');
    const { method, headers, url: path } = incoming;
    const forwarded = request(target, { method, headers, path, agent: false }, (reply) => {
      reply.on('error', () => outgoing.destroy()).pipe(outgoing.writeHead(reply.statusCode ?? 502, reply.headers));
    });
    forwarded.on('error', (error) => unavailable(`The driver does not answer: ${error.message}`));
    outgoing.on('close', () => forwarded.destroy());
    incoming.pipe(forwarded);
  });
}
