/** ORC files to and from plain values: bigint for what is 8 or 16 bytes wide, entries for maps, arrays for structs. */
import { bytesColumn, bytesOf } from '../../storage/formats/columns.ts';
import { OrcFile } from '../../storage/formats/orc/read/file.ts';
import { widthOf } from '../../storage/formats/orc/schema.ts';
import { encodeOrc } from '../../storage/formats/orc/write/file.ts';

export const struct = (fields) => ({ kind: 'struct', names: Object.keys(fields), children: Object.values(fields) });
const itemType = (type) => (type.kind === 'list' ? type.children[0] : { kind: 'struct', children: type.children });

function arrayClassOf(type) {
  const floating = { float: Float32Array, double: Float64Array }[type.kind];
  return floating ?? { 1: Int8Array, 2: Int16Array, 4: Int32Array }[widthOf(type)] ?? BigInt64Array;
}

function toColumn(type, values) {
  const rows = { length: values.length, present: Uint8Array.from(values, (value) => Number(value !== null)) };
  if (type.kind === 'string' || type.kind === 'binary') return bytesColumn(values);
  if (type.kind === 'struct') {
    const field = (index) => values.map((value) => (value === null ? null : value[index]));
    return { layout: 'struct', ...rows, fields: type.children.map((child, index) => toColumn(child, field(index))) };
  }
  if (type.kind === 'list' || type.kind === 'map') {
    const lengths = Int32Array.from(values, (value) => value?.length ?? 0);
    return {
      layout: 'list',
      ...rows,
      lengths,
      items: toColumn(
        itemType(type),
        values.flatMap((value) => value ?? []),
      ),
    };
  }
  const width = widthOf(type);
  const filled = values.map((value) => value ?? (arrayClassOf(type) === BigInt64Array ? 7n : 7));
  const parts = width === 16 ? filled.flatMap((value) => [value, value >> 64n]) : filled;
  return { layout: 'fixed', ...rows, width, bytes: bytesOf(arrayClassOf(type).from(parts)) };
}

function toValues(type, column) {
  let valueAt: (row: number) => unknown;
  if (column.layout === 'bytes') {
    valueAt = (row) => {
      const bytes = column.data.slice(column.starts[row], column.starts[row] + column.lengths[row]);
      return type.kind === 'binary' ? bytes : Buffer.from(bytes).toString();
    };
  } else if (column.layout === 'struct') {
    const fields = column.fields.map((field, index) => toValues(type.children[index], field));
    valueAt = (row) => fields.map((field) => field[row]);
  } else if (column.layout === 'list') {
    const items = toValues(itemType(type), column.items);
    let at = 0;
    valueAt = (row) => items.slice(at, (at += column.lengths[row]));
  } else {
    const values = new (arrayClassOf(type))(column.bytes.slice().buffer);
    valueAt = (row) =>
      column.width === 16 ? (values[2 * row + 1] << 64n) | BigInt.asUintN(64, values[2 * row]) : values[row];
  }
  return Array.from({ length: column.length }, (_, row) => (column.present?.[row] === 0 ? null : valueAt(row)));
}

export async function writeRows(schema, rows, { batchRows = 2048, ...options } = {}) {
  const batches = [];
  for (let at = 0; at < rows.length; at += batchRows) {
    const { length, fields } = toColumn(schema, rows.slice(at, at + batchRows));
    batches.push({ length, columns: fields });
  }
  const pieces = [];
  const settings = { compression: 'none', timeZone: 'UTC', stripeBytes: 2 ** 26, ...options };
  for await (const piece of encodeOrc(schema, batches, settings)) pieces.push(piece);
  return Buffer.concat(pieces);
}

export const openBytes = (bytes, onRead = (_length) => {}) =>
  OrcFile.open({
    name: 'sales.orc',
    size: bytes.length,
    async read(start, length) {
      onRead(length);
      return bytes.subarray(start, start + length);
    },
  });

export async function readRows(file, { columns = file.schema.children, timeZone = 'UTC', batchRows = 2048 } = {}) {
  const rows = [];
  for (const stripe of file.stripes)
    for (const batch of await file.read(stripe, { columns, timeZone, batchRows }))
      rows.push(...toValues({ children: columns }, { layout: 'struct', length: batch.length, fields: batch.columns }));
  return rows;
}
