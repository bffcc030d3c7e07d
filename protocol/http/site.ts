/** Where a daemon listens and whom it lets in. This loads no server, so that any process can use it. */

import { readFileSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { hostname as machineName } from 'node:os';
import { createSecureContext } from 'node:tls';
import { messageOf, SpindleError } from '../errors.ts';
import type { Home } from '../home.ts';
import { type Address, hostPort, isLoopback, LOOPBACK } from '../listen.ts';
import type { Settings } from '../settings/settings.ts';
import { type Authority, localAuthority, TokenFolder } from './callers.ts';

export interface Site {
  bind: Address;
  /** The name or address under which others reach it. */
  host: string;
  tls?: { cert: Buffer; key: Buffer };
  /** The cluster's token. */
  token: string;
  authority: Authority;
}

export interface Placing {
  port: number;
  /** Default: `hostname`, or else loopback. */
  bindHost?: string;
  /** Default: `bindHost`, or the machine's name if that is every address. */
  hostname?: string;
}

export function siteOf(settings: Settings, home: Home, { port, bindHost, hostname }: Placing): Site {
  const bound = bindHost ?? hostname ?? LOOPBACK;
  const token = home.token();
  return {
    bind: { host: bound, port },
    host: hostname ?? (bound === '0.0.0.0' || bound === '::' ? machineName() : bound),
    tls: tlsOf(settings),
    token,
    authority: localAuthority(token, new TokenFolder(home)),
  };
}

/** A site on a free loopback port that knows one token. */
export const privateSite = (token: string): Site => ({
  bind: { host: LOOPBACK, port: 0 },
  host: LOOPBACK,
  token,
  authority: localAuthority(token),
});

export const urlOf = ({ tls, host }: Site, port: number): string =>
  `${tls ? 'https' : 'http'}://${hostPort({ host, port })}`;

function tlsOf(settings: Settings): Site['tls'] {
  const [certificate, key] = [settings.get('spindle.tls.certificate'), settings.get('spindle.tls.key')];
  if (!certificate && !key) return undefined;
  if (!certificate || !key)
    throw new SpindleError('BAD_SETTING', 'TLS needs both spindle.tls.certificate and spindle.tls.key.');
  try {
    const tls = { cert: readFileSync(certificate), key: readFileSync(key) };
    createSecureContext(tls);
    return tls;
  } catch (error) {
    throw new SpindleError('BAD_SETTING', `Cannot use ${certificate} and ${key} for TLS: ${messageOf(error)}`);
  }
}

/**
 * Why a request must be taken for the work of a foreign web page, if it must. Reads on loopback need no token, so
 * there a page must also not get in by pointing its own DNS name at 127.0.0.1.
 */
export function whyForeign(
  { host = '', origin }: IncomingHttpHeaders,
  site: Pick<Site, 'bind' | 'host'>,
): string | undefined {
  const name = host.replace(/:\d+$/, '').replace(/^\[|\]$/g, '');
  if (isLoopback(site.bind.host) && !isLoopback(name) && name.toLowerCase() !== site.host.toLowerCase())
    return `This server does not answer to "${name}".`;
  if (origin !== undefined && origin.replace(/^https?:\/\//, '').toLowerCase() !== host.toLowerCase())
    return `This server does not answer pages from "${origin}".`;
  return undefined;
}
