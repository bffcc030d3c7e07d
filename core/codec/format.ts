/**
 * A batch of records is stored as one column. A column is a tag and a body; the body of a container is more columns,
 * so `[string, number]` pairs become one string column and one number column. Its length is known from outside.
 * Object files and checkpoints hold these bytes: a tag's number and meaning never change.
 */
export const Column = {
  UNDEFINED: 0,
  NULL: 1,
  BOOLEAN: 2,
  /** Numbers, by the narrowest type that holds all of them exactly. */
  UINT8: 3,
  INT32: 4,
  FLOAT64: 5,
  /** A number column of lengths, then all the text. UTF-16 keeps lone surrogates. */
  LATIN1: 6,
  UTF16: 7,
  INT64: 8,
  /** Larger bigints, as a column of hexadecimal strings. */
  BIGINT: 9,
  DATE: 10,
  /** Arrays of one small length: that length, then a column for each position. */
  TUPLE: 11,
  /** A column of lengths, then a column of all the elements. */
  LIST: 12,
  SET: 13,
  MAP: 14,
  /** An index into `VIEW_TYPES`, a column of byte lengths, then the bytes. */
  VIEW: 15,
  /** Objects with the same class and fields: the class token and the names, then a column for each field. */
  STRUCT: 16,
  /** Objects with varied fields: columns of class tokens, of name lists and of value lists. */
  DICTIONARY: 17,
  /** Values of several kinds: each value's group, then a column for each group. */
  UNION: 18,
  /** What columns cannot hold, such as cycles: a snapshot in V8's serialisation format. */
  GRAPH: 19,
} as const;

export const VIEW_TYPES = [
  Buffer,
  Uint8Array,
  Int8Array,
  Uint8ClampedArray,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigUint64Array,
  BigInt64Array,
  DataView,
  ArrayBuffer,
] as const;

/** Makes a value of one of `VIEW_TYPES` over all of `memory`. */
export function viewOver(type: number, memory: ArrayBufferLike): object {
  const Type = VIEW_TYPES[type];
  if (Type === Buffer) return Buffer.from(memory);
  return Type === ArrayBuffer ? memory : new (Type as new (memory: ArrayBufferLike) => object)(memory);
}

export function bytesOf(view: ArrayBufferView | ArrayBuffer): Uint8Array {
  return ArrayBuffer.isView(view)
    ? new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
    : new Uint8Array(view);
}

/** Class tokens of objects that have no class. */
export const PLAIN = '';
export const NO_PROTOTYPE = '-';

/** Names classes in a way that the driver and every executor agree on. */
export interface Classes {
  /** Throws if instances of this class cannot travel. */
  tokenOf(instance: object): string;
  prototypeOf(token: string): object;
}
