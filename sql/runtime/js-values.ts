/** Values as users see them: in collected rows, in RDDs, and in their functions. */
import { inspect } from 'node:util';
import { SqlError } from '../errors.ts';
import { widerType } from '../types/coercion.ts';
import {
  arrayOf,
  BIGINT,
  BINARY,
  BOOLEAN,
  type DataType,
  DOUBLE,
  type Field,
  isFloating,
  isIntegral,
  mapOf,
  STRING,
  structOf,
  TIMESTAMP,
  typeSql,
  VOID,
} from '../types/data-type.ts';
import type { Batch, Value } from '../types/value.ts';
import { decimalText, divide, exactOf, fitsIntegral, shortestFloat, toDecimal } from './numbers.ts';
import { parseValue } from './parse-value.ts';
import { bufferOf, valueText } from './text-of-value.ts';

const MILLIS_PER_DAY = 86_400_000;
/** Any number of this many digits is given back by a double. */
const EXACT_DIGITS = 15;

export type Row = Record<string, unknown>;

const nullable =
  <T>(convert: (value: T) => unknown) =>
  (value: Value): unknown =>
    value === null ? null : convert(value as T);

function objectMaker(fields: Field[]): (at: (index: number) => Value) => Row {
  const converters = fields.map(({ type }) => toJs(type));
  if (fields.some(({ name }) => name === '__proto__'))
    return (at) => Object.fromEntries(fields.map(({ name }, i) => [name, converters[i](at(i))]));
  return (at) => {
    const row: Row = {};
    for (let i = 0; i < fields.length; i++) row[fields[i].name] = converters[i](at(i));
    return row;
  };
}

export function toJs(type: DataType): (value: Value) => unknown {
  switch (type.kind) {
    case 'bigint':
      return nullable((value: bigint) => (Number.isSafeInteger(Number(value)) ? Number(value) : value));
    case 'float':
      return nullable(shortestFloat);
    case 'decimal':
      return nullable((value: bigint) => {
        const text = decimalText(value, type.scale);
        return String(value).replace(/^-|0+$/g, '').length <= EXACT_DIGITS ? Number(text) : text;
      });
    case 'binary':
      return nullable(bufferOf);
    case 'date':
      return nullable((days: number) => new Date(days * MILLIS_PER_DAY));
    case 'timestamp':
    case 'timestamp_ntz':
      return nullable((micros: bigint) => new Date(Number(divide(micros, 1000n, 'floor'))));
    case 'time':
    case 'interval':
    case 'year-month':
    case 'day-time':
      return nullable((value: Value) => valueText(value, type, 'UTC'));
    case 'array': {
      const element = toJs(type.element);
      return nullable((items: Value[]) => items.map(element));
    }
    case 'map': {
      const [key, value] = [toJs(type.key), toJs(type.value)];
      return nullable((entries: Value[][]) => new Map(entries.map((entry) => [key(entry[0]), value(entry[1])])));
    }
    case 'struct': {
      const make = objectMaker(type.fields);
      return nullable((values: Value[]) => make((i) => values[i]));
    }
    default:
      return (value) => value;
  }
}

export function objectsOf({ length, columns }: Batch, fields: Field[]): Row[] {
  const make = objectMaker(fields);
  return Array.from({ length }, (_, row) => make((i) => columns[i][row]));
}

