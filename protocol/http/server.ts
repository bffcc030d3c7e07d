import { type AddressInfo, isIP } from 'node:net';
import { type FastifyError, type FastifyInstance, fastify } from 'fastify';
import type { z } from 'zod';
import { type Address, explainBindError } from '../listen.ts';
import type { Log } from '../log.ts';
import { MB } from '../units.ts';
import { HttpError } from './errors.ts';

/** A fastify server with what all our daemons share: Hadoop's error bodies, and no service to foreign web pages. */
export function createServer(log: Log): FastifyInstance {
  const server = fastify({ bodyLimit: MB, forceCloseConnections: true, routerOptions: { ignoreTrailingSlash: true } });

  // Clients send body-less POSTs with a JSON content type.
  const parseJson = server.getDefaultJsonParser('error', 'error');
  server.addContentTypeParser('application/json', { parseAs: 'string' }, (request, text: string, done) => {
    if (text === '') done(null, undefined);
    else parseJson(request, text, done);
  });

  server.addHook('onRequest', async (request) => {
    // Reads on loopback need no token, so a page must not reach them by pointing its own DNS name at 127.0.0.1.
    const name = request.hostname.replace(/^\[|\]$/g, '');
    if (name !== 'localhost' && !isIP(name)) throw new HttpError(403, `This server does not answer to "${name}".`);
  });

  server.setNotFoundHandler(async (request) => {
    throw new HttpError(404, `There is no route ${request.method} ${request.url}.`);
  });

  server.setErrorHandler((error: FastifyError, request, reply) => {
    const refusal = error instanceof HttpError ? error : new HttpError(error.statusCode ?? 500, error.message);
    if (refusal.status >= 500) log.error({ err: error, url: request.url }, 'request failed');
    return reply.code(refusal.status).type('application/json').send(refusal.body());
  });
  return server;
}

/** Starts serving, and gives the address with the port that was bound. */
export async function serve(server: FastifyInstance, address: Address, who: string, flag = '--port'): Promise<Address> {
  await server.listen(address).catch((error) => Promise.reject(explainBindError(error, address, who, flag)));
  return { host: address.host, port: (server.server.address() as AddressInfo).port };
}

/** Checks part of a request, refusing it with a 400 that names each bad field. */
export function parseRequest<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => `${path.join('.') || 'body'}: ${message}`);
  throw new HttpError(400, problems.join('; '));
}
