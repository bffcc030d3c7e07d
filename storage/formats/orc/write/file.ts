import type { ColumnBatch } from '../../columns.ts';
import { COMPRESSIONS, DEFAULT_BLOCK_SIZE, packerOf, type WritableCompression } from '../compression.ts';
import {
  Footer,
  MAGIC,
  type Message,
  Metadata,
  PostScript,
  PROLEPTIC_GREGORIAN,
  StripeFooter,
  type StripeInformation,
} from '../messages.ts';
import { decodeSchema, encodeSchema, type OrcColumn, type OrcType, withDescendants } from '../schema.ts';
import { type ColumnSummary, encodeSummary, mergeSummaries } from '../statistics.ts';
import { ColumnWriter } from './columns.ts';
import type { WriteContext } from './content.ts';
import { Output } from './output.ts';

export interface WriteOptions {
  compression: WritableCompression;
  /** The zone in which timestamps are to be read as wall-clock times. */
  timeZone: string;
  /** A stripe ends once it holds this much memory. */
  stripeBytes: number;
}

/** Readers work round the bugs of writers by this number. 6 is the first that all of ORC's own writers share. */
const WRITER_VERSION = 6;

/** The bytes of an ORC file that holds `batches`, whose columns are the fields of the struct `schema`. */
export async function* encodeOrc(
  schema: OrcType,
  batches: Iterable<ColumnBatch> | AsyncIterable<ColumnBatch>,
  { compression, timeZone, stripeBytes }: WriteOptions,
): AsyncGenerator<Uint8Array> {
  const file = new FileEncoder(decodeSchema(encodeSchema(schema)), { pack: await packerOf(compression), timeZone });
  yield Buffer.from(MAGIC);
  for await (const batch of batches) if (file.add(batch) >= stripeBytes) yield* file.endStripe();
  yield* file.endStripe();
  yield* file.tail(compression);
}

const lengthOf = (pieces: readonly Uint8Array[]) => pieces.reduce((total, piece) => total + piece.length, 0);

class FileEncoder {
  private readonly stripes: Message<typeof StripeInformation>[] = [];
  /** By stripe, then by column id. */
  private readonly summaries: ColumnSummary[][] = [];
  private offset = MAGIC.length;
  private root: ColumnWriter;
  private rows = 0;

  constructor(
    private readonly schema: OrcColumn,
    private readonly context: WriteContext,
  ) {
    this.root = new ColumnWriter(schema, context);
  }

  /** Gives the size of the stripe so far. */
  add({ length, columns }: ColumnBatch): number {
    this.root.write({ layout: 'struct', length, present: undefined, fields: columns });
    this.rows += length;
    return this.root.size();
  }

  endStripe(): Uint8Array[] {
    if (this.rows === 0) return [];
    const columns = this.root.finish();
    const streams = columns.flatMap((encoded, column) =>
      encoded.streams.map(([kind, pieces]) => ({ kind, column, length: lengthOf(pieces), pieces })),
    );
    const data = streams.flatMap(({ pieces }) => pieces);
    const encodings = columns.map(({ encoding }) => encoding);
    const footer = this.packed(StripeFooter.encode({ streams, encodings, writerTimeZone: this.context.timeZone }));
    const [dataLength, footerLength] = [lengthOf(data), lengthOf(footer)];
    this.stripes.push({ offset: this.offset, indexLength: 0, dataLength, footerLength, rows: this.rows });
    this.summaries.push(columns.map(({ summary }) => summary));
    this.offset += dataLength + footerLength;
    this.root = new ColumnWriter(this.schema, this.context);
    this.rows = 0;
    return [...data, ...footer];
  }

  tail(compression: WritableCompression): Uint8Array[] {
    const types = withDescendants(this.schema);
    const encodeAll = (summaries: ColumnSummary[]) => types.map(({ id, kind }) => encodeSummary(kind, summaries[id]));
    const totals = types.map(({ id }) =>
      this.summaries.map((stripe) => stripe[id]).reduce(mergeSummaries, { values: 0, hasNull: false }),
    );
    const metadata = this.packed(
      Metadata.encode({ stripes: this.summaries.map((stripe) => ({ columns: encodeAll(stripe) })) }),
    );
    const footer = this.packed(
      Footer.encode({
        headerLength: MAGIC.length,
        contentLength: this.offset,
        stripes: this.stripes,
        types: encodeSchema(this.schema),
        rows: totals[0].values,
        statistics: encodeAll(totals),
        rowIndexStride: 0,
        encryption: undefined,
        calendar: PROLEPTIC_GREGORIAN,
      }),
    );
    const postScript = PostScript.encode({
      footerLength: lengthOf(footer),
      compression: COMPRESSIONS.indexOf(compression),
      blockSize: DEFAULT_BLOCK_SIZE,
      version: [0, 12],
      metadataLength: lengthOf(metadata),
      writerVersion: WRITER_VERSION,
      magic: MAGIC,
    });
    return [...metadata, ...footer, postScript, Uint8Array.of(postScript.length)];
  }

  private packed(message: Uint8Array): Uint8Array[] {
    const output = new Output(this.context.pack);
    output.write(message);
    return output.finish();
  }
}
