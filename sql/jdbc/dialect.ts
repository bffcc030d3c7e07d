/** What differs between kinds of database. */
import type { DataType, Field } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import type { Server } from './url.ts';

/** A value as a driver gives or takes it. What JavaScript would round travels as text. */
export type Raw = null | string | number | Buffer;

export interface Statement {
  text: string;
  values: Raw[];
}

export interface RemoteColumn {
  name: string;
  /** Spark's type for it. */
  type: DataType;
  /** How to read its raw values, where `type` does not say. */
  form?: 'time-of-day' | 'year' | 'money' | 'bits' | 'geometry';
  /** Which comparisons the database answers as Spark would on the values read. `text` may match more, by collation. */
  compares?: 'all' | 'equality' | 'text';
  /** Whether a value that is not NULL in the database can be read as NULL. */
  hidesNulls?: boolean;
}

export interface Connection {
  /** Runs one statement. Those with values are prepared once. */
  run(text: string, values?: Raw[]): Promise<Raw[][]>;
  /** The columns of a query that gives no rows. */
  describe(text: string): Promise<RemoteColumn[]>;
  /** Holds about one page in memory. */
  stream(statement: Statement, pageRows: number, columns: RemoteColumn[]): AsyncIterable<Raw[][]>;
  close(): Promise<void>;
}

export interface Dialect {
  connect(address: Server['hosts'][number], server: Server, zone: string): Promise<Connection>;
  quote(name: string): string;
  /** What a name without quotes stands for. */
  fold(name: string): string;
  /** Where the `position`th value goes, counted from 1. */
  parameter(position: number, type: DataType): string;
  /** What stands for the column, whose name is quoted, in a comparison with `values`. */
  operand(name: string, column: RemoteColumn, values: Value[]): string;
  /** For CREATE TABLE. Undefined if the database has no such type. */
  columnType(type: DataType, options: { key: boolean; tableOptions: string }): string | undefined;
  /** What follows an INSERT to make it update the rows that are there. All the names are quoted. */
  onConflict(keys: string[], others: string[]): string;
  /** The columns of each primary or unique key, the primary one first. `table` is quoted. */
  uniqueKeys(connection: Connection, table: string): Promise<string[][]>;
  /** Puts `staging` in the place of `table` in one step. Both are names in parts, in one schema. */
  replaceTable(connection: Connection, table: string[], staging: string[]): Promise<void>;
  /** The statement that sets the level, such as READ COMMITTED, for the session. */
  isolation(level: string): string;
  isMissingTable(code: string | undefined): boolean;
  /** Whether it can store NaN and the infinities, and timestamps with an offset. */
  hasSpecialFloats: boolean;
  hasOffsets: boolean;
}

export const quoteName = (dialect: Dialect, parts: string[]): string => parts.map(dialect.quote).join('.');

/** As Spark reads a decimal with too many digits: it gives up the fraction's first. */
export function boundedDecimal(precision: number, scale: number): DataType {
  if (scale < 0) return { kind: 'decimal', precision: Math.min(38, precision - scale), scale: 0 };
  const digits = Math.max(precision, scale);
  return { kind: 'decimal', precision: Math.min(digits, 38), scale: Math.max(0, scale - Math.max(0, digits - 38)) };
}

export const fieldOf = ({ name, type }: RemoteColumn): Field => ({ name, type });

/** Groups rows of a key's name and one of its columns. */
export function groupKeys(rows: [key: Raw, column: Raw][]): string[][] {
  const keys = new Map<string, string[]>();
  for (const [key, column] of rows) keys.set(String(key), [...(keys.get(String(key)) ?? []), String(column)]);
  return [...keys.values()];
}
