/**
 * HTTP as Hadoop's daemons speak it. This is `node:http`, not our undici client: undici's WebAssembly parser makes V8
 * reserve 10 GB of address space, for which YARN kills a container.
 */
import { type IncomingMessage, request } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { codeOf, messageOf, SpindleError } from '../errors.ts';
import { HttpError } from '../http/errors.ts';

export interface HadoopRequest {
  method: string;
  /** Sent as JSON. */
  body?: unknown;
  upload?: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  accept?: string;
  signal?: AbortSignal;
}

const CONNECT_MS = 4_000;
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
  const send = url.protocol === 'https:' ? (await import('node:https')).request : request;
  const headers = { accept, 'content-type': upload ? 'application/octet-stream' : 'application/json' };
  return new Promise((resolve, reject) => {
    // An upload cannot be sent twice, so it does not risk a kept connection that the server has just closed.
    const outgoing = send(url, { method, headers, signal, timeout: CONNECT_MS, ...(upload && { agent: false }) });
    let answered = false;
    outgoing.setTimeout(SILENCE_MS, () => outgoing.destroy(new Error('it does not answer')));
    outgoing.once('response', (reply) => {
      answered = true;
      resolve(reply);
    });
    outgoing.on('error', (error) => {
      if (answered) return;
      if (outgoing.reusedSocket && codeOf(error) === 'ECONNRESET') resolve(exchange(url, who, options));
      else reject(signal?.aborted ? signal.reason : unreachable(url, who, error));
    });
    if (!upload) return void outgoing.end(JSON.stringify(body));
    const source = async function* () {
      try {
        yield* upload;
      } catch (error) {
        reject(error); // the content's own failure, which is not the server's
        throw error;
      }
    };
    pipeline(Readable.from(source(), { objectMode: false }), outgoing).catch(() => {});
  });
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
