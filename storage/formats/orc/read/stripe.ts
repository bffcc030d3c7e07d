import { ENCODING, type Message, type StripeFooter } from '../messages.ts';
import type { OrcColumn } from '../schema.ts';
import { type Blocks, Input } from './input.ts';
import { IntegerRuns } from './integer-runs.ts';

export const streamKey = (column: number, kind: number): string => `${column}:${kind}`;

/** The streams of one stripe that were fetched, and what is needed to decode them. */
export class Stripe {
  readonly writerZone: string;

  constructor(
    private readonly footer: Message<typeof StripeFooter>,
    private readonly streams: ReadonlyMap<string, Uint8Array>,
    private readonly blocks: Blocks | undefined,
    readonly readerZone: string,
    readonly julian: boolean,
  ) {
    this.writerZone = footer.writerTimeZone || readerZone;
  }

  has(column: OrcColumn, kind: number): boolean {
    return this.streams.has(streamKey(column.id, kind));
  }

  /** Writers leave out streams that would be empty. */
  input(column: OrcColumn, kind: number): Input {
    return new Input(this.streams.get(streamKey(column.id, kind)) ?? new Uint8Array(0), this.blocks);
  }

  integers(column: OrcColumn, kind: number, signed: boolean): IntegerRuns {
    return new IntegerRuns(this.input(column, kind), signed, this.encoding(column).kind >= ENCODING.directV2 ? 2 : 1);
  }

  /** Undefined if the column has no dictionary. */
  dictionarySize(column: OrcColumn): number | undefined {
    const { kind, dictionarySize = 0 } = this.encoding(column);
    return kind === ENCODING.dictionary || kind === ENCODING.dictionaryV2 ? dictionarySize : undefined;
  }

  private encoding(column: OrcColumn) {
    const encoding = this.footer.encodings[column.id];
    if (!encoding || encoding.kind > ENCODING.dictionaryV2)
      throw new Error(`column ${column.id} has no known encoding`);
    return encoding;
  }
}
