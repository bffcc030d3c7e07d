import type { AddressInfo } from 'node:net';
import { type FastifyError, type FastifyInstance, fastify } from 'fastify';
import type { z } from 'zod';
import { newSecret } from '../auth.ts';
import { type Address, explainBindError } from '../listen.ts';
import type { Log } from '../log.ts';
import { formatBytes, MB } from '../units.ts';
import { HttpError } from './errors.ts';
import { guard, signInFor } from './guard.ts';
import { privateSite, type Site } from './site.ts';

const MAX_BODY_BYTES = MB;
const MAX_NESTING = 32;
/** Longer than a client keeps an idle connection, so that the server is not the one to close it under a request. */
const KEEP_ALIVE_MS = 72_000;

/** A fastify server with what all our daemons share: the guard, TLS, limits on bodies, and Hadoop's error bodies. */
export function createServer(log: Log, site: Site = privateSite(newSecret())): FastifyInstance {
  const options = {
    bodyLimit: MAX_BODY_BYTES,
    keepAliveTimeout: KEEP_ALIVE_MS,
    forceCloseConnections: true,
    return503OnClosing: false,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 512 },
  };
  const server: FastifyInstance = site.tls ? fastify({ ...options, https: site.tls }) : fastify(options);

  const parseJson = server.getDefaultJsonParser('error', 'error');
  server.addContentTypeParser('application/json', { parseAs: 'string' }, (request, text: string, done) => {
    // Clients send body-less POSTs with a JSON content type.
    if (text === '') done(null, undefined);
    else if (nestsTooDeep(text)) done(new HttpError(400, `The body nests more than ${MAX_NESTING} levels deep.`));
    else parseJson(request, text, done);
  });

  guard(server, site);

  server.setNotFoundHandler(async (request) => {
    throw new HttpError(404, `There is no route ${request.method} ${request.url}.`);
  });

  server.setErrorHandler((error: FastifyError, request, reply) => {
    const tooLarge = `The body is larger than the limit of ${formatBytes(request.routeOptions.bodyLimit)}.`;
    const status = error.statusCode ?? (error.code === 'UNREACHABLE' ? 503 : 500);
    const refusal =
      error instanceof HttpError ? error : new HttpError(status, status === 413 ? tooLarge : error.message);
    if (refusal.status === 500) log.error({ err: error, route: request.routeOptions.url }, 'request failed');
    if (refusal.status === 401) {
      const form = signInFor(request);
      if (form) return reply.redirect(form, 303);
      reply.header('www-authenticate', 'Bearer');
    }
    return reply.code(refusal.status).type('application/json').send(refusal.body());
  });
  return server;
}

function nestsTooDeep(json: string): boolean {
  let depth = 0;
  let quoted = false;
  for (let at = 0; at < json.length; at++) {
    const letter = json[at];
    if (letter === '"') quoted = !quoted;
    else if (quoted) at += letter === '\\' ? 1 : 0;
    else if (letter === '}' || letter === ']') depth -= 1;
    else if ((letter === '{' || letter === '[') && ++depth > MAX_NESTING) return true;
  }
  return false;
}

/** Starts serving, and gives the address with the port that was bound. */
export async function serve(server: FastifyInstance, address: Address, who: string, flag = '--port'): Promise<Address> {
  await server.listen(address).catch((error) => Promise.reject(explainBindError(error, address, who, flag)));
  return { host: address.host, port: (server.server.address() as AddressInfo).port };
}

/** Checks part of a request, refusing it with a 400 that names the bad fields. */
export function parseRequest<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => `${path.join('.') || 'body'}: ${message}`);
  throw new HttpError(400, problems.slice(0, 10).join('; '));
}
