/** Who may read a running application's pages. */
import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { sameSecret } from '../protocol/auth.ts';
import { isLoopback } from '../protocol/listen.ts';

export function refuse(response: ServerResponse, status: number, why: string): undefined {
  response
    .writeHead(status, { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' })
    .end(why);
}

/**
 * An application's processes run its user's code, so they must never be sent anyone's token. Off loopback their pages
 * lie under a path that cannot be guessed, which is known to those who may read the application's tracking link.
 */
export class Gate {
  /** Empty on loopback. */
  readonly prefix: string;

  constructor(
    private readonly bind: string,
    private readonly host = bind,
  ) {
    this.prefix = isLoopback(bind) ? '' : `/${randomBytes(16).toString('hex')}`;
  }

  /** Gives the request's path below the prefix, or refuses the request. */
  async admit({ headers, method, url = '/' }: IncomingMessage, response: ServerResponse): Promise<string | undefined> {
    const { whyForeign } = await import('../protocol/http/site.ts');
    const foreign = whyForeign(headers, { bind: { host: this.bind, port: 0 }, host: this.host });
    if (foreign) return refuse(response, 403, foreign);
    if (method !== 'GET' && method !== 'HEAD') return refuse(response, 405, 'These pages can only be read.');
    if (!sameSecret(url.slice(0, this.prefix.length + 1), `${this.prefix}/`))
      return refuse(
        response,
        403,
        "Open these pages by the application's tracking link, or by the link that its driver printed.",
      );
    return url.slice(this.prefix.length);
  }
}
