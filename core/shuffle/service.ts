/**
 * The shuffle service, which NodeManagers run, and executors where there is no NodeManager of ours.
 * `POST SHUFFLE_ROUTE/APPLICATION_ID` takes a ShuffleRequest. The reply has each block in turn: its length as a
 * double, then its bytes. A negative length means that the block cannot be read, and that many bytes say why.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { derive } from '../../protocol/auth.ts';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import { MB } from '../../protocol/units.ts';
import { SPINDLE_API } from '../../protocol/yarn.ts';
import { locateBlock, MAP_OUTPUT_NAME } from './files.ts';

export const SHUFFLE_ROUTE = `${SPINDLE_API}/shuffle`;
export const BLOCK_HEADER = 8;

const MAX_REQUEST_BYTES = 16 * MB;
const SEND_BYTES = 256 * 1024;

export interface ShuffleRequest {
  names: string[];
  /** Reduce partitions from `start` up to, and not including, `end`. */
  start: number;
  end: number;
}

/** Lets its holder read an application's shuffle files and cached blocks, and nothing else. */
export const shuffleToken = (secret: string): string => derive(secret, 'shuffle');

async function readRequest(request: IncomingMessage): Promise<ShuffleRequest> {
  let text = '';
  for await (const chunk of request) {
    text += chunk;
    if (text.length > MAX_REQUEST_BYTES) throw new Error('the request is too large');
  }
  const { names, start, end } = JSON.parse(text);
  const valid = Number.isInteger(start) && Number.isInteger(end) && start >= 0 && start <= end;
  if (!valid || !names.every((name: unknown) => typeof name === 'string' && MAP_OUTPUT_NAME.test(name))) {
    throw new Error('the request is malformed');
  }
  return { names, start, end };
}

function header(length: number): Buffer {
  const bytes = Buffer.allocUnsafe(BLOCK_HEADER);
  bytes.writeDoubleLE(length);
  return bytes;
}

export const whyUnreadable = (error: unknown): string =>
  codeOf(error) === 'ENOENT' ? 'its file is missing' : messageOf(error);

function* blockOf(localDir: string, name: string, start: number, end: number): Generator<Buffer> {
  let announced = false;
  try {
    const { length, chunks } = locateBlock(localDir, name, start, end);
    // The first read comes before the header, so that a missing data file can still be reported in the reply.
    for (const chunk of chunks) {
      if (!announced) yield header(length);
      announced = true;
      yield chunk;
    }
    if (!announced) yield header(0);
  } catch (error) {
    if (announced) throw error;
    const reason = Buffer.from(whyUnreadable(error));
    yield* [header(-reason.length), reason];
  }
}

/** Small blocks are joined, so that a thousand of them are not a thousand writes. */
function* replyTo(localDir: string, { names, start, end }: ShuffleRequest): Generator<Buffer> {
  let pieces: Buffer[] = [];
  let size = 0;
  for (const name of names) {
    for (const piece of blockOf(localDir, name, start, end)) {
      pieces.push(piece);
      size += piece.length;
      if (size < SEND_BYTES) continue;
      yield pieces.length === 1 ? piece : Buffer.concat(pieces);
      [pieces, size] = [[], 0];
    }
  }
  yield Buffer.concat(pieces);
}

/** Answers a request whose token has been checked. Never rejects. */
export async function serveShuffle(
  localDir: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  try {
    const wanted = await readRequest(request);
    await pipeline(replyTo(localDir, wanted), response.writeHead(200, { 'content-type': 'application/octet-stream' }));
  } catch (error) {
    if (!response.headersSent) response.writeHead(400).end(messageOf(error));
  }
}
