/**
 * How types and values are written for DuckDB. A struct's fields are `f0`, `f1`…, since Spark's may repeat and are
 * matched by position. A map is a list of such structs, and intervals and times are integers.
 */
import { BIGINT, type DataType, INT, structOf } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import { decimalText } from './numbers.ts';
import { bufferOf } from './text-of-value.ts';

export const tupleOf = (types: DataType[]): DataType => structOf(types.map((type, i) => ({ name: `f${i}`, type })));

/** The type that holds a value of `type`, in its outermost layer. */
export function storedAs(type: DataType): DataType {
  switch (type.kind) {
    case 'void':
    case 'year-month':
      return INT;
    case 'day-time':
    case 'time':
      return BIGINT;
    case 'interval':
      return tupleOf([INT, INT, BIGINT]);
    case 'map':
      return { kind: 'array', element: tupleOf([type.key, type.value]) };
    case 'struct':
      return type.fields.length > 0 ? type : tupleOf([INT]); // DuckDB has no empty struct
    default:
      return type;
  }
}

const NAMES: Record<string, string> = { string: 'VARCHAR', binary: 'BLOB', timestamp_ntz: 'TIMESTAMP' };

export function duckType(of: DataType): string {
  const type = storedAs(of);
  if (type.kind === 'decimal') return `DECIMAL(${type.precision},${type.scale})`;
  if (type.kind === 'array') return `${duckType(type.element)}[]`;
  if (type.kind === 'struct')
    return `STRUCT(${type.fields.map((field, i) => `f${i} ${duckType(field.type)}`).join(', ')})`;
  return NAMES[type.kind] ?? type.kind.toUpperCase();
}

export const duckCast = (sql: string, type: DataType): string => `CAST(${sql} AS ${duckType(type)})`;
export const duckName = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const duckStruct = (fields: string[]): string =>
  `{${(fields.length > 0 ? fields : ['NULL::INT']).map((field, i) => `f${i}: ${field}`).join(', ')}}`;

export function duckString(text: string): string {
  const quoted = `'${text.toWellFormed().replaceAll("'", "''")}'`;
  return quoted.includes('\0') ? `(${quoted.replaceAll('\0', "' || chr(0) || '")})` : quoted;
}

/** Fails the query when it is reached, with `[code] message`. */
export const duckError = (code: string, message: string): string => `error(${duckString(`[${code}] ${message}`)})`;

export function duckLiteral(value: Value, of: DataType): string {
  if (value === null) return duckCast('NULL', of);
  const type = storedAs(of);
  switch (type.kind) {
    case 'boolean':
      return String(value);
    case 'string':
      return duckCast(duckString(value as string), type);
    case 'binary':
      return `unhex('${bufferOf(value as Uint8Array).toString('hex')}')`;
    case 'decimal':
      return duckCast(`'${decimalText(value as bigint, type.scale)}'`, type);
    case 'date':
      return `(DATE '1970-01-01' + ${duckLiteral(value, INT)})`;
    case 'timestamp':
    case 'timestamp_ntz':
      return `make_timestamp(${duckLiteral(value, BIGINT)})`;
    case 'array':
      return duckCast(`[${(value as Value[]).map((item) => duckLiteral(item, type.element)).join(', ')}]`, type);
    case 'struct':
      return duckStruct(type.fields.map((field, i) => duckLiteral((value as Value[])[i] ?? null, field.type)));
    default:
      return duckCast(`'${Object.is(value, -0) ? '-0' : value}'`, type);
  }
}