/** Undefined for a value that is not of the type. */
function converter(type: DataType, zone: string, what: string): (value: unknown) => Value | undefined {
  if (type.kind === 'array') {
    const element = fromJs(type.element, zone, `${what}: an element`);
    return (value) =>
      Array.isArray(value) || value instanceof Set ? Array.from(value, (item) => element(item)) : undefined;
  }
  if (type.kind === 'map') {
    const [key, item] = [fromJs(type.key, zone, `${what}: a key`), fromJs(type.value, zone, `${what}: a value`)];
    return (value) =>
      typeof value === 'object'
        ? (value instanceof Map ? [...value] : Object.entries(value as object)).map(([k, v]) => [key(k), item(v)])
        : undefined;
  }
  if (type.kind === 'struct') {
    const fields = type.fields.map(({ name, type: inner }) => fromJs(inner, zone, `${what}: \`${name}\``));
    return (value) => {
      if (typeof value !== 'object' || (Array.isArray(value) && value.length !== fields.length)) return undefined;
      return fields.map((field, i) => field(Array.isArray(value) ? value[i] : (value as Row)[type.fields[i].name]));
    };
  }
  return (value) => {
    if (typeof value === 'string') return parseValue(value, type, zone);
    if (typeof value === 'boolean')
      return type.kind === 'boolean' ? value : type.kind === 'string' ? String(value) : undefined;
    if (value instanceof Uint8Array) return type.kind === 'binary' ? value : undefined;
    if (value instanceof Date) {
      if (Number.isNaN(value.getTime())) return undefined;
      if (type.kind === 'date') return Math.floor(value.getTime() / MILLIS_PER_DAY);
      return type.kind.startsWith('timestamp') ? BigInt(value.getTime()) * 1000n : undefined;
    }
    if (typeof value !== 'number' && typeof value !== 'bigint') return undefined;
    if (isFloating(type)) return Number(value);
    if (type.kind === 'string') return String(value);
    if (type.kind === 'decimal')
      return Number.isFinite(Number(value)) ? toDecimal(exactOf(value, DOUBLE), type) : undefined;
    if (!isIntegral(type) || !Number.isInteger(Number(value)) || !fitsIntegral(BigInt(value), type)) return undefined;
    return type.kind === 'bigint' ? BigInt(value) : Number(value);
  };
}

/** `what` names the value, for the error if it is not of the type. */
export function fromJs(type: DataType, zone: string, what: string): (value: unknown) => Value {
  const convert = converter(type, zone, what);
  return (value) => {
    const converted = value === null || value === undefined ? null : convert(value);
    if (converted !== undefined) return converted;
    throw new SqlError(
      'VALUE_NOT_OF_TYPE',
      `${what} must be ${typeSql(type)}, but is ${inspect(value, { depth: 1, maxStringLength: 80 })}.`,
    );
  };
}

/** The type that holds both. Structs take the fields of both. */
export function mergedType(a: DataType, b: DataType, conflict: (a: DataType, b: DataType) => DataType): DataType {
  if (a.kind === 'array' && b.kind === 'array') return arrayOf(mergedType(a.element, b.element, conflict));
  if (a.kind !== 'struct' || b.kind !== 'struct') return widerType(a, b, false) ?? conflict(a, b);
  const types = new Map(a.fields.map(({ name, type }) => [name, type]));
  for (const { name, type } of b.fields) types.set(name, mergedType(types.get(name) ?? VOID, type, conflict));
  return structOf([...types].map(([name, type]) => ({ name, type })));
}

/** The type that holds all the values. Whole numbers are BIGINT, and others DOUBLE. */
export function inferType(values: Iterable<unknown>): DataType {
  const conflict = (a: DataType, b: DataType): never => {
    throw new SqlError(
      'CANNOT_MERGE_TYPE',
      `One column has both ${typeSql(a)} and ${typeSql(b)} values. Give a schema.`,
    );
  };
  let type = VOID;
  for (const value of values) type = mergedType(type, typeOf(value), conflict);
  return type;
}

function typeOf(value: unknown): DataType {
  if (value === null || value === undefined) return VOID;
  if (typeof value === 'string') return STRING;
  if (typeof value === 'boolean') return BOOLEAN;
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return BIGINT;
  if (typeof value === 'number') return DOUBLE;
  if (value instanceof Date) return TIMESTAMP;
  if (value instanceof Uint8Array) return BINARY;
  if (Array.isArray(value) || value instanceof Set) return arrayOf(inferType(value));
  if (value instanceof Map) return mapOf(inferType(value.keys()), inferType(value.values()));
  if (typeof value === 'object')
    return structOf(Object.entries(value).map(([name, inner]) => ({ name, type: typeOf(inner) })));
  throw new SqlError('CANNOT_INFER_TYPE', `SQL has no type for ${inspect(value)}.`);
}
