import { bytesOf, type Column, resize, wordsOf } from '../../columns.ts';
import type { Pack } from '../compression.ts';
import type { ColumnEncoding, Message } from '../messages.ts';
import type { ColumnSummary } from '../statistics.ts';
import type { Output } from './output.ts';
import { writeIntegers } from './runs.ts';

export interface WriteContext {
  pack: Pack | undefined;
  timeZone: string;
}

export interface EncodedContent {
  encoding: Message<typeof ColumnEncoding>;
  streams: [kind: number, pieces: Uint8Array[]][];
  range?: ColumnSummary['range'];
}

/** Encodes the values of one column in one stripe, leaving out the nulls. */
export interface ContentWriter {
  write(column: Column): void;
  /** The memory that it holds. */
  size(): number;
  finish(): EncodedContent;
}

export function expectLayout<L extends Column['layout']>(column: Column, layout: L): Extract<Column, { layout: L }> {
  if (column.layout !== layout) throw new Error(`Expected a ${layout} column, and got a ${column.layout} one.`);
  return column as Extract<Column, { layout: L }>;
}

/** The values of `width` bytes in the rows that are present. */
export function withoutNulls(values: ArrayBufferView, width: number, present: Uint8Array | undefined): Uint8Array {
  const bytes = bytesOf(values);
  if (!present) return bytes;
  const result = new Uint8Array(bytes.length);
  const [source, target, step] = width < 4 ? [bytes, result, width] : [wordsOf(bytes), wordsOf(result), width / 4];
  let to = 0;
  for (let row = 0; row < present.length; row++)
    if (present[row]) for (let part = 0; part < step; part++) target[to++] = source[row * step + part];
  return result.subarray(0, (to / step) * width);
}

export function writeInts(output: Output, values: ArrayBufferView, signed: boolean): void {
  writeIntegers(output, wordsOf(resize(bytesOf(values), 4, 8)), signed);
}
