/** Rows held by column in typed arrays: what a columnar file decodes to, and is encoded from, with no object a value. */

interface Rows {
  length: number;
  /** 1 for each row that has a value, and 0 for a null. Undefined if there are no nulls. */
  present: Uint8Array | undefined;
}

/** Little-endian values of `width` bytes, aligned for a typed array of that width. A null row's bytes mean nothing. */
export interface FixedColumn extends Rows {
  layout: 'fixed';
  width: number;
  bytes: Uint8Array;
}

/** Each value is a range of `data`, and ranges may be shared. A null row's length is 0. */
export interface BytesColumn extends Rows {
  layout: 'bytes';
  data: Uint8Array;
  starts: Int32Array;
  lengths: Int32Array;
}

/** Each row takes the next `lengths[row]` of `items`, and a null row takes none. A map's items are key-value structs. */
export interface ListColumn extends Rows {
  layout: 'list';
  lengths: Int32Array;
  items: Column;
}

/** Each field is as long as the struct, and null wherever the struct is. */
export interface StructColumn extends Rows {
  layout: 'struct';
  fields: Column[];
}

export type Column = FixedColumn | BytesColumn | ListColumn | StructColumn;

export interface ColumnBatch {
  length: number;
  columns: Column[];
}

export const bytesOf = (view: ArrayBufferView): Uint8Array =>
  new Uint8Array(view.buffer, view.byteOffset, view.byteLength);

/** A 64-bit value is two words, low then high. Arithmetic on words keeps BigInt out of the loops. */
export const wordsOf = (view: ArrayBufferView): Int32Array =>
  new Int32Array(view.buffer, view.byteOffset, view.byteLength >> 2);

const WORD = 2 ** 32;

/** The 64-bit value at `index`. Exact up to 2^53. */
export const getLong = (words: Int32Array, index: number): number =>
  words[2 * index + 1] * WORD + (words[2 * index] >>> 0);

export function setLong(words: Int32Array, index: number, value: number): void {
  words[2 * index] = value;
  words[2 * index + 1] = Math.floor(value / WORD);
}

export function countPresent(present: Uint8Array | undefined, length: number): number {
  if (!present) return length;
  let count = 0;
  for (let row = 0; row < length; row++) count += present[row];
  return count;
}

export function sum(values: Int32Array): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index];
  return total;
}

/** Signed integers of `from` bytes each, as integers of `to` bytes. The caller knows that they fit. */
export function resize(bytes: Uint8Array, from: number, to: number): Uint8Array {
  if (from === to) return bytes;
  const count = bytes.length / from;
  const source = integersOf(bytes, from);
  const result = new Uint8Array(count * to);
  const target = integersOf(result, to);
  const [sourceStep, targetStep] = [Math.ceil(from / 4), Math.ceil(to / 4)];
  if (targetStep === 1) {
    for (let index = 0; index < count; index++) target[index] = source[index * sourceStep];
    return result;
  }
  for (let index = 0; index < count; index++) {
    let word = 0;
    for (let part = 0; part < targetStep; part++) {
      word = part < sourceStep ? source[index * sourceStep + part] : word >> 31;
      target[index * targetStep + part] = word;
    }
  }
  return result;
}

function integersOf(bytes: Uint8Array, width: number): Int8Array | Int16Array | Int32Array {
  if (width === 1) return new Int8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  return width === 2 ? new Int16Array(bytes.buffer, bytes.byteOffset, bytes.length >> 1) : wordsOf(bytes);
}

/** Packs values into one column. Text is stored as UTF-8. */
export function bytesColumn(values: readonly (string | Uint8Array | null)[]): BytesColumn {
  const { length } = values;
  const [starts, lengths, present] = [new Int32Array(length), new Int32Array(length), new Uint8Array(length)];
  if (values.every((value) => value === null || typeof value === 'string')) {
    // One call encodes them all. If that gave a byte a character, the lengths are known too.
    const text = values.join('');
    const data = Buffer.from(text);
    if (data.length === text.length) {
      for (let row = 0, at = 0; row < length; row++) {
        starts[row] = at;
        at += lengths[row] = values[row]?.length ?? 0;
        present[row] = values[row] === null ? 0 : 1;
      }
      return { layout: 'bytes', length, present, data, starts, lengths };
    }
  }
  const data = Buffer.allocUnsafe(values.reduce((total, value) => total + Buffer.byteLength(value ?? ''), 0));
  for (let row = 0, at = 0; row < length; row++) {
    const value = values[row];
    if (value === null) continue;
    if (typeof value !== 'string') data.set(value, at);
    present[row] = 1;
    starts[row] = at;
    at += lengths[row] = typeof value === 'string' ? data.write(value, at) : value.length;
  }
  return { layout: 'bytes', length, present, data, starts, lengths };
}

/** Copies `length` bytes. A loop beats `set` for short values, which would need a view each. */
export function copyBytes(source: Uint8Array, start: number, length: number, target: Uint8Array, at: number): void {
  if (length > 48) target.set(source.subarray(start, start + length), at);
  else for (let index = 0; index < length; index++) target[at + index] = source[start + index];
}
