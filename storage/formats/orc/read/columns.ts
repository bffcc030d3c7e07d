/** Puts a column together from its streams. A file stores nothing for a null, nor for the fields of a null struct. */
import { bytesOf, type Column, countPresent, sum, wordsOf } from '../../columns.ts';
import { STREAM } from '../messages.ts';
import { type OrcColumn, widthOf } from '../schema.ts';
import { BitRuns } from './byte-runs.ts';
import type { Stripe } from './stripe.ts';
import { valueReader } from './values.ts';

/** Reads the next `length` rows. `parent` says in which of them the enclosing struct is not null. */
export type ReadColumn = (length: number, parent?: Uint8Array) => Column;
type ReadContent = (length: number, present: Uint8Array | undefined, count: number) => Column;

export function columnReader(column: OrcColumn, stripe: Stripe): ReadColumn {
  const flags = stripe.has(column, STREAM.present) ? new BitRuns(stripe.input(column, STREAM.present)) : undefined;
  const content = contentReader(column, stripe);
  return (length, parent) => {
    const present = flags ? spread(flags.read(countPresent(parent, length)), 1, parent) : parent;
    const count = countPresent(present, length);
    return content(length, count < length ? present : undefined, count);
  };
}

function contentReader(column: OrcColumn, stripe: Stripe): ReadContent {
  switch (column.kind) {
    case 'struct': {
      const fields = column.children.map((child) => columnReader(child, stripe));
      return (length, present) => ({
        layout: 'struct',
        length,
        present,
        fields: fields.map((read) => read(length, present)),
      });
    }
    case 'list':
    case 'map': {
      const lengthRuns = stripe.integers(column, STREAM.length, false);
      const children = column.children.map((child) => columnReader(child, stripe));
      return (length, present, count) => {
        const lengths = lengthRuns.ints(count);
        const total = sum(lengths);
        const fields = children.map((read) => read(total));
        const items: Column =
          column.kind === 'list' ? fields[0] : { layout: 'struct', length: total, present: undefined, fields };
        return { layout: 'list', length, present, lengths: spreadInts(lengths, present), items };
      };
    }
    case 'string':
    case 'varchar':
    case 'char':
    case 'binary': {
      const size = stripe.dictionarySize(column);
      const read = size === undefined ? directStrings(column, stripe, STREAM.data) : dictionary(column, stripe, size);
      return (length, present, count) => {
        const { data, starts, lengths } = read(count);
        // ORC pads a char to its length. Spark reads it without the padding.
        if (column.kind === 'char')
          for (let index = 0; index < count; index++)
            while (lengths[index] > 0 && data[starts[index] + lengths[index] - 1] === 32) lengths[index]--;
        return {
          layout: 'bytes',
          length,
          present,
          data,
          starts: spreadInts(starts, present),
          lengths: spreadInts(lengths, present),
        };
      };
    }
    default: {
      const read = valueReader(column, stripe);
      const width = widthOf(column);
      return (length, present, count) => ({
        layout: 'fixed',
        length,
        present,
        width,
        bytes: spread(read(count), width, present),
      });
    }
  }
}

type ReadStrings = (count: number) => { data: Uint8Array; starts: Int32Array; lengths: Int32Array };

function directStrings(column: OrcColumn, stripe: Stripe, stream: number): ReadStrings {
  const input = stripe.input(column, stream);
  const lengthRuns = stripe.integers(column, STREAM.length, false);
  return (count) => {
    const lengths = lengthRuns.ints(count);
    const starts = new Int32Array(count);
    let total = 0;
    for (let index = 0; index < count; total += lengths[index++]) starts[index] = total;
    return { data: input.take(total), starts, lengths };
  };
}

function dictionary(column: OrcColumn, stripe: Stripe, size: number): ReadStrings {
  const entries = directStrings(column, stripe, STREAM.dictionary)(size);
  const indexRuns = stripe.integers(column, STREAM.data, false);
  return (count) => {
    const starts = indexRuns.ints(count);
    const lengths = new Int32Array(count);
    for (let index = 0; index < count; index++) {
      const entry = starts[index];
      if (entry >= size) throw new Error('a value lies outside its dictionary');
      starts[index] = entries.starts[entry];
      lengths[index] = entries.lengths[entry];
    }
    return { data: entries.data, starts, lengths };
  };
}

const spreadInts = (dense: Int32Array, present: Uint8Array | undefined) =>
  present ? wordsOf(spread(bytesOf(dense), 4, present)) : dense;

/** Moves values of `width` bytes to the rows that are present, and leaves zeros in the others. */
function spread(dense: Uint8Array, width: number, present: Uint8Array | undefined): Uint8Array {
  if (!present) return dense;
  const result = new Uint8Array(present.length * width);
  const [source, target, step] = width < 4 ? [dense, result, width] : [wordsOf(dense), wordsOf(result), width / 4];
  for (let row = 0, from = 0; row < present.length; row++)
    if (present[row]) for (let part = 0; part < step; part++) target[row * step + part] = source[from++];
  return result;
}
