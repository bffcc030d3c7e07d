import { messageOf, SpindleError } from '../../../../protocol/errors.ts';
import type { ColumnBatch } from '../../columns.ts';
import { COMPRESSIONS, DEFAULT_BLOCK_SIZE, unpackerOf } from '../compression.ts';
import {
  Footer,
  MAGIC,
  type Message,
  Metadata,
  PostScript,
  PROLEPTIC_GREGORIAN,
  STREAM,
  StripeFooter,
  type StripeInformation,
} from '../messages.ts';
import { decodeSchema, type OrcColumn, withDescendants } from '../schema.ts';
import { type ColumnSummary, summarise } from '../statistics.ts';
import { columnReader } from './columns.ts';
import { type Blocks, Input } from './input.ts';
import { Stripe, streamKey } from './stripe.ts';

export interface ByteSource {
  /** For errors. */
  name: string;
  size: number;
  read(start: number, length: number): Promise<Uint8Array>;
}

export interface ReadOptions {
  /** Fields of the root struct. A struct among them may list only some of its own fields. */
  columns: readonly OrcColumn[];
  /** The zone in which the file's wall-clock times are to hold. */
  timeZone: string;
  batchRows: number;
}

export type StripeEntry = Message<typeof StripeInformation>;

/** One read usually gets all the metadata. */
const TAIL_GUESS = 16 * 1024;
/** Reading over a gap this small costs less than another request. */
const MAX_GAP = 64 * 1024;
const MAX_BLOCK_SIZE = 2 ** 23;
const DATA_STREAMS = new Set<number>(Object.values(STREAM));

export class OrcFile {
  readonly schema: OrcColumn;
  readonly stripes: readonly StripeEntry[];
  readonly rows: number;
  private readonly julian: boolean;

  private constructor(
    private readonly source: ByteSource,
    private readonly blocks: Blocks | undefined,
    private readonly postScript: Message<typeof PostScript>,
    footer: Message<typeof Footer>,
    private readonly metadataStart: number,
  ) {
    if (footer.encryption?.length) throw unsupported(source, 'it has encrypted columns');
    this.schema = decodeSchema(footer.types);
    if (this.schema.kind !== 'struct') throw unsupported(source, `it holds a bare ${this.schema.kind}, not rows`);
    this.stripes = footer.stripes;
    this.rows = footer.rows;
    this.julian = footer.calendar !== PROLEPTIC_GREGORIAN;
    if (this.stripes.reduce((total, { rows }) => total + rows, 0) !== this.rows)
      throw new Error('its stripes do not add up to its row count');
  }

  static async open(source: ByteSource): Promise<OrcFile> {
    try {
      const tailStart = Math.max(0, source.size - TAIL_GUESS);
      const tail = await fetch(source, tailStart, source.size - tailStart);
      const scriptStart = tail.length - 1 - (tail.at(-1) ?? 0);
      if (Buffer.from(tail.subarray(-4, -1)).toString() !== MAGIC || scriptStart < 0) throw await notOrc(source);
      const postScript = PostScript.decode(tail.subarray(scriptStart, -1));
      const { version, footerLength, metadataLength, blockSize = DEFAULT_BLOCK_SIZE } = postScript;
      if (version[0] > 0) throw unsupported(source, `it is in ORC format ${version.join('.')}, not 0.11 or 0.12`);
      const compression = COMPRESSIONS[postScript.compression];
      if (!compression) throw new Error(`compression ${postScript.compression} is unknown`);
      const unpack = await unpackerOf(compression);
      const blocks = unpack && { unpack, size: Math.min(blockSize, MAX_BLOCK_SIZE) };
      const footerStart = tailStart + scriptStart - footerLength;
      const stored =
        footerStart >= tailStart
          ? tail.subarray(footerStart - tailStart, scriptStart)
          : await fetch(source, footerStart, footerLength);
      const footer = Footer.decode(new Input(stored, blocks).rest());
      return new OrcFile(source, blocks, postScript, footer, footerStart - metadataLength);
    } catch (error) {
      throw blame(source, error);
    }
  }

  /** For each stripe, and by column id, what its values lie between. */
  async summaries(): Promise<(ColumnSummary | undefined)[][]> {
    try {
      const stored = await fetch(this.source, this.metadataStart, this.postScript.metadataLength);
      const { stripes } = Metadata.decode(new Input(stored, this.blocks).rest());
      // The first writers compared strings as UTF-16, and their stripes' figures ran together.
      if (stripes.length !== this.stripes.length || this.postScript.writerVersion < 2)
        return this.stripes.map(() => []);
      return stripes.map(({ columns }) => columns.map((column) => summarise(column, this.julian)));
    } catch (error) {
      throw blame(this.source, error);
    }
  }

