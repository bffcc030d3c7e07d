import { Agent, type IncomingMessage, request } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import { codeOf } from '../errors.ts';
import { watchSilence } from '../silence.ts';

export const CONNECT_MS = 4_000;

export interface Exchange {
  origin: string;
  path: string;
  method: string;
  headers: Record<string, string>;
  body?: string | Uint8Array | Readable;
  signal?: AbortSignal;
  /** How long the server may be silent before its reply starts. */
  timeoutMs: number;
  /** A certificate to trust beside the system's. */
  authority?: string;
}

/** Sends one request. Rejects only where there was no reply. */
export type Transport = (exchange: Exchange) => Promise<{ status: number; body: Readable }>;

/** By protocol and authority. Idle connections do not keep a process alive. */
const pools = new Map<string, Agent>();

async function newAgent(isSecure: boolean, authority: string | undefined, keepAlive: boolean): Promise<Agent> {
  if (!isSecure) return new Agent({ keepAlive });
  const [https, tls] = await Promise.all([import('node:https'), import('node:tls')]);
  return new https.Agent({ keepAlive, ca: authority ? [...tls.rootCertificates, authority] : undefined });
}

/** A server may close a kept connection just as we use it. A stream cannot be sent again, so it gets a new one. */
async function agentFor({ origin, body, authority }: Exchange): Promise<Agent> {
  const isSecure = origin.startsWith('https:');
  if (body instanceof Readable) return newAgent(isSecure, authority, false);
  const key = `${isSecure} ${authority}`;
  if (!pools.has(key)) pools.set(key, await newAgent(isSecure, authority, true));
  return pools.get(key) as Agent;
}

/**
 * The transport of short-lived processes, on `node:http`. Loading undici and compiling its WebAssembly parser costs
 * more than all else that `submit` or an ApplicationMaster does, and reserves address space that YARN kills for.
 */
export async function plainTransport(exchange: Exchange): Promise<{ status: number; body: IncomingMessage }> {
  const { origin, path, method, headers, body, signal, timeoutMs } = exchange;
  const agent = await agentFor(exchange);
  const outgoing = request(origin, { path, method, headers, signal, agent });
  const isStale = (error: unknown) => outgoing.reusedSocket && ['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? '');
  return new Promise((resolve, reject) => {
    let isAnswered = false;
    outgoing.once('socket', (socket) => {
      const giveUp = () => outgoing.destroy(new Error('it does not answer'));
      outgoing.once('response', watchSilence(socket, { connectMs: CONNECT_MS, silenceMs: timeoutMs }, giveUp));
    });
    outgoing.once('response', (reply) => {
      isAnswered = true;
      resolve({ status: reply.statusCode as number, body: reply });
    });
    outgoing.on('error', (error) => {
      if (!isAnswered && isStale(error)) resolve(plainTransport(exchange));
      else reject(error);
    });
    if (body instanceof Readable) pipeline(body, outgoing, (error) => error && reject(error));
    else outgoing.end(body);
  });
}
