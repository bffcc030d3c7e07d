/** The checks that come before every route, and before any body is read. */
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { bearerOf, USER_NAME } from '../auth.ts';
import { isLoopback } from '../listen.ts';
import type { Caller } from './callers.ts';
import { HttpError } from './errors.ts';
import { SIGN_IN, sessionIn, signInRoutes } from './sign-in.ts';
import { type Site, whyForeign } from './site.ts';

/**
 * - `open`: the route needs no user's token. It is public, or checks a secret of its own.
 * - `read`: anyone on a loopback site, and any user or signed-in browser elsewhere. The default for GET and HEAD.
 * - `user`: any user's token. The default for other methods.
 */
export type Access = 'open' | 'read' | 'user' | 'admin';

declare module 'fastify' {
  interface FastifyContextConfig {
    access?: Access;
  }
  interface FastifyRequest {
    /** Undefined for an anonymous reader, and on `open` routes. */
    caller: Caller | undefined;
  }
}

const HOW = 'Send "Authorization: Bearer" with the `token` file of the cluster, or one from `spindle token create`.';

export const defaultAccess = (method: string): Access => (method === 'GET' || method === 'HEAD' ? 'read' : 'user');

export const credentialOf = ({ headers }: FastifyRequest): string =>
  bearerOf(headers.authorization) || sessionIn(headers.cookie);

export function callerOf(request: FastifyRequest): Caller {
  if (request.caller) return request.caller;
  const problem = credentialOf(request) ? 'The token is not known here, or was revoked.' : 'This needs a token.';
  throw new HttpError(401, `${problem} ${HOW}`);
}

/** Hadoop's clients name their user in the query. Only an admin is believed, and then has just that user's rights. */
function actingAs({ query }: FastifyRequest, caller: Caller | undefined): Caller | undefined {
  const user = (query as Record<string, unknown> | undefined)?.['user.name'];
  if (!caller?.admin || !user || user === caller.user) return caller;
  if (typeof user !== 'string' || !USER_NAME.test(user))
    throw new HttpError(400, 'user.name is not the name of a user.');
  return { ...caller, user, groups: [], admin: false };
}

export function guard(server: FastifyInstance, site: Site): void {
  const readsAreOpen = isLoopback(site.bind.host);
  server.decorateRequest('caller', undefined);
  server.addHook('onRequest', async (request) => {
    const foreign = whyForeign(request.headers, site);
    if (foreign) throw new HttpError(403, foreign);
    const access = request.routeOptions.config.access ?? defaultAccess(request.method);
    if (access === 'open') return;

    const credential = credentialOf(request);
    request.caller = actingAs(request, credential ? await site.authority(credential) : undefined);
    if (access === 'read' && (readsAreOpen || request.caller)) return;
    const { user, admin, readOnly } = callerOf(request);
    if (readOnly) throw new HttpError(401, `A signed-in browser can only read. ${HOW}`);
    if (access === 'admin' && !admin) throw new HttpError(403, `This needs an admin's token, and ${user}'s is not.`);
  });
  signInRoutes(server, site);
}

/** Where to send a browser that was refused for want of a token. */
export function signInFor({ method, headers, url }: FastifyRequest): string | undefined {
  const isPage = method === 'GET' && headers.accept?.includes('text/html') && !headers.authorization;
  return isPage ? `${SIGN_IN}?next=${encodeURIComponent(url)}` : undefined;
}
