/** Columns of Values to and from DuckDB's vectors. */
import duckdb from '@duckdb/node-bindings';
import { storedAs } from '../runtime/duck-sql.ts';
import type { DataType } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

const { Type } = duckdb;

type NumberArray = {
  new (buffer: ArrayBufferLike, offset: number, length: number): ArrayLike<Value> & { [i: number]: Value };
  BYTES_PER_ELEMENT: number;
};

/** The types of a fixed size. */
const FIXED: Record<string, [duckdb.Type, NumberArray]> = {
  boolean: [Type.BOOLEAN, Uint8Array],
  tinyint: [Type.TINYINT, Int8Array],
  smallint: [Type.SMALLINT, Int16Array],
  int: [Type.INTEGER, Int32Array],
  bigint: [Type.BIGINT, BigInt64Array],
  float: [Type.FLOAT, Float32Array],
  double: [Type.DOUBLE, Float64Array],
  date: [Type.DATE, Int32Array],
  timestamp: [Type.TIMESTAMP, BigInt64Array],
  timestamp_ntz: [Type.TIMESTAMP, BigInt64Array],
};

/** A string is 16 bytes: its length, and then itself if it is this short, or else a prefix and a pointer. */
const INLINE_BYTES = 12;

const decimalArray = (precision: number): NumberArray =>
  precision <= 4 ? Int16Array : precision <= 9 ? Int32Array : BigInt64Array;

export function logicalType(of: DataType): duckdb.LogicalType {
  const type = storedAs(of);
  if (type.kind === 'decimal') return duckdb.create_decimal_type(type.precision, type.scale);
  if (type.kind === 'array') return duckdb.create_list_type(logicalType(type.element));
  if (type.kind === 'struct')
    return duckdb.create_struct_type(
      type.fields.map((field) => logicalType(field.type)),
      type.fields.map((_, i) => `f${i}`),
    );
  return duckdb.create_logical_type(FIXED[type.kind]?.[0] ?? (type.kind === 'string' ? Type.VARCHAR : Type.BLOB));
}

function view(vector: duckdb.Vector, Kind: NumberArray, length: number) {
  const { buffer, byteOffset } = duckdb.vector_get_data(vector, length * Kind.BYTES_PER_ELEMENT);
  return new Kind(buffer, byteOffset, length);
}

export function readVector(vector: duckdb.Vector, of: DataType, length: number): Value[] {
  if (length === 0) return [];
  const validity: Uint8Array | null = duckdb.vector_get_validity(vector, Math.ceil(length / 64) * 8);
  const at = readerOf(vector, of, length);
  const values = new Array<Value>(length);
  for (let i = 0; i < length; i++) values[i] = validity && !((validity[i >> 3] >> (i & 7)) & 1) ? null : at(i);
  return values;
}

function readerOf(vector: duckdb.Vector, of: DataType, length: number): (row: number) => Value {
  const type = storedAs(of);
  switch (type.kind) {
    case 'string':
    case 'binary': {
      const raw = duckdb.vector_get_data(vector, 16 * length);
      const heads = Buffer.from(raw.buffer, raw.byteOffset, raw.length);
      return (row) => {
        const size = heads.readUInt32LE(16 * row);
        const start = 16 * row + 4;
        if (size <= INLINE_BYTES)
          return type.kind === 'string'
            ? heads.toString('utf8', start, start + size)
            : Buffer.from(heads.subarray(start, start + size));
        const bytes = duckdb.get_data_from_pointer(raw.buffer as ArrayBuffer, raw.byteOffset + start + 4, size);
        return type.kind === 'string'
          ? Buffer.from(bytes.buffer, bytes.byteOffset, size).toString()
          : Buffer.from(bytes);
      };
    }
    case 'decimal': {
      const data = view(
        vector,
        decimalArray(type.precision),
        type.precision > 18 ? 2 * length : length,
      ) as ArrayLike<bigint>;
      return type.precision > 18
        ? (row) => (data[2 * row + 1] << 64n) | BigInt.asUintN(64, data[2 * row])
        : (row) => BigInt(data[row]);
    }
    case 'array': {
      const items = readVector(duckdb.list_vector_get_child(vector), type.element, duckdb.list_vector_get_size(vector));
      const spans = view(vector, Uint32Array, 4 * length) as ArrayLike<number>;
      return (row) => items.slice(spans[4 * row], spans[4 * row] + spans[4 * row + 2]);
    }
    case 'struct': {
      const { fields } = of.kind === 'struct' ? of : type;
      const children = fields.map((field, i) =>
        readVector(duckdb.struct_vector_get_child(vector, i), field.type, length),
      );
      return (row) => children.map((child) => child[row]);
    }
    default: {
      const data = view(vector, FIXED[type.kind][1], length);
      return type.kind === 'boolean' ? (row) => data[row] !== 0 : (row) => data[row];
    }
  }
}

export function writeVector(vector: duckdb.Vector, of: DataType, values: readonly Value[]): void {
  const { length } = values;
  if (length === 0) return;
  const type = storedAs(of);
  if (values.includes(null)) {
    const validity = new Uint8Array(Math.ceil(length / 64) * 8).fill(255);
    for (let i = 0; i < length; i++) if (values[i] === null) validity[i >> 3] &= ~(1 << (i & 7));
    duckdb.vector_ensure_validity_writable(vector);
    duckdb.copy_data_to_vector_validity(vector, 0, validity.buffer, 0, validity.length);
  }
  const fill = (
    Kind: NumberArray,
    perRow: number,
    put: (data: InstanceType<NumberArray>, row: number, value: Value) => void,
  ) => {
    const buffer = new ArrayBuffer(length * perRow * Kind.BYTES_PER_ELEMENT);
    const data = new Kind(buffer, 0, length * perRow);
    for (let row = 0; row < length; row++) if (values[row] !== null) put(data, row, values[row]);
    duckdb.copy_data_to_vector(vector, 0, buffer, 0, buffer.byteLength);
  };
  if (type.kind === 'string' || type.kind === 'binary') {
    for (let row = 0; row < length; row++) {
      const value = values[row];
      if (typeof value === 'string') duckdb.vector_assign_string_element(vector, row, value);
      else if (value !== null) duckdb.vector_assign_string_element_len(vector, row, value as Uint8Array);
    }
  } else if (type.kind === 'struct') {
    for (const [i, field] of type.fields.entries())
      writeVector(
        duckdb.struct_vector_get_child(vector, i),
        field.type,
        values.map((value) => (value as Value[] | null)?.[i] ?? null),
      );
  } else if (type.kind === 'array') {
    const items: Value[] = [];
    fill(Uint32Array, 4, (spans, row, value) => {
      [spans[4 * row], spans[4 * row + 2]] = [items.length, (value as Value[]).length];
      for (const item of value as Value[]) items.push(item);
    });
    duckdb.list_vector_reserve(vector, items.length);
    duckdb.list_vector_set_size(vector, items.length);
    writeVector(duckdb.list_vector_get_child(vector), type.element, items);
  } else if (type.kind !== 'decimal') {
    fill(FIXED[type.kind][1], 1, (data, row, value) => (data[row] = value));
  } else if (type.precision > 18) {
    fill(
      BigInt64Array,
      2,
      (data, row, value) => ([data[2 * row], data[2 * row + 1]] = [value, (value as bigint) >> 64n]),
    );
  } else {
    fill(
      decimalArray(type.precision),
      1,
      (data, row, value) => (data[row] = type.precision > 9 ? value : Number(value)),
    );
  }
}
