/** Hadoop's SequenceFile, version 6. Numbers are big-endian. */
import { randomBytes } from 'node:crypto';
import { unzipSync } from 'node:zlib';
import { SpindleError } from '../../protocol/errors.ts';
import { decodeVarInt, encodeText, int32, type Writable, writableNamed } from './writables.ts';

const MAGIC = Buffer.from('SEQ\x06', 'latin1');
const SYNC_ESCAPE = -1;
const SYNC_BYTES = 16;
/** Bytes between sync marks. A reader can start only at one. */
const SYNC_INTERVAL = 100 * 1024;
const BATCH = 1024;
const ZLIB_CODECS = /\.(Default|Deflate|Gzip)Codec$/;

/** Bytes in order. `read` gives fewer than asked only at the end. */
export interface ByteInput {
  readonly consumed: number;
  read(count: number): Buffer;
  atEnd(): boolean;
  close(): void;
}

export class SequenceFileWriter {
  private readonly sync = randomBytes(SYNC_BYTES);
  private sinceSync = 0;

  constructor(
    private readonly key: Writable,
    private readonly value: Writable,
    private readonly write: (bytes: Uint8Array) => void,
  ) {
    const uncompressed = Buffer.of(0, 0);
    write(
      Buffer.concat([MAGIC, encodeText(key.className), encodeText(value.className), uncompressed, int32(0), this.sync]),
    );
  }

  append(key: unknown, value: unknown): void {
    if (this.sinceSync >= SYNC_INTERVAL) {
      this.write(Buffer.concat([int32(SYNC_ESCAPE), this.sync]));
      this.sinceSync = 0;
    }
    const [keyBytes, valueBytes] = [this.key.encode(key), this.value.encode(value)];
    const record = Buffer.concat([
      int32(keyBytes.length + valueBytes.length),
      int32(keyBytes.length),
      keyBytes,
      valueBytes,
    ]);
    this.sinceSync += record.length;
    this.write(record);
  }
}

/** Reads fields, and calls a short read what it is. */
class Fields {
  constructor(
    readonly input: ByteInput,
    readonly path: string,
  ) {}

  damaged(what: string): SpindleError {
    return new SpindleError('CORRUPT_FILE', `${this.path} is not a whole SequenceFile: ${what}.`);
  }

  bytes(count: number): Buffer {
    if (count < 0) throw this.damaged('a length is negative');
    const bytes = this.input.read(count);
    if (bytes.length < count) throw this.damaged('it is cut short');
    return bytes;
  }

  int = (): number => this.bytes(4).readInt32BE();
  varInt = (): number => decodeVarInt(() => this.bytes(1).readInt8());
  sized = (): Buffer => this.bytes(this.varInt());

  inflate(bytes: Buffer): Buffer {
    try {
      return unzipSync(bytes);
    } catch {
      throw this.damaged('its compressed data is damaged');
    }
  }
}

function readHeader(fields: Fields) {
  if (!fields.input.read(MAGIC.length).equals(MAGIC)) throw fields.damaged('it does not start with SEQ and version 6');
  const [key, value] = [fields.sized(), fields.sized()].map((name) => writableNamed(name.toString(), fields.path));
  const [compressed, inBlocks] = fields.bytes(2);
  const codec = compressed ? fields.sized().toString() : undefined;
  if (codec && !ZLIB_CODECS.test(codec)) {
    throw new SpindleError(
      'UNKNOWN_COMPRESSION',
      `${fields.path} uses ${codec}. Only DefaultCodec and GzipCodec are supported.`,
    );
  }
  for (let metadata = 2 * fields.int(); metadata > 0; metadata--) fields.sized();
  return {
    key,
    value,
    compressed,
    inBlocks,
    sync: Buffer.from(fields.bytes(SYNC_BYTES)),
    length: fields.input.consumed,
  };
}

/** The offset of the first sync mark from `start`, or undefined if there is none before `end`. */
function findSync(input: ByteInput, sync: Buffer, start: number, end: number): number | undefined {
  const mark = Buffer.concat([int32(SYNC_ESCAPE), sync]);
  try {
    for (let window = Buffer.alloc(0); !input.atEnd(); ) {
      window = Buffer.concat([window.subarray(1 - mark.length), input.read(64 * 1024)]);
      const windowStart = start + input.consumed - window.length;
      const at = window.indexOf(mark);
      if (at >= 0 || windowStart >= end) return at >= 0 && windowStart + at < end ? windowStart + at : undefined;
    }
    return undefined;
  } finally {
    input.close();
  }
}

/** One of a block's two halves: compressed lengths, then compressed data. */
function blockHalf(fields: Fields, count: number, type: Writable): unknown[] {
  const [lengths, data] = [fields.inflate(fields.sized()), fields.inflate(fields.sized())];
  let [inLengths, inData] = [0, 0];
  return Array.from({ length: count }, () => {
    const length = decodeVarInt(() => lengths.readInt8(inLengths++));
    inData += length;
    return type.decode(data.subarray(inData - length, inData));
  });
}

/** The pairs of one split: those after each sync mark that starts in it, and for the first split those before any. */
export function* readSequenceFile(
  path: string,
  open: (start: number) => ByteInput,
  start: number,
  end: number,
): Generator<[keys: unknown[], values: unknown[]]> {
  let fields = new Fields(open(0), path);
  try {
    const header = readHeader(fields);
    let base = 0;
    if (start > 0) {
      const from = Math.max(start, header.length);
      const found = findSync(open(from), header.sync, from, end);
      if (found === undefined) return;
      fields.input.close();
      [base, fields] = [found, new Fields(open(found), path)];
    }
    let batch: [unknown[], unknown[]] = [[], []];
    while (!fields.input.atEnd()) {
      const at = base + fields.input.consumed;
      const length = fields.int();
      if (length === SYNC_ESCAPE) {
        if (at >= end) break;
        if (!fields.bytes(SYNC_BYTES).equals(header.sync)) throw fields.damaged(`the sync mark at ${at} is wrong`);
        if (!header.inBlocks || fields.input.atEnd()) continue;
        const count = fields.varInt();
        yield [blockHalf(fields, count, header.key), blockHalf(fields, count, header.value)];
        continue;
      }
      const keyLength = fields.int();
      batch[0].push(header.key.decode(fields.bytes(keyLength)));
      const value = fields.bytes(length - keyLength);
      if (batch[1].push(header.value.decode(header.compressed ? fields.inflate(value) : value)) < BATCH) continue;
      yield batch;
      batch = [[], []];
    }
    yield batch;
  } finally {
    fields.input.close();
  }
}
