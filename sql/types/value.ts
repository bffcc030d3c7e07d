/**
 * How a SQL value is held in JavaScript inside the engine. The form is exact, and means nothing without its type.
 *
 * | Type | Value |
 * | --- | --- |
 * | any, when NULL | `null` |
 * | boolean, string | `boolean`, `string` |
 * | tinyint, smallint, int, float, double | `number` |
 * | bigint | `bigint` |
 * | decimal | `bigint`, unscaled: 1.50 as decimal(3,2) is `150n` |
 * | binary | `Uint8Array` |
 * | date | `number` of days since 1970-01-01, proleptic Gregorian |
 * | timestamp, timestamp_ntz | `bigint` of microseconds since 1970-01-01 00:00 (UTC, or on the wall clock) |
 * | time | `bigint` of microseconds since midnight |
 * | year-month interval | `number` of months |
 * | day-time interval | `bigint` of microseconds |
 * | interval | `[months, days, microseconds]` |
 * | array | its elements |
 * | map | its `[key, value]` entries |
 * | struct | its fields' values, in order |
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Value[];

/** Rows held by column: `columns[c][r]`. The length stands apart, because a batch may have no columns. */
export interface Batch {
  length: number;
  columns: Value[][];
}
