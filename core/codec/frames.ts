/**
 * A frame is one encoded batch with a checksum: the unit of shuffle files, spills, cached blocks, results and object
 * files. Its header is the CRC-32 of all that follows it, the body's length, the record count, and flags.
 */
import { createRequire } from 'node:module';
import { crc32 } from 'node:zlib';
import { SpindleError } from '../../protocol/errors.ts';
import { compressLz4 } from '../../protocol/lz4.ts';
import { ByteReader, ByteWriter, ChunkReader } from './bytes.ts';
import { decodeColumn } from './decode.ts';
import { encodeColumn } from './encode.ts';
import type { Classes } from './format.ts';
import { type LazyColumn, readLazyColumn } from './lazy-column.ts';

const HEADER = 13;
const LZ4 = 1;
const PAIRS = 2;

const SMALLEST_COMPRESSED = 1024;
/** A frame that does not shrink to this share of its size is kept as it is, and so are the next few. */
const WORTHWHILE_RATIO = 0.85;
const SKIPS_AFTER_POOR_RATIO = 15;

/** Pairs as two columns, so that no `[key, value]` array has to exist. */
export class PairBatch {
  constructor(
    readonly keys: readonly unknown[],
    readonly values: readonly unknown[],
  ) {}

  get length(): number {
    return this.keys.length;
  }
}

export type Batch = readonly unknown[] | PairBatch;

export const rowsOf = (batch: Batch): readonly unknown[] =>
  batch instanceof PairBatch ? batch.keys.map((key, i) => [key, batch.values[i]]) : batch;

let lz4: typeof import('lz4-napi') | undefined;
const loadLz4 = () => (lz4 ??= createRequire(import.meta.url)('lz4-napi') as typeof import('lz4-napi'));

/** Encoding never yields, so one scratch buffer serves a whole thread. */
let scratch: ByteWriter | undefined;

export class FrameEncoder {
  /** The size of the last frame before compression. */
  lastRawSize = 0;
  private skips = 0;

  constructor(
    private readonly classes: Classes,
    private readonly compress: boolean,
  ) {}

  /** The frame has memory of its own, so it can be moved to another thread. */
  encode(batch: Batch): Uint8Array<ArrayBuffer> {
    const out = (scratch ??= new ByteWriter());
    out.length = 0;
    const paired = batch instanceof PairBatch;
    for (const column of paired ? [batch.keys, batch.values] : [batch]) encodeColumn(out, column, this.classes);
    this.lastRawSize = out.length;
    const packed = this.pack(out.written());
    const body = packed ?? out.written();
    const frame = Buffer.allocUnsafeSlow(HEADER + body.length);
    frame.writeUInt32LE(body.length, 4);
    frame.writeUInt32LE(batch.length, 8);
    frame[12] = (packed ? LZ4 : 0) | (paired ? PAIRS : 0);
    frame.set(body, HEADER);
    frame.writeUInt32LE(crc32(frame.subarray(4)), 0);
    return frame;
  }

  private pack(raw: Buffer): Buffer | undefined {
    if (!this.compress || raw.length < SMALLEST_COMPRESSED || this.skips-- > 0) return undefined;
    const packed = compressLz4(raw);
    if (packed.length < WORTHWHILE_RATIO * raw.length) return packed;
    this.skips = SKIPS_AFTER_POOR_RATIO;
    return undefined;
  }
}

export class Frame {
  constructor(
    readonly count: number,
    private readonly flags: number,
    private readonly body: Buffer,
  ) {}

  get isPaired(): boolean {
    return (this.flags & PAIRS) !== 0;
  }

  decode(classes: Classes): Batch {
    const columns = this.open();
    const first = decodeColumn(columns, this.count, classes);
    return this.isPaired ? new PairBatch(first, decodeColumn(columns, this.count, classes)) : first;
  }

  /** For a frame of pairs: its keys, and a column that makes its values as they are asked for. */
  decodeKeys(classes: Classes): [keys: unknown[], values: LazyColumn] {
    const columns = this.open();
    return [decodeColumn(columns, this.count, classes), readLazyColumn(columns, this.count, classes)];
  }

  private open(): ByteReader {
    return new ByteReader(this.flags & LZ4 ? loadLz4().uncompressSync(this.body) : this.body);
  }
}

const corrupt = (what: string, at: number) => new SpindleError('CORRUPT_DATA', `the frame at byte ${at} ${what}`);

function isIntact(header: Buffer, body: Buffer): boolean {
  const headerSum = crc32(header.subarray(4));
  return (body.length > 0 ? crc32(body, headerSum) : headerSum) === header.readUInt32LE(0);
}

/** Reads the next frame. Throws `CORRUPT_DATA` for one that is cut short or, with `verify`, damaged. */
export function readFrame(input: ChunkReader, verify = true): Frame {
  const at = input.consumed;
  const header = input.read(HEADER);
  if (header.length < HEADER) throw corrupt('is cut short', at);
  const body = input.read(header.readUInt32LE(4));
  if (body.length < header.readUInt32LE(4)) throw corrupt('is cut short', at);
  if (verify && !isIntact(header, body)) throw corrupt('fails its checksum', at);
  return new Frame(header.readUInt32LE(8), header[12], body);
}

/** The batches in a run of frames, however that run is cut into chunks. */
export function* decodeFrames(chunks: Iterable<Uint8Array>, classes: Classes, verify = true): Generator<Batch> {
  const input = new ChunkReader(chunks[Symbol.iterator]());
  try {
    while (!input.atEnd()) yield readFrame(input, verify).decode(classes);
  } finally {
    input.close();
  }
}

export function decodeRecords(frames: Iterable<Uint8Array>, classes: Classes): unknown[] {
  const records: unknown[] = [];
  for (const batch of decodeFrames(frames, classes)) for (const record of rowsOf(batch)) records.push(record);
  return records;
}

const TARGET_FRAME_BYTES = 256 * 1024;
const MAX_FRAME_RECORDS = 4096;

/** Gathers records into frames of a steady size, however large or small each record is. */
export class FrameBuilder {
  private records: unknown[] = [];
  private limit = 1;

  constructor(
    private readonly encoder: FrameEncoder,
    private readonly emit: (frame: Uint8Array<ArrayBuffer>, count: number) => void,
  ) {}

  push(record: unknown): void {
    if (this.records.push(record) >= this.limit) this.flush();
  }

  flush(): void {
    const { records, encoder } = this;
    if (records.length === 0) return;
    this.records = [];
    this.emit(encoder.encode(records), records.length);
    this.limit = nextFrameLength(records.length, encoder.lastRawSize);
  }
}

/** How many records the next frame should hold, given that `count` took `bytes`. It grows by steps, in case they vary. */
export function nextFrameLength(count: number, bytes: number, targetBytes = TARGET_FRAME_BYTES): number {
  return Math.max(1, Math.min(MAX_FRAME_RECORDS, 16 * count, Math.floor((targetBytes * count) / bytes)));
}

export function encodeRecords(records: Iterable<unknown>, classes: Classes): Uint8Array[] {
  const frames: Uint8Array[] = [];
  const builder = new FrameBuilder(new FrameEncoder(classes, false), (frame) => frames.push(frame));
  for (const record of records) builder.push(record);
  builder.flush();
  return frames;
}
