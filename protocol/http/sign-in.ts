/** The form that turns a token into a cookie. */
import type { FastifyInstance, FastifyReply } from 'fastify';
import { SESSION_MS, sessionOf } from './callers.ts';
import type { Site } from './site.ts';

export const SIGN_IN = '/sign-in';
const COOKIE = 'spindle-session';
const FORM_BYTES = 8192;

export const sessionIn = (cookies = ''): string => new RegExp(`(?:^|; *)${COOKIE}=([\\w.-]+)`).exec(cookies)?.[1] ?? '';

/** Only a path on this server: browsers take `//host` and `/\host` for other sites. */
const localPath = (next: unknown) => (typeof next === 'string' && /^\/(?![/\\])[!-~]*$/.test(next) ? next : '/');

function form(reply: FastifyReply, problem = ''): FastifyReply {
  return reply
    .type('text/html; charset=utf-8')
    .header('content-security-policy', "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
    .send(`<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Sign in to Spindle</title>
<style>:root{color-scheme:light dark;font:16px/1.5 system-ui}main{max-width:26rem;margin:15vh auto;padding:1rem}
input,button{font:inherit;padding:.4rem .8rem;margin:.4rem 0;box-sizing:border-box}input{width:100%}</style>
<main><h1>Sign in to Spindle</h1><form method="post"><label for="token">Token</label>
<input id="token" name="token" type="password" autocomplete="current-password" required autofocus>
<button>Sign in</button></form><p role="alert">${problem}</p>
<p>An admin makes one with <code>spindle token create USER</code>.</p></main></html>`);
}

export function signInRoutes(server: FastifyInstance, site: Site): void {
  const options = { config: { access: 'open' }, bodyLimit: FORM_BYTES } as const;
  const cookie = (value: string, ms: number) =>
    `${COOKIE}=${value}; Path=/; Max-Age=${ms / 1000}; HttpOnly; SameSite=Lax${site.tls ? '; Secure' : ''}`;

  // A scope of its own, so that no other route takes forms.
  server.register(async (scope) => {
    scope.addContentTypeParser('application/x-www-form-urlencoded', { parseAs: 'string' }, (_request, text, done) =>
      done(null, Object.fromEntries(new URLSearchParams(text as string))),
    );
    scope.get(SIGN_IN, options, async (_request, reply) => form(reply));
    scope.post(SIGN_IN, options, async ({ body, query }, reply) => {
      const caller = await site.authority(String((body as { token?: unknown } | undefined)?.token ?? '').trim());
      if (!caller || caller.readOnly) return form(reply.code(401), 'That token is not known here, or was revoked.');
      reply.header('set-cookie', cookie(sessionOf(site.token, caller), SESSION_MS));
      return reply.redirect(localPath((query as { next?: unknown }).next), 303);
    });
    scope.post('/sign-out', options, async (_request, reply) =>
      reply.header('set-cookie', cookie('', 0)).redirect(SIGN_IN, 303),
    );
  });
}
