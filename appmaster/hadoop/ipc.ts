/** Hadoop IPC, version 9: protobuf calls over a socket, after a SASL exchange that proves a token. */
import { randomBytes } from 'node:crypto';
import { connect, type Socket } from 'node:net';
import { BinaryReader, BinaryWriter } from '@bufbuild/protobuf/wire';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import type { Token } from '../../protocol/hadoop/credentials.ts';
import { parseHostPort } from '../../protocol/listen.ts';
import { bytes, int32, type Message, message, sint32, string, uint32 } from '../../protocol/protobuf.ts';
import { watchSilence } from '../../protocol/silence.ts';
import { MB } from '../../protocol/units.ts';
import { answerChallenge } from './digest-md5.ts';

/** `hrpc`, the version, the service class, and the mark for SASL. */
const GREETING = Buffer.from([...Buffer.from('hrpc'), 9, 0, 0xdf]);
const CallId = { SASL: -33, CONTEXT: -3 };
const SaslState = { SUCCESS: 0, NEGOTIATE: 1, INITIATE: 2 };
const Status = { SUCCESS: 0, ERROR: 1, FATAL: 2 };
const PROTOBUF_KIND = 2;

const PATIENCE = { connectMs: 5_000, silenceMs: 60_000 };
/** Hadoop's own limit. A longer frame means that the peer speaks something else. */
const MAX_FRAME = 128 * MB;

const RpcRequestHeader = message({
  kind: [1, int32],
  operation: [2, int32],
  callId: [3, sint32],
  clientId: [4, bytes],
  retryCount: [5, sint32],
});
const RpcResponseHeader = message({ status: [2, int32], exceptionClass: [4, string], error: [5, string] });
const MethodHeader = message({ method: [1, string], protocol: [2, string], version: [3, uint32] });
const ConnectionContext = message({ protocol: [3, string] });
const SaslAuth = message({
  method: [1, string],
  mechanism: [2, string],
  protocol: [3, string],
  serverId: [4, string],
  challenge: [5, bytes],
});
const Sasl = message({ state: [2, int32], token: [3, bytes], auths: [4, SaslAuth, 'repeated'] });

export interface Method<Request, Reply> {
  name: string;
  request: Message<unknown, Request>;
  reply: Message<Reply, never>;
}

/** An exception that the server threw. `exception` is the short name of its class. */
export class IpcError extends SpindleError {
  readonly exception: string;

  constructor(className: string, text: string) {
    super('HADOOP_REFUSED', text.split(/\n\tat /)[0].trim() || className);
    this.exception = className.replace(/^.*[.$]/, '');
  }
}

export interface Endpoint {
  /** `host:port`. */
  address: string;
  who: string;
  protocol: string;
}

/** One connection, for one call at a time. Throws IpcError for a refusal, and `UNREACHABLE` where it broke. */
export class IpcConnection {
  private readonly socket: Socket;
  private readonly incoming: AsyncIterator<Buffer>;
  private readonly clientId = randomBytes(16);
  private unread: Buffer = Buffer.alloc(0);
  private nextCallId = 0;

  private constructor(private readonly endpoint: Endpoint) {
    this.socket = connect({ ...parseHostPort(endpoint.address), noDelay: true });
    this.incoming = this.socket[Symbol.asyncIterator]();
    this.socket.on('error', () => {}); // the next read throws it
    watchSilence(this.socket, PATIENCE, () => this.socket.destroy(new Error('it does not answer')));
  }

  static async open(endpoint: Endpoint, token: Token): Promise<IpcConnection> {
    const connection = new IpcConnection(endpoint);
    try {
      await connection.authenticate(token);
    } catch (error) {
      connection.close();
      throw error;
    }
    return connection;
  }

  get isOpen(): boolean {
    return !this.socket.destroyed;
  }

  async call<Request, Reply>({ name, request, reply }: Method<Request, Reply>, given: Request): Promise<Reply> {
    const header = MethodHeader.encode({ method: name, protocol: this.endpoint.protocol, version: 1 });
    this.send(this.nextCallId++, header, request.encode(given));
    return reply.decode(await this.receive());
  }

  close(): void {
    this.socket.destroy();
  }

  private async authenticate(token: Token): Promise<void> {
    const { who, address, protocol } = this.endpoint;
    const refusal = (why: string) => new SpindleError('HADOOP_AUTHENTICATION', `The ${who} at ${address} ${why}.`);
    const base64 = (value: Uint8Array) => Buffer.from(value).toString('base64');
    this.socket.write(GREETING);
    this.send(CallId.SASL, Sasl.encode({ state: SaslState.NEGOTIATE }));
    const { auths } = Sasl.decode(await this.receive());
    const auth = auths.find(({ method, mechanism }) => method === 'TOKEN' && mechanism === 'DIGEST-MD5');
    if (!auth) throw refusal('does not take a token by DIGEST-MD5. Check that this is the right port');

    const { response, proof } = answerChallenge(Buffer.from(auth.challenge).toString(), {
      user: base64(token.identifier),
      password: base64(token.password),
      uri: `${auth.protocol}/${auth.serverId}`,
    });
    const chosen = { ...auth, challenge: undefined };
    this.send(CallId.SASL, Sasl.encode({ state: SaslState.INITIATE, token: Buffer.from(response), auths: [chosen] }));
    const verdict = Sasl.decode(await this.receive());
    if (verdict.state !== SaslState.SUCCESS || Buffer.from(verdict.token).toString() !== proof)
      throw refusal('did not prove that it knows our token');
    // The token names the user, and naming one here as well is fatal.
    this.send(CallId.CONTEXT, ConnectionContext.encode({ protocol }));
  }

  private send(callId: number, ...messages: Uint8Array[]): void {
    const header = RpcRequestHeader.encode({
      kind: PROTOBUF_KIND,
      operation: 0,
      callId,
      clientId: callId === CallId.SASL ? new Uint8Array() : this.clientId,
      retryCount: callId < 0 ? -1 : 0,
    });
    const body = [header, ...messages].reduce((writer, each) => writer.bytes(each), new BinaryWriter()).finish();
    const length = Buffer.alloc(4);
    length.writeUInt32BE(body.length);
    this.socket.write(Buffer.concat([length, body]));
  }

  private async receive(): Promise<Uint8Array> {
    const frame = new BinaryReader(await this.take((await this.take(4)).readUInt32BE()));
    const { status, exceptionClass, error } = RpcResponseHeader.decode(frame.bytes());
    if (status === Status.SUCCESS) return frame.bytes();
    if (status === Status.FATAL) this.close();
    throw new IpcError(exceptionClass, error);
  }

  private async take(length: number): Promise<Buffer> {
    try {
      if (length > MAX_FRAME) throw new Error('it does not speak Hadoop IPC');
      while (this.unread.length < length) {
        const { value, done } = await this.incoming.next();
        if (done) throw new Error('it closed the connection');
        this.unread = Buffer.concat([this.unread, value]);
      }
    } catch (cause) {
      this.close();
      const { who, address } = this.endpoint;
      throw new SpindleError('UNREACHABLE', `Cannot reach the ${who} at ${address}: ${messageOf(cause)}.`, { cause });
    }
    const taken = this.unread.subarray(0, length);
    this.unread = this.unread.subarray(length);
    return taken;
  }
}