  /** Fetches only the streams of the columns asked for, and decodes a batch at each step of the result. */
  async read(entry: StripeEntry, { columns, timeZone, batchRows }: ReadOptions): Promise<Iterable<ColumnBatch>> {
    const wanted = columns.flatMap(withDescendants);
    if (wanted.some(({ kind }) => kind === 'union')) throw unsupported(this.source, 'it has a column of a union type');
    try {
      const stripe = await this.fetchStripe(entry, new Set(wanted.map(({ id }) => id)), timeZone);
      return this.decode(stripe, entry.rows, columns, batchRows);
    } catch (error) {
      throw blame(this.source, error);
    }
  }

  private *decode(stripe: Stripe, rows: number, columns: readonly OrcColumn[], batchRows: number) {
    try {
      const read = columnReader({ ...this.schema, children: [...columns] }, stripe);
      for (let done = 0; done < rows; done += batchRows) {
        const root = read(Math.min(batchRows, rows - done));
        if (root.layout === 'struct') yield { length: root.length, columns: root.fields };
      }
    } catch (error) {
      throw blame(this.source, error);
    }
  }

  private async fetchStripe(entry: StripeEntry, ids: ReadonlySet<number>, timeZone: string): Promise<Stripe> {
    const footerStart = entry.offset + entry.indexLength + entry.dataLength;
    const stored = await fetch(this.source, footerStart, entry.footerLength);
    const footer = StripeFooter.decode(new Input(stored, this.blocks).rest());

    const ranges: { start: number; end: number; streams: { key: string; start: number; end: number }[] }[] = [];
    let end = entry.offset;
    for (const { column, kind, length } of footer.streams) {
      const stream = { key: streamKey(column, kind), start: end, end: (end += length) };
      if (!(column === 0 || ids.has(column)) || !DATA_STREAMS.has(kind) || length === 0) continue;
      const last = ranges.at(-1);
      if (last && stream.start - last.end <= MAX_GAP) {
        last.end = end;
        last.streams.push(stream);
      } else ranges.push({ start: stream.start, end, streams: [stream] });
    }
    if (end !== footerStart) throw new Error("a stripe's streams do not add up to its length");

    const streams = new Map<string, Uint8Array>();
    for (const range of ranges) {
      const bytes = await fetch(this.source, range.start, range.end - range.start);
      for (const { key, start, end } of range.streams)
        streams.set(key, bytes.subarray(start - range.start, end - range.start));
    }
    return new Stripe(footer, streams, this.blocks, timeZone, this.julian);
  }
}

async function fetch(source: ByteSource, start: number, length: number): Promise<Uint8Array> {
  if (start < 0 || start + length > source.size) throw new Error('its metadata points outside the file');
  if (length === 0) return new Uint8Array(0);
  const bytes = await source.read(start, length).catch((cause) => {
    if (cause instanceof SpindleError) throw cause;
    throw new SpindleError('READ_FAILED', `Cannot read ${source.name}: ${messageOf(cause)}`, { cause });
  });
  if (bytes.length !== length) throw new Error('it is shorter than when it was listed');
  return bytes;
}

async function notOrc(source: ByteSource): Promise<Error> {
  const head = Buffer.from(await fetch(source, 0, Math.min(4, source.size))).toString('latin1');
  if (head.startsWith(MAGIC)) return new Error('it has no footer, so it was cut short or is still being written');
  const advice = head === 'PAR1' ? ' It is Parquet: read it with read.parquet.' : '';
  return new SpindleError('CORRUPT_FILE', `${source.name} is not an ORC file.${advice}`);
}

const unsupported = (source: ByteSource, reason: string) =>
  new SpindleError('UNSUPPORTED_FILE', `Cannot read ${source.name}: ${reason}, which is not supported.`);

/** ORC has no checksums, so damage shows only as a decoder that cannot go on. */
const blame = (source: ByteSource, cause: unknown) =>
  cause instanceof SpindleError
    ? cause
    : new SpindleError('CORRUPT_FILE', `The ORC file ${source.name} is damaged: ${messageOf(cause)}.`, { cause });
