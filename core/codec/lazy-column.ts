/**
 * Reads a column without making its strings, tuples and objects. Until they are asked for, it is a few large arrays and
 * texts, which cost the garbage collector next to nothing to keep.
 */
import type { ByteReader } from './bytes.ts';
import { decodeColumn, readFields, readText } from './decode.ts';
import { type Classes, Column } from './format.ts';
import { type Fields, kindOfColumn, picked, prototypeOf, structs, tuples } from './rows.ts';

/** Gives the values at some indexes. */
export type LazyColumn = (indexes: Uint32Array) => unknown[];

// Each kind of column is a closure of a function of its own, so that none keeps the frame's bytes alive.

export const listColumn =
  (values: readonly unknown[], kind = 'o'): LazyColumn =>
  (indexes) =>
    picked(values, kind, indexes);

function textColumn(text: string, lengths: readonly number[]): LazyColumn {
  const starts = new Uint32Array(lengths.length + 1);
  for (let i = 0; i < lengths.length; i++) starts[i + 1] = starts[i] + lengths[i];
  return (indexes) => {
    const values = new Array<string>(indexes.length);
    for (let i = 0; i < indexes.length; i++) values[i] = text.substring(starts[indexes[i]], starts[indexes[i] + 1]);
    return values;
  };
}

const fieldsAt = ({ columns, kinds }: Fields<LazyColumn>, indexes: Uint32Array): Fields => ({
  columns: columns.map((column) => column(indexes)),
  kinds,
});

const tupleColumn =
  (fields: Fields<LazyColumn>): LazyColumn =>
  (indexes) =>
    tuples(fieldsAt(fields, indexes), indexes.length);

const structColumn =
  (prototype: object | null, names: string[], fields: Fields<LazyColumn>): LazyColumn =>
  (indexes) =>
    structs(prototype, names, fieldsAt(fields, indexes), indexes.length);

/** As `decodeColumn`, for a `count` of 1 or more. */
export function readLazyColumn(input: ByteReader, count: number, classes: Classes): LazyColumn {
  const tag = input.peek();
  if (tag !== Column.LATIN1 && tag !== Column.UTF16 && tag !== Column.TUPLE && tag !== Column.STRUCT)
    return listColumn(decodeColumn(input, count, classes), kindOfColumn(tag));
  input.skip(1);
  const next = () => readLazyColumn(input, count, classes);
  if (tag === Column.TUPLE) return tupleColumn(readFields(input, input.u8(), next));
  if (tag === Column.STRUCT) {
    const [token, ...names] = decodeColumn(input, input.u32() + 1, classes) as string[];
    return structColumn(prototypeOf(token, classes), names, readFields(input, names.length, next));
  }
  const lengths = decodeColumn(input, count, classes) as number[];
  return textColumn(readText(input, lengths, tag === Column.UTF16), lengths);
}
