import { SpindleError } from '../../protocol/errors.ts';
import { formatBytes } from '../../protocol/units.ts';
import { TextDecoding } from './decoding.ts';

const LF = 10;
const CR = 13;

/** Text is decoded in pieces of this size, which keeps the strings in V8's young generation. */
const PIECE_BYTES = 32 * 1024;

/** A file as a task thread reads it. */
export interface ByteSource {
  path: string;
  /** The bytes from `start` to the end, after decompression. */
  from(start: number): Iterable<Uint8Array>;
}

export interface LineOptions {
  encoding?: string;
  maxLineBytes: number;
}

/** Finds line terminators in bytes that start on a code unit boundary. */
class Terminators {
  private readonly unit: number;
  private readonly bigEndian: boolean;

  constructor({ unit, encoding }: TextDecoding) {
    this.unit = unit;
    this.bigEndian = encoding === 'utf-16be';
  }

  codeAt(bytes: Buffer, at: number): number {
    if (at + this.unit > bytes.length) return -1;
    return this.unit === 1 ? bytes[at] : this.bigEndian ? bytes.readUInt16BE(at) : bytes.readUInt16LE(at);
  }

  /** The offset after the first terminator at or after `from`, or -1. */
  firstEnd(bytes: Buffer, from: number): number {
    for (let at = from; at < bytes.length; at += this.unit) {
      const code = this.codeAt(bytes, at);
      if (code === CR && this.codeAt(bytes, at + this.unit) === LF) return at + 2 * this.unit;
      if (code === CR || code === LF) return at + this.unit;
    }
    return -1;
  }

  /** The offset after the last terminator, or -1. */
  lastEnd(bytes: Buffer): number {
    for (let at = bytes.length - (bytes.length % this.unit) - this.unit; at >= 0; at -= this.unit) {
      const code = this.codeAt(bytes, at);
      if (code === CR || code === LF) return at + this.unit;
    }
    return -1;
  }

  /** Cuts chunks into pieces of whole code units, never between a CR and its LF. */
  *pieces(chunks: Iterable<Uint8Array>): Generator<Buffer> {
    let held: Buffer = Buffer.alloc(0);
    for (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
        const fresh = Buffer.from(chunk.buffer, chunk.byteOffset + at, Math.min(PIECE_BYTES, chunk.length - at));
        const bytes = held.length > 0 ? Buffer.concat([held, fresh]) : fresh;
        let end = bytes.length - (bytes.length % this.unit);
        if (end > 0 && this.codeAt(bytes, end - this.unit) === CR) end -= this.unit;
        held = bytes.subarray(end);
        if (end > 0) yield bytes.subarray(0, end);
      }
    }
    if (held.length > 0) yield held;
  }
}

function headOf(source: ByteSource): Buffer {
  let head = Buffer.alloc(0);
  for (const chunk of source.from(0)) {
    head = Buffer.concat([head, chunk.subarray(0, 4)]);
    if (head.length >= 4) break;
  }
  return head;
}

/**
 * The lines of one split, in batches. As in Hadoop, a split owns the lines that start after `start` and no later than
 * `end`, and the first split owns the first line too. LF, CRLF and CR all end a line.
 */
export function* readLines(source: ByteSource, start: number, end: number, options: LineOptions): Generator<string[]> {
  const decoding = new TextDecoding(source.path, headOf(source), options.encoding);
  const terminators = new Terminators(decoding);
  const align = (offset: number) => Math.max(decoding.markLength, offset - (offset % decoding.unit || 0));
  const limit = align(end);
  let position = align(start);
  let skipping = start > 0;
  if (skipping && position === limit) return;
  /** The start of a line whose end has not been read yet. */
  let open: Buffer[] = [];
  let openBytes = 0;

  const checkLength = (more: number) => {
    if (openBytes + more <= options.maxLineBytes) return;
    throw new SpindleError(
      'LINE_TOO_LONG',
      `The line at offset ${position - openBytes} of ${source.path} is longer than ${formatBytes(options.maxLineBytes)}. Raise spindle.files.maxLineLength, or read the file with wholeTextFiles or binaryFiles.`,
    );
  };
  const close = (tail: Buffer): string[] => {
    const text = decoding.decode(openBytes > 0 ? Buffer.concat([...open, tail]) : tail, position - openBytes);
    const lines = text.includes('\r') ? text.split(/\r\n?|\n/) : text.split('\n');
    if (lines[lines.length - 1] === '') lines.pop();
    return lines;
  };

  for (let piece of terminators.pieces(source.from(position))) {
    if (skipping) {
      const first = terminators.firstEnd(piece, 0);
      position += first < 0 ? piece.length : first;
      if (position > limit) return;
      if (first < 0) continue;
      skipping = false;
      piece = piece.subarray(first);
    }
    const last = limit < position + piece.length ? terminators.firstEnd(piece, Math.max(0, limit - position)) : -1;
    const cut = last >= 0 ? last : terminators.lastEnd(piece);
    checkLength(cut < 0 ? piece.length : openBytes > 0 ? terminators.firstEnd(piece, 0) - decoding.unit : 0);
    if (cut >= 0) {
      yield close(piece.subarray(0, cut));
      if (last >= 0) return;
      [open, openBytes] = [[], 0];
    }
    const rest = piece.subarray(Math.max(0, cut));
    open.push(rest);
    openBytes += rest.length;
    position += piece.length;
  }
  if (openBytes > 0) yield close(Buffer.alloc(0));
}
