/** Typed-array columns to and from DuckDB's vectors, with a few calls into the addon for each vector, not for each value. */
import { isAscii, isUtf8 } from 'node:buffer';
import duckdb from '@duckdb/node-bindings';
import { taskHost } from '../../core/shared/task-host.ts';
import {
  type BytesColumn,
  bytesColumn,
  bytesOf,
  type Column,
  type ColumnBatch,
  copyBytes,
  resize,
  wordsOf,
} from '../../storage/formats/columns.ts';
import { storedAs } from '../runtime/duck-sql.ts';
import type { TaskTools } from '../sources/source.ts';
import type { DataType } from '../types/data-type.ts';

export const BATCH_ROWS = duckdb.vector_size();

/** A string is 16 bytes: its length, and then itself if it is this short, or else 4 of its bytes and its address. */
const INLINE_BYTES = 12;
const WIDTHS: Record<string, number> = { boolean: 1, tinyint: 1, smallint: 2, int: 4, float: 4, date: 4 };

function widthOf(type: DataType): number {
  if (type.kind !== 'decimal') return WIDTHS[type.kind] ?? 8;
  return type.precision <= 4 ? 2 : type.precision <= 9 ? 4 : type.precision <= 18 ? 8 : 16;
}

const copyTo = (vector: duckdb.Vector, { buffer, byteOffset, byteLength }: ArrayBufferView) =>
  duckdb.copy_data_to_vector(vector, 0, buffer as ArrayBuffer, byteOffset, byteLength);

export function loadColumns(batches: AsyncIterable<ColumnBatch>, types: DataType[], tools: TaskTools): Promise<string> {
  async function* fills() {
    for await (const { length, columns } of batches) {
      yield (chunk: duckdb.DataChunk) => {
        for (const [index, type] of types.entries())
          writeColumn(duckdb.data_chunk_get_vector(chunk, index), type, columns[index]);
        duckdb.data_chunk_set_size(chunk, length);
      };
    }
  }
  return tools.loadChunks(fills(), types);
}

function writeColumn(vector: duckdb.Vector, of: DataType, column: Column): void {
  const { length, present } = column;
  if (length === 0) return;
  const type = storedAs(of);
  if (column.layout === 'fixed') copyTo(vector, resize(column.bytes, column.width, widthOf(type)));
  else if (column.layout === 'bytes') writeBytes(vector, type.kind === 'string' ? wellFormed(column) : column);
  else if (column.layout === 'list' && type.kind === 'array') {
    const spans = new Int32Array(4 * length);
    for (let row = 0, offset = 0; row < length; offset += column.lengths[row++]) {
      spans[4 * row] = offset;
      spans[4 * row + 2] = column.lengths[row];
    }
    copyTo(vector, spans);
    duckdb.list_vector_reserve(vector, column.items.length);
    duckdb.list_vector_set_size(vector, column.items.length);
    writeColumn(duckdb.list_vector_get_child(vector), type.element, column.items);
  } else if (column.layout === 'struct' && type.kind === 'struct') {
    // What stands in for the fields of an empty struct is NULL.
    const absent: Column = {
      layout: 'fixed',
      length,
      width: 4,
      bytes: new Uint8Array(4 * length),
      present: new Uint8Array(length),
    };
    for (const [index, field] of type.fields.entries())
      writeColumn(duckdb.struct_vector_get_child(vector, index), field.type, column.fields[index] ?? absent);
  }
  if (!present) return;
  const validity = new Uint8Array(8 * Math.ceil(length / 64));
  for (let row = 0; row < length; row++) validity[row >> 3] |= present[row] << (row & 7);
  duckdb.vector_ensure_validity_writable(vector);
  duckdb.copy_data_to_vector_validity(vector, 0, validity.buffer, 0, validity.length);
}

/** The values one after another, with nothing else in the data. */
function packed(column: BytesColumn): BytesColumn {
  const { length, data, starts, lengths } = column;
  let [total, inPlace] = [0, true];
  for (let row = 0; row < length; total += lengths[row++])
    if (lengths[row] > 0 && starts[row] !== total) inPlace = false;
  if (inPlace) return { ...column, data: data.subarray(0, total) };
  const result = { ...column, data: new Uint8Array(total), starts: new Int32Array(length) };
  for (let row = 0, at = 0; row < length; at += lengths[row++]) {
    result.starts[row] = at;
    copyBytes(data, starts[row], lengths[row], result.data, at);
  }
  return result;
}

/** DuckDB trusts that text is UTF-8. Bytes that are not become U+FFFD. */
function wellFormed(given: BytesColumn): BytesColumn {
  const column = packed(given);
  const { data, starts, lengths, present } = column;
  const startsInside = (start: number, row: number) => lengths[row] > 0 && data[start] >> 6 === 2;
  if (isAscii(data) || (isUtf8(data) && !starts.some(startsInside))) return column;
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  return bytesColumn(
    Array.from(starts, (start, row) =>
      present?.[row] === 0 ? null : decoder.decode(data.subarray(start, start + lengths[row])),
    ),
  );
}

