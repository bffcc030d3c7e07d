import type { Readable } from 'node:stream';
import { Agent, type Dispatcher } from 'undici';
import { codeOf, messageOf, SpindleError } from '../errors.ts';
import { HttpError } from './errors.ts';

export interface CallOptions {
  /** Sent as JSON. */
  body?: unknown;
  /** Sent as it is. */
  upload?: Readable | Uint8Array;
  signal?: AbortSignal;
  /** How long the reply's headers may take. Long polls raise it. */
  timeoutMs?: number;
}

const CONNECT_MS = 4_000;
const REPLY_MS = 10_000;

// Idle connections do not keep a process alive, so one pool can serve the whole process.
const pool = new Agent({ connectTimeout: CONNECT_MS, bodyTimeout: 0 });

/** Calls one daemon. Throws HttpError for a refusal, and an `UNREACHABLE` error where there was no answer. */
export class HttpClient {
  readonly url: string;

  constructor(
    url: string,
    private readonly who: string,
    private readonly token?: string,
  ) {
    const absolute = /^[a-z]+:\/\//i.test(url) ? url : `http://${url}`;
    if (!/^https?:/i.test(absolute) || !URL.canParse(absolute)) {
      throw new SpindleError('BAD_URL', `"${url}" is not the URL of a ${who}. Write it like http://127.0.0.1:8088.`);
    }
    this.url = new URL(absolute).origin;
  }

  async json<Reply>(method: Dispatcher.HttpMethod, path: string, options: CallOptions = {}): Promise<Reply> {
    const body = await this.stream(method, path, options);
    const text = await body.text().catch((error) => Promise.reject(this.unreachable(error)));
    try {
      return (text ? JSON.parse(text) : undefined) as Reply;
    } catch {
      throw new SpindleError('BAD_REPLY', `${this.url} does not answer like a ${this.who}: ${path} is not JSON.`);
    }
  }

  async stream(
    method: Dispatcher.HttpMethod,
    path: string,
    { body, upload, signal, timeoutMs = REPLY_MS }: CallOptions = {},
  ): Promise<Dispatcher.ResponseData['body']> {
    const headers: Record<string, string> = { accept: 'application/json' };
    if (this.token) headers.authorization = `Bearer ${this.token}`;
    if (upload) headers['content-type'] = 'application/octet-stream';
    else if (body !== undefined) headers['content-type'] = 'application/json';
    const request = { origin: this.url, path, method, headers, signal, headersTimeout: timeoutMs };
    const reply = await pool
      .request({ ...request, body: upload ?? JSON.stringify(body) })
      .catch((error) => Promise.reject(signal?.aborted ? error : this.unreachable(error)));
    if (reply.statusCode >= 300) throw HttpError.fromReply(reply.statusCode, await reply.body.text());
    return reply.body;
  }

  private unreachable(cause: unknown): SpindleError {
    const reason = codeOf(cause) === 'ECONNREFUSED' ? 'connection refused' : messageOf(cause);
    return new SpindleError('UNREACHABLE', `Cannot reach the ${this.who} at ${this.url}: ${reason}.`, { cause });
  }
}
