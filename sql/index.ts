/** `spindle/sql`. Each export is a promise to keep it. */
import { noteSqlLoaded } from '../protocol/runtime.ts';

noteSqlLoaded();

export type { SchemaField } from './api/actions.ts';
export { Column, type ColumnOrName, type ColumnOrValue, Window, type WindowSpec } from './api/column.ts';
export { DataFrame } from './api/data-frame.ts';
export { type Aggregator, functions } from './api/functions.ts';
export type { GroupedData } from './api/grouped-data.ts';
export type { DataFrameReader } from './api/reader.ts';
export { SparkSession, type SparkSessionBuilder } from './api/spark-session.ts';
export type { DataFrameWriter } from './api/writer.ts';
export type { Row } from './runtime/js-values.ts';