/** All the bytes go to DuckDB as one long value, which the vector then owns, and each long row points into that. */
function writeBytes(vector: duckdb.Vector, column: BytesColumn): void {
  const { length, data, starts, lengths } = packed(column);
  let [low, high] = [0, 0];
  if (lengths.some((size) => size > INLINE_BYTES)) {
    duckdb.vector_assign_string_element_len(vector, 0, data);
    [, , low, high] = Array.from(wordsOf(duckdb.vector_get_data(vector, 16)), (word) => word >>> 0);
  }
  const heads = new Uint32Array(4 * length);
  const bytes = bytesOf(heads);
  for (let row = 0; row < length; row++) {
    const size = lengths[row];
    heads[4 * row] = size;
    copyBytes(data, starts[row], size > INLINE_BYTES ? 4 : size, bytes, 16 * row + 4);
    if (size <= INLINE_BYTES) continue;
    heads[4 * row + 2] = low + starts[row];
    heads[4 * row + 3] = high + (low + starts[row] >= 2 ** 32 ? 1 : 0);
  }
  copyTo(vector, heads);
}

export async function* columnsOf(query: string, types: DataType[], tools: TaskTools): AsyncGenerator<ColumnBatch> {
  for await (const chunk of tools.chunks(query)) {
    const length = duckdb.data_chunk_get_size(chunk);
    const rows = Int32Array.from({ length }, (_, row) => row);
    taskHost().metrics.outputRecords += length;
    yield {
      length,
      columns: types.map((type, index) => readColumn(duckdb.data_chunk_get_vector(chunk, index), type, length, rows)),
    };
  }
}

/** Takes `rows` of a vector of `size`. A list's rows need not lie in order in its child. */
function readColumn(vector: duckdb.Vector, of: DataType, size: number, rows: Int32Array, parent?: Uint8Array): Column {
  const { length } = rows;
  const type = storedAs(of);
  const validity: Uint8Array | null = size > 0 ? duckdb.vector_get_validity(vector, 8 * Math.ceil(size / 64)) : null;
  let present = parent;
  if (validity) {
    present = new Uint8Array(length);
    for (let at = 0; at < length; at++)
      present[at] = (validity[rows[at] >> 3] >> (rows[at] & 7)) & (parent ? parent[at] : 1);
  }
  const dataOf = (width: number) => (size > 0 ? duckdb.vector_get_data(vector, width * size) : new Uint8Array(0));

  if (type.kind === 'struct') {
    const fields = type.fields.map((field, index) =>
      readColumn(duckdb.struct_vector_get_child(vector, index), field.type, size, rows, present),
    );
    return { layout: 'struct', length, present, fields };
  }
  if (type.kind !== 'array' && type.kind !== 'string' && type.kind !== 'binary') {
    const width = widthOf(type);
    const [source, bytes] = [dataOf(width), new Uint8Array(width * length)];
    if (length === size && rows.every((row, at) => row === at)) bytes.set(source);
    else for (let at = 0; at < length; at++) copyBytes(source, width * rows[at], width, bytes, width * at);
    return { layout: 'fixed', length, present, width, bytes };
  }

  const raw = dataOf(16);
  const heads = wordsOf(raw);
  const [starts, lengths] = [new Int32Array(length), new Int32Array(length)];
  let total = 0;
  for (let at = 0; at < length; at++) {
    starts[at] = total;
    if (present?.[at] !== 0) total += lengths[at] = heads[4 * rows[at] + (type.kind === 'array' ? 2 : 0)];
  }
  if (type.kind === 'array') {
    const places = new Int32Array(total);
    for (let at = 0; at < length; at++)
      for (let item = 0; item < lengths[at]; item++) places[starts[at] + item] = heads[4 * rows[at]] + item;
    const items = readColumn(
      duckdb.list_vector_get_child(vector),
      type.element,
      duckdb.list_vector_get_size(vector),
      places,
    );
    return { layout: 'list', length, present, lengths, items };
  }
  const data = new Uint8Array(total);
  const addressOf = (at: number) => heads[4 * rows[at] + 3] * 2 ** 32 + (heads[4 * rows[at] + 2] >>> 0);
  for (let at = 0; at < length; ) {
    if (lengths[at] <= INLINE_BYTES) {
      copyBytes(raw, 16 * rows[at] + 4, lengths[at], data, starts[at++]);
      continue;
    }
    // Long values that lie end to end are fetched together.
    const first = at;
    do at++;
    while (at < length && lengths[at] > INLINE_BYTES && addressOf(at) === addressOf(at - 1) + lengths[at - 1]);
    const count = starts[at - 1] + lengths[at - 1] - starts[first];
    data.set(
      duckdb.get_data_from_pointer(raw.buffer as ArrayBuffer, raw.byteOffset + 16 * rows[first] + 8, count),
      starts[first],
    );
  }
  return { layout: 'bytes', length, present, data, starts, lengths };
}
