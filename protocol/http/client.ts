import { existsSync, readFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { text as textOf } from 'node:stream/consumers';
import { codeOf, messageOf, SpindleError } from '../errors.ts';
import { Home } from '../home.ts';
import { HttpError } from './errors.ts';
import { plainTransport, type Transport } from './transport.ts';

export interface CallOptions {
  /** Sent as JSON. */
  body?: unknown;
  /** Sent as it is. */
  upload?: Readable | Uint8Array;
  signal?: AbortSignal;
  /** How long the reply's headers may take. Long polls raise it. */
  timeoutMs?: number;
}

const REPLY_MS = 10_000;
/** What a standby ResourceManager answers, ours or Hadoop's, with and without an active one to point to. */
const STANDBY = [307, 503];

function authorityFor(origin: string): string | undefined {
  const file = origin.startsWith('https:') && new Home().authorityFile;
  return file && existsSync(file) ? readFileSync(file, 'utf8') : undefined;
}

function originOf(url: string, who: string): string {
  const absolute = /^[a-z]+:\/\//i.test(url) ? url : `http://${url}`;
  if (/^https?:/i.test(absolute) && URL.canParse(absolute)) return new URL(absolute).origin;
  throw new SpindleError('BAD_URL', `"${url}" is not the URL of a ${who}. Write it like http://127.0.0.1:8088.`);
}

function reasonOf(cause: unknown): string {
  const code = codeOf(cause) ?? '';
  if (code === 'ECONNREFUSED') return 'connection refused';
  if (!/SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code)) return messageOf(cause);
  return `${messageOf(cause)}. To trust it, put its authority's certificate in ${new Home().authorityFile}`;
}

/**
 * Calls one daemon, or whichever of a comma-separated list is active. Throws HttpError for a refusal, and an
 * `UNREACHABLE` error where there was no answer.
 */
export class HttpClient {
  readonly urls: readonly string[];
  /** The one that answered last. */
  url: string;

  constructor(
    urls: string,
    private readonly who: string,
    private readonly token?: string,
    private readonly transport: Transport = plainTransport,
  ) {
    this.urls = urls.split(',').map((url) => originOf(url.trim(), who));
    this.url = this.urls[0];
  }

  async json<Reply>(method: string, path: string, options: CallOptions = {}): Promise<Reply> {
    const body = await this.stream(method, path, options);
    const text = await textOf(body).catch((error) => Promise.reject(this.unreachable([[this.url, error]])));
    try {
      return (text ? JSON.parse(text) : undefined) as Reply;
    } catch {
      throw new SpindleError('BAD_REPLY', `${this.url} does not answer like a ${this.who}: ${path} is not JSON.`);
    }
  }

  async stream(
    method: string,
    path: string,
    { body, upload, signal, timeoutMs = REPLY_MS }: CallOptions = {},
  ): Promise<Readable> {
    const headers: Record<string, string> = { accept: 'application/json' };
    if (this.token) headers.authorization = `Bearer ${this.token}`;
    if (upload) headers['content-type'] = 'application/octet-stream';
    else if (body !== undefined) headers['content-type'] = 'application/json';
    const request = { path, method, headers, signal, timeoutMs, body: upload ?? JSON.stringify(body) };

    // A stream can be sent only once.
    const others = upload && !(upload instanceof Uint8Array) ? [] : this.urls.filter((url) => url !== this.url);
    const failures: [string, unknown][] = [];
    for (const origin of [this.url, ...others]) {
      let reply: Awaited<ReturnType<Transport>>;
      try {
        reply = await this.transport({ ...request, origin, authority: authorityFor(origin) });
      } catch (error) {
        if (signal?.aborted) throw error;
        failures.push([origin, error]);
        continue;
      }
      if (STANDBY.includes(reply.status)) {
        const { message } = HttpError.fromReply(reply.status, await textOf(reply.body).catch(() => ''));
        failures.push([origin, new Error(reply.status === 307 ? 'it is a standby' : message.replace(/\.$/, ''))]);
        continue;
      }
      this.url = origin;
      if (reply.status < 300) return reply.body;
      throw HttpError.fromReply(reply.status, await textOf(reply.body).catch(() => ''));
    }
    throw this.unreachable(failures);
  }

  private unreachable(failures: [url: string, cause: unknown][]): SpindleError {
    const each = failures.map(([url, cause]) => `at ${url}: ${reasonOf(cause)}`).join('; or ');
    return new SpindleError('UNREACHABLE', `Cannot reach the ${this.who} ${each}.`, { cause: failures[0][1] });
  }
}
