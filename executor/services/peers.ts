/** Executors read each other's cached blocks over HTTP, and fetch map outputs from shuffle services. */
import { Agent, createServer, type IncomingMessage, request, type Server, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { SHUFFLE_ROUTE, type ShuffleRequest, serveShuffle } from '../../core/shuffle/service.ts';
import type { StorageLevel } from '../../core/storage-level.ts';
import { bearerOf, sameSecret } from '../../protocol/auth.ts';
import { codeOf } from '../../protocol/errors.ts';
import type { Address } from '../../protocol/listen.ts';
import { Block, type BlockStore } from './block-store.ts';

const BLOCK_ROUTE = /^\/blocks\/(rdd_\d+_\d+)$/;
const CONNECT_MS = 8_000;
const LEVEL_HEADER = 'x-storage-level';

const iterable = <T>(iterator: Iterator<T>): Iterable<T> => ({ [Symbol.iterator]: () => iterator });

export function createPeerServer(token: string, localDir: string, store: () => BlockStore | undefined): Server {
  async function answer(incoming: IncomingMessage, response: ServerResponse): Promise<unknown> {
    if (!sameSecret(bearerOf(incoming.headers.authorization), token)) return response.writeHead(401).end();
    if (incoming.url?.startsWith(SHUFFLE_ROUTE)) return serveShuffle(localDir, incoming, response);
    const id = BLOCK_ROUTE.exec(incoming.url ?? '')?.[1];
    const blocks = store();
    if (id && blocks && incoming.method === 'PUT') {
      const kept = await receiveReplica(
        blocks,
        new Block(id, JSON.parse(String(incoming.headers[LEVEL_HEADER])), true),
        incoming,
      );
      return response.writeHead(kept ? 200 : 507).end();
    }
    if (id && incoming.method === 'DELETE') {
      blocks?.drop(id);
      return response.end();
    }
    const chunks = id && blocks?.open(id);
    return chunks ? pipeline(iterable(chunks), response) : response.writeHead(404).end();
  }
  return createServer({ keepAliveTimeout: 60_000, requestTimeout: 0 }, (incoming, response) => {
    answer(incoming, response).catch(() => response.destroy());
  });
}

async function receiveReplica(store: BlockStore, block: Block, chunks: AsyncIterable<Buffer>): Promise<boolean> {
  try {
    for await (const chunk of chunks) store.append(block, chunk);
  } catch (error) {
    store.discard(block);
    throw error;
  }
  return store.keep(block);
}

/** Uses node:http, which Node has loaded already: an executor's idle memory and start-up time are worth more than undici's API. */
export class PeerClient {
  private readonly agent = new Agent({ keepAlive: true });

  constructor(
    private readonly token: string,
    private readonly applicationId: string,
    readonly timeoutMs: number,
  ) {}

  shuffle(server: Address, wanted: ShuffleRequest): Promise<IncomingMessage> {
    return this.call(server, 'POST', `${SHUFFLE_ROUTE}/${this.applicationId}`, () => [JSON.stringify(wanted)]);
  }

  block(holder: Address, id: string): Promise<IncomingMessage> {
    return this.call(holder, 'GET', `/blocks/${id}`, () => []);
  }

  async drop(holder: Address, id: string): Promise<void> {
    (await this.call(holder, 'DELETE', `/blocks/${id}`, () => [])).resume();
  }

  async replicate(peer: Address, block: Block): Promise<void> {
    (await this.call(peer, 'PUT', `/blocks/${block.id}`, () => iterable(block.open()), block.level)).resume();
  }

  /** Fails the calls that are under way to a server, and drops the idle connections, which would only hang. */
  abandon(server: Address): void {
    const name = this.agent.getName(server);
    for (const socket of [...(this.agent.sockets[name] ?? []), ...(this.agent.freeSockets[name] ?? [])])
      socket.destroy(new Error('it was lost'));
  }

  close(): void {
    this.agent.destroy();
  }

  private call(
    peer: Address,
    method: string,
    path: string,
    body: () => Iterable<string | Uint8Array>,
    level?: StorageLevel,
  ): Promise<IncomingMessage> {
    const headers = { authorization: `Bearer ${this.token}`, ...(level && { [LEVEL_HEADER]: JSON.stringify(level) }) };
    return new Promise((resolve, reject) => {
      const outgoing = request({ ...peer, method, path, headers, agent: this.agent });
      const deadline = setTimeout(() => outgoing.destroy(new Error('it does not answer')), this.timeoutMs).unref();
      outgoing.once('socket', (socket) => {
        if (socket.connecting)
          setTimeout(
            () => socket.connecting && outgoing.destroy(new Error('it cannot be reached')),
            CONNECT_MS,
          ).unref();
      });
      let answered = false;
      outgoing.once('response', (response) => {
        answered = true;
        clearTimeout(deadline);
        response.on('error', () => {}); // a reader gets it from the iteration, whenever that starts
        if (response.statusCode === 200) resolve(response);
        else reject(new Error(`it answered ${response.resume().statusCode}`));
      });
      outgoing.on('error', (error) => {
        clearTimeout(deadline);
        // A kept-alive connection may have been closed just as it was picked.
        const stale = !answered && outgoing.reusedSocket && codeOf(error) === 'ECONNRESET';
        if (stale) resolve(this.call(peer, method, path, body, level));
        else reject(error);
      });
      pipeline(body(), outgoing).catch(reject);
    });
  }
}
