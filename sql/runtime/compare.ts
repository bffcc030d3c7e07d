/** Spark's order of values: NULL first, NaN last, and strings by their code points. */
import { type DataType, isNested } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import { duckStruct, storedAs } from './duck-sql.ts';

/** Both must have one type. */
export function compareValues(a: Value, b: Value): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (typeof a === 'string') return a === b ? 0 : Buffer.compare(Buffer.from(a), Buffer.from(b as string));
  if (a instanceof Uint8Array) return Buffer.compare(a, b as Uint8Array);
  if (!Array.isArray(a)) return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  const other = b as Value[];
  for (let i = 0; i < a.length && i < other.length; i++) {
    const order = compareValues(a[i], other[i]);
    if (order !== 0) return order;
  }
  return a.length - other.length;
}

/** Equal, as the key of a Map, for equal values of one type. */
export function valueKey(value: Value): unknown {
  if (value === null || typeof value !== 'object') return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('latin1');
  return JSON.stringify(value.map((item) => (item === null ? null : String(valueKey(item)))));
}

/** SQL that DuckDB orders as Spark orders `sql`. The two differ in where a NULL inside a nested value goes. */
export function sortable(sql: string, of: DataType, variable: () => string): string {
  if (!isNested(of)) return sql;
  const type = storedAs(of);
  const inner = (part: string, partType: DataType) =>
    duckStruct([`${part} IS NOT NULL`, sortable(part, partType, variable)]);
  if (type.kind === 'struct')
    return `CASE WHEN ${sql} IS NOT NULL THEN ${duckStruct(type.fields.map((field, i) => inner(`(${sql}).f${i}`, field.type)))} END`;
  const item = variable();
  return type.kind === 'array' ? `list_transform(${sql}, lambda ${item}: ${inner(item, type.element)})` : sql;
}
