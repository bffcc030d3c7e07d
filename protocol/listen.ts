import type { AddressInfo, Server } from 'node:net';
import { codeOf, SpindleError } from './errors.ts';

export interface Address {
  host: string;
  port: number;
}

export const LOOPBACK = '127.0.0.1';

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|::1)$/i.test(host);

export const hostPort = ({ host, port }: Address): string => `${host.includes(':') ? `[${host}]` : host}:${port}`;

export function parseHostPort(text: string): Address {
  const colon = text.lastIndexOf(':');
  return { host: text.slice(0, colon).replace(/^\[|\]$/g, ''), port: Number(text.slice(colon + 1)) };
}

/** Binds `server` and gives the port it got. `who` and `flag` word the error for a port that is taken. */
export function listen(server: Server, { host, port }: Address, who = 'server', flag = '--port'): Promise<number> {
  return new Promise((resolve, reject) => {
    const failed = (error: Error) => reject(explainBindError(error, { host, port }, who, flag));
    server.once('error', failed).listen(port, host, () => {
      server.off('error', failed);
      resolve((server.address() as AddressInfo).port);
    });
  });
}

export function explainBindError(error: unknown, address: Address, who: string, flag: string): unknown {
  const where = `The ${who} cannot listen on ${hostPort(address)}`;
  switch (codeOf(error)) {
    case 'EADDRINUSE':
      return new SpindleError(
        'PORT_IN_USE',
        `${where}: the port is in use. Stop what holds it, or pick another with ${flag} (0 picks a free one).`,
      );
    case 'EACCES':
      return new SpindleError('PORT_FORBIDDEN', `${where}: permission denied. Pick a port above 1023 with ${flag}.`);
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
      return new SpindleError('BAD_ADDRESS', `${where}: this machine has no such address.`);
    default:
      return error;
  }
}
