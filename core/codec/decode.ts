import { deserialize } from 'node:v8';
import { restoreRecords } from '../closure/record-graph.ts';
import type { ByteReader } from './bytes.ts';
import { type Classes, Column, viewOver } from './format.ts';
import { type Fields, kindOfColumn, objectOf, prototypeOf, structs, tuples } from './rows.ts';

/** Reads a column of `count` values that `encodeColumn` wrote. */
export function decodeColumn(input: ByteReader, count: number, classes: Classes): unknown[] {
  if (count === 0) return [];
  const next = <T>(length = count) => decodeColumn(input, length, classes) as T[];
  const tag = input.u8();
  switch (tag) {
    case Column.UNDEFINED:
    case Column.NULL:
      return new Array(count).fill(tag === Column.NULL ? null : undefined);
    case Column.BOOLEAN:
      return next<number>().map((bit) => bit !== 0);
    case Column.UINT8:
    case Column.INT32:
      return integers(input, count, tag === Column.INT32);
    case Column.FLOAT64:
      return floats(input, count);
    case Column.LATIN1:
    case Column.UTF16:
      return strings(input, next(), tag === Column.UTF16);
    case Column.INT64:
      return Array.from({ length: count }, () => input.view.getBigInt64(input.skip(8), true));
    case Column.BIGINT:
      return next<string>().map((hex) => (hex.startsWith('-') ? -BigInt(`0x${hex.slice(1)}`) : BigInt(`0x${hex}`)));
    case Column.DATE:
      return next<number>().map((time) => new Date(time));
    case Column.TUPLE:
      return tuples(readFields(input, input.u8(), next), count);
    case Column.LIST: {
      const lengths = next<number>();
      return cut(next(sum(lengths)), lengths);
    }
    case Column.SET:
      return next<unknown[]>().map((members) => new Set(members));
    case Column.MAP:
      return next<[unknown, unknown][]>().map((entries) => new Map(entries));
    case Column.VIEW: {
      const type = input.u8();
      return next<number>().map((length) =>
        type === 0 ? Buffer.from(input.raw(length)) : viewOver(type, new Uint8Array(input.raw(length)).buffer),
      );
    }
    case Column.STRUCT: {
      const [token, ...names] = next<string>(input.u32() + 1);
      return structs(prototypeOf(token, classes), names, readFields(input, names.length, next), count);
    }
    case Column.DICTIONARY: {
      const [tokens, names, values] = [next<string>(), next<string[]>(), next<unknown[]>()];
      return tokens.map((token, i) => objectOf(prototypeOf(token, classes), names[i], values[i]));
    }
    case Column.UNION:
      return union(input.raw(count), next);
    case Column.GRAPH:
      return restoreRecords(deserialize(input.raw(input.u32())), classes);
    default:
      throw new Error(`Unknown column type ${tag}. A newer Spindle may have written these records.`);
  }
}

/** Reads the columns of a tuple or a struct, each with `readColumn`. */
export function readFields<Values>(input: ByteReader, width: number, readColumn: () => Values): Fields<Values> {
  const fields: Fields<Values> = { columns: [], kinds: '' };
  for (let i = 0; i < width; i++) {
    fields.kinds += kindOfColumn(input.peek());
    fields.columns.push(readColumn());
  }
  return fields;
}

function integers(input: ByteReader, count: number, wide: boolean): number[] {
  const { view, buffer } = input;
  const at = input.skip(wide ? 4 * count : count);
  const values = new Array<number>(count);
  if (wide) for (let i = 0; i < count; i++) values[i] = view.getInt32(at + 4 * i, true);
  else for (let i = 0; i < count; i++) values[i] = buffer[at + i];
  return values;
}

function floats(input: ByteReader, count: number): number[] {
  const { view } = input;
  const at = input.skip(8 * count);
  const values = new Array<number>(count);
  for (let i = 0; i < count; i++) values[i] = view.getFloat64(at + 8 * i, true);
  return values;
}

function sum(lengths: readonly number[]): number {
  let total = 0;
  for (let i = 0; i < lengths.length; i++) total += lengths[i];
  return total;
}

/** The strings of a column, joined. */
export const readText = (input: ByteReader, lengths: readonly number[], wide: boolean): string =>
  input.raw(sum(lengths) * (wide ? 2 : 1)).toString(wide ? 'utf16le' : 'latin1');

function strings(input: ByteReader, lengths: readonly number[], wide: boolean): string[] {
  const text = readText(input, lengths, wide);
  const values = new Array<string>(lengths.length);
  for (let i = 0, at = 0; i < lengths.length; at += lengths[i++]) values[i] = text.substring(at, at + lengths[i]);
  return values;
}

function cut(elements: unknown[], lengths: readonly number[]): unknown[][] {
  const lists = new Array<unknown[]>(lengths.length);
  for (let i = 0, at = 0; i < lengths.length; at += lengths[i++]) lists[i] = elements.slice(at, at + lengths[i]);
  return lists;
}

function union(groupOfValue: Uint8Array, next: (count: number) => unknown[]): unknown[] {
  const sizes: number[] = [];
  for (const group of groupOfValue) sizes[group] = (sizes[group] ?? 0) + 1;
  const groups = sizes.map((size) => next(size));
  const taken = sizes.map(() => 0);
  return Array.from(groupOfValue, (group) => groups[group][taken[group]++]);
}
