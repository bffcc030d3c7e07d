import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { deserialize, serialize } from 'node:v8';
import { SpindleError } from './errors.ts';
import { type Address, hostPort } from './listen.ts';

/** An ordered, two-way stream of messages between two parts of one application. */
export interface Channel<In, Out> {
  /** Messages sent in one turn of the event loop travel together. */
  send(message: Out): void;
  /** Writes what `send` has queued at once, for a caller that is about to exit. */
  flush(): void;
  /** Starts delivery. `closed` is called once, whichever side ends the channel. */
  receive(message: (message: In) => void, closed: () => void): void;
  /** Whether the channel keeps this process running. */
  hold(held: boolean): void;
  close(): void;
}

const NONCE = 32;
const HANDSHAKE_MS = 30_000;
const KEEPALIVE_MS = 15_000;

class SocketChannel<In, Out> implements Channel<In, Out> {
  private outbox: Out[] = [];

  constructor(private readonly socket: Socket) {
    socket.setNoDelay(true).setKeepAlive(true, KEEPALIVE_MS);
  }

  send(message: Out): void {
    if (this.outbox.push(message) === 1) process.nextTick(() => this.flush());
  }

  flush(): void {
    const batch = this.outbox;
    this.outbox = [];
    if (batch.length === 0 || !this.socket.writable) return;
    const body = serialize(batch);
    const header = Buffer.allocUnsafe(4);
    header.writeUInt32LE(body.length);
    this.socket.cork();
    this.socket.write(header);
    this.socket.write(body);
    this.socket.uncork();
  }

  receive(message: (message: In) => void, closed: () => void): void {
    let chunks: Buffer[] = [];
    let held = 0;
    let needed = 4;
    this.socket.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      held += chunk.length;
      if (held < needed) return;
      let rest = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
      for (;;) {
        needed = rest.length < 4 ? 4 : 4 + rest.readUInt32LE(0);
        if (rest.length < needed) break;
        for (const item of deserialize(rest.subarray(4, needed)) as In[]) message(item);
        rest = rest.subarray(needed);
      }
      chunks = rest.length > 0 ? [rest] : [];
      held = rest.length;
    });
    if (this.socket.closed) process.nextTick(closed);
    else this.socket.once('close', closed);
  }

  hold(held: boolean): void {
    if (held) this.socket.ref();
    else this.socket.unref();
  }

  close(): void {
    this.flush();
    this.socket.destroySoon();
  }
}

function readExactly(socket: Socket, length: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const closed = () => reject(socket.errored ?? new Error('the connection was closed'));
    const attempt = () => {
      const bytes: Buffer | null = socket.read(length);
      if (bytes?.length !== length) return;
      socket.off('readable', attempt).off('close', closed);
      resolve(bytes);
    };
    socket.on('readable', attempt).once('close', closed);
  });
}

/** Each side proves the secret over both nonces. Only fixed-size fields are read until both proofs hold. */
async function handshake(socket: Socket, secret: string, side: 'client' | 'server'): Promise<void> {
  socket.on('error', () => {}); // 'close' follows, and is what both sides act on
  const ours = randomBytes(NONCE);
  socket.write(ours);
  const theirs = await readExactly(socket, NONCE);
  const proof = (who: string, first: Buffer, second: Buffer) =>
    createHmac('sha256', secret).update(who).update(first).update(second).digest();
  socket.write(proof(side, ours, theirs));
  const expected = proof(side === 'client' ? 'server' : 'client', theirs, ours);
  if (!timingSafeEqual(await readExactly(socket, expected.length), expected)) {
    throw new Error("it does not know this application's secret");
  }
}

export async function connectChannel<In, Out>(
  address: Address,
  secret: string,
  who: string,
): Promise<Channel<In, Out>> {
  const socket = connect(address.port, address.host);
  try {
    await handshake(socket, secret, 'client');
  } catch (cause) {
    socket.destroy();
    const reason = (cause as Error).message;
    throw new SpindleError('UNREACHABLE', `Cannot connect to the ${who} at ${hostPort(address)}: ${reason}.`);
  }
  return new SocketChannel(socket);
}

/** A server, not yet listening, that hands over a channel for each peer that proves the secret. */
export function channelServer<In, Out>(secret: string, accept: (channel: Channel<In, Out>) => void): Server {
  return createServer((socket) => {
    // Two strikes, with I/O in between: one expiry may only mean that our own thread was blocked.
    let strikes = 0;
    const deadline = setInterval(() => ++strikes > 1 && socket.destroy(), HANDSHAKE_MS / 2).unref();
    socket.unref();
    handshake(socket, secret, 'server')
      .finally(() => clearInterval(deadline))
      .then(
        () => accept(new SocketChannel(socket.ref())),
        () => socket.destroy(),
      );
  });
}

/** The two ends of a channel inside one process. */
export function channelPair<A, B>(): [Channel<A, B>, Channel<B, A>] {
  const first = new LocalChannel<A, B>();
  const second = new LocalChannel<B, A>();
  first.peer = second;
  second.peer = first;
  return [first, second];
}

class LocalChannel<In, Out> implements Channel<In, Out> {
  peer: LocalChannel<Out, In> | undefined;
  private inbox: In[] = [];
  private handlers: { message: (message: In) => void; closed: () => void } | undefined;

  send(message: Out): void {
    const peer = this.peer;
    if (peer?.inbox.push(message) === 1) process.nextTick(() => peer.deliver());
  }

  private deliver(): void {
    if (!this.handlers) return;
    for (const message of this.inbox.splice(0)) this.handlers.message(message);
  }

  receive(message: (message: In) => void, closed: () => void): void {
    this.handlers = { message, closed };
    process.nextTick(() => this.deliver());
  }

  flush(): void {}

  hold(): void {}

  close(): void {
    const peer = this.peer;
    if (!peer) return;
    this.peer = peer.peer = undefined;
    process.nextTick(() => {
      peer.handlers?.closed();
      this.handlers?.closed();
    });
  }
}
