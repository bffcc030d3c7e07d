/** HTTP as Hadoop's daemons speak it. */
import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { codeOf, messageOf, SpindleError } from '../errors.ts';
import { HttpError } from '../http/errors.ts';
import { plainTransport } from '../http/transport.ts';
import { watchSilence } from '../silence.ts';

export interface HadoopRequest {
  method: string;
  /** Sent as JSON. */
  body?: unknown;
  upload?: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  accept?: string;
  signal?: AbortSignal;
}

const SILENCE_MS = 60_000;

/** A refusal by a Hadoop daemon. `exception` is the Java class's short name, if the body was a RemoteException. */
export class RemoteError extends HttpError {
  constructor(
    status: number,
    readonly exception: string | undefined,
    message: string,
  ) {
    super(status, message);
  }
}

export const kerberosRefusal = (evidence: string): SpindleError =>
  new SpindleError(
    'KERBEROS_UNSUPPORTED',
    `${evidence}, and Spindle does not support Kerberos yet. Use a cluster with simple authentication.`,
  );

/** Gives a reply below 400. Throws RemoteError for a refusal, and an `UNREACHABLE` error where there was no answer. */
export async function callHadoop(url: URL, who: string, options: HadoopRequest): Promise<IncomingMessage> {
  const reply = await exchange(url, who, options);
  const status = reply.statusCode as number;
  if (status < 400) return reply;
  const body = await readText(reply, url, who);
  if (status === 401 && /negotiate/i.test(reply.headers['www-authenticate'] ?? ''))
    throw kerberosRefusal(`The ${who} at ${url.origin} asks for a Kerberos ticket`);
  throw refusalIn(status, body);
}

export const readText = (reply: IncomingMessage, url: URL, who: string): Promise<string> =>
  text(reply).catch((cause) => Promise.reject(unreachable(url, who, cause)));

export async function readJson<Reply>(reply: IncomingMessage, url: URL, who: string): Promise<Reply> {
  const body = await readText(reply, url, who);
  try {
    return (body ? JSON.parse(body) : undefined) as Reply;
  } catch {
    throw new SpindleError('BAD_REPLY', `${url.origin} does not answer like a ${who}: ${url.pathname} is not JSON.`);
  }
}

/** Where a reply sends us, if it is a redirect. Its body is then thrown away. */
export function redirectOf(reply: IncomingMessage, from: URL): URL | undefined {
  const { location } = reply.headers;
  if ((reply.statusCode as number) < 300 || !location) return undefined;
  reply.resume();
  return new URL(location, from);
}

export function unreachable(url: URL, who: string, cause: unknown): SpindleError {
  const reason = codeOf(cause) === 'ECONNREFUSED' ? 'connection refused' : messageOf(cause) || codeOf(cause);
  return new SpindleError('UNREACHABLE', `Cannot reach the ${who} at ${url.origin}: ${reason}.`, { cause });
}

async function exchange(url: URL, who: string, options: HadoopRequest): Promise<IncomingMessage> {
  const { method, body, upload, signal, accept = 'application/json' } = options;
  // A failure of the content is not the server's. One of the connection is thrown in at a `yield`.
  let contentFailure: unknown;
  async function* content() {
    let isReading = true;
    try {
      for await (const chunk of upload ?? []) {
        isReading = false;
        yield chunk;
        isReading = true;
      }
    } catch (error) {
      if (isReading) contentFailure = error;
      throw error;
    }
  }
  try {
    const { body: reply } = await plainTransport({
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      headers: { accept, 'content-type': upload ? 'application/octet-stream' : 'application/json' },
      body: upload ? Readable.from(content(), { objectMode: false }) : JSON.stringify(body),
      signal,
      timeoutMs: SILENCE_MS,
    });
    if (reply.complete) return reply;
    const giveUp = () => reply.complete || reply.destroy(new Error('it stopped sending'));
    return reply.once('close', watchSilence(reply.socket, { silenceMs: SILENCE_MS }, giveUp));
  } catch (error) {
    throw signal?.aborted ? signal.reason : (contentFailure ?? unreachable(url, who, error));
  }
}

function refusalIn(status: number, body: string): RemoteError {
  try {
    const { exception, message } = JSON.parse(body).RemoteException;
    const cause = String(message ?? exception).split(/\n\tat /)[0];
    return new RemoteError(status, exception, cause.replace(/^java\.lang\.Exception: /, '').trim());
  } catch {
    const words = body.replace(/<(head|style|script)\b.*?<\/\1>|<[^>]*>/gis, ' ').replace(/\s+/g, ' ');
    return new RemoteError(status, undefined, `HTTP ${status}: ${words.trim().slice(0, 300)}`);
  }
}
