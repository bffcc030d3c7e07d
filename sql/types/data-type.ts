/** Spark's data types, as plain data: they travel to tasks and into the catalog as they are. */

export type IntegralKind = 'tinyint' | 'smallint' | 'int' | 'bigint';
export type SimpleKind =
  | IntegralKind
  | 'void'
  | 'boolean'
  | 'float'
  | 'double'
  | 'string'
  | 'binary'
  | 'date'
  | 'timestamp'
  | 'timestamp_ntz'
  /** Months, days and microseconds together. */
  | 'interval';

export type YearMonthUnit = 'year' | 'month';
export type DayTimeUnit = 'day' | 'hour' | 'minute' | 'second';

export interface DecimalType {
  kind: 'decimal';
  precision: number;
  scale: number;
}
export interface ArrayType {
  kind: 'array';
  element: DataType;
}
export interface MapType {
  kind: 'map';
  key: DataType;
  value: DataType;
}
export interface StructType {
  kind: 'struct';
  fields: Field[];
}

export type DataType =
  | { kind: SimpleKind }
  | DecimalType
  | { kind: 'time'; precision: number }
  | { kind: 'year-month'; from: YearMonthUnit; to: YearMonthUnit }
  | { kind: 'day-time'; from: DayTimeUnit; to: DayTimeUnit }
  | ArrayType
  | MapType
  | StructType;

export interface Field {
  name: string;
  type: DataType;
  /** True if absent. */
  nullable?: boolean;
  comment?: string;
  /** For a string that is stored as CHAR(n). */
  charLength?: number;
}

export const VOID: DataType = { kind: 'void' };
export const BOOLEAN: DataType = { kind: 'boolean' };
export const TINYINT: DataType = { kind: 'tinyint' };
export const SMALLINT: DataType = { kind: 'smallint' };
export const INT: DataType = { kind: 'int' };
export const BIGINT: DataType = { kind: 'bigint' };
export const FLOAT: DataType = { kind: 'float' };
export const DOUBLE: DataType = { kind: 'double' };
export const STRING: DataType = { kind: 'string' };
export const BINARY: DataType = { kind: 'binary' };
export const DATE: DataType = { kind: 'date' };
export const TIMESTAMP: DataType = { kind: 'timestamp' };
export const TIMESTAMP_NTZ: DataType = { kind: 'timestamp_ntz' };
export const TIME: DataType = { kind: 'time', precision: 6 };
export const INTERVAL: DataType = { kind: 'interval' };
export const YEAR_MONTH: DataType = { kind: 'year-month', from: 'year', to: 'month' };
export const DAY_TIME: DataType = { kind: 'day-time', from: 'day', to: 'second' };

export const MAX_PRECISION = 38;

export const decimal = (precision: number, scale: number): DecimalType => ({ kind: 'decimal', precision, scale });
export const arrayOf = (element: DataType): ArrayType => ({ kind: 'array', element });
export const mapOf = (key: DataType, value: DataType): MapType => ({ kind: 'map', key, value });
export const structOf = (fields: Field[]): StructType => ({ kind: 'struct', fields });

export const isIntegral = ({ kind }: DataType): boolean =>
  kind === 'int' || kind === 'bigint' || kind === 'smallint' || kind === 'tinyint';
export const isFloating = ({ kind }: DataType): boolean => kind === 'double' || kind === 'float';
export const isNumeric = (type: DataType): boolean => isIntegral(type) || isFloating(type) || type.kind === 'decimal';
export const isTimestamp = ({ kind }: DataType): boolean => kind === 'timestamp' || kind === 'timestamp_ntz';
export const isDatetime = (type: DataType): boolean => type.kind === 'date' || isTimestamp(type);
export const isNested = ({ kind }: DataType): boolean => kind === 'array' || kind === 'map' || kind === 'struct';

/** Whether `test` holds for the type or for any type inside it. */
export function containsType(type: DataType, test: (type: DataType) => boolean): boolean {
  if (test(type)) return true;
  if (type.kind === 'array') return containsType(type.element, test);
  if (type.kind === 'map') return containsType(type.key, test) || containsType(type.value, test);
  return type.kind === 'struct' && type.fields.some((field) => containsType(field.type, test));
}

/** The type as Spark's `typeof` and DESCRIBE write it: `array<decimal(10,2)>`. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'time':
      return `time(${type.precision})`;
    case 'year-month':
    case 'day-time':
      return type.from === type.to ? `interval ${type.from}` : `interval ${type.from} to ${type.to}`;
    case 'array':
      return `array<${typeName(type.element)}>`;
    case 'map':
      return `map<${typeName(type.key)},${typeName(type.value)}>`;
    case 'struct':
      return `struct<${type.fields.map((field) => `${field.name}:${typeName(field.type)}`).join(',')}>`;
    default:
      return type.kind;
  }
}

export const quoteIfNeeded = (name: string): string =>
  /^[A-Za-z_]\w*$/.test(name) ? name : `\`${name.replaceAll('`', '``')}\``;

/** The type as SQL text that parses back to it: `STRUCT<a: INT>`. */
export function typeSql(type: DataType): string {
  switch (type.kind) {
    case 'array':
      return `ARRAY<${typeSql(type.element)}>`;
    case 'map':
      return `MAP<${typeSql(type.key)}, ${typeSql(type.value)}>`;
    case 'struct':
      return `STRUCT<${type.fields.map((field) => `${quoteIfNeeded(field.name)}: ${typeSql(field.type)}`).join(', ')}>`;
    default:
      return typeName(type).toUpperCase();
  }
}

/** Nullability and comments do not count. */
export const sameType = (a: DataType, b: DataType): boolean => a === b || typeName(a) === typeName(b);
