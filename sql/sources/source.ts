/** What the planner asks of anything that rows are read from or written to. */
import type { DataChunk } from '@duckdb/node-bindings';
import type { RddNode } from '../../driver/rdd/lineage.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import type { FileStatus } from '../../storage/file-system.ts';
import type { DataType, Field } from '../types/data-type.ts';
import type { Batch, Value } from '../types/value.ts';

/** A condition that a source may use to read less. The engine tests every row again. Values are never null. */
export type Filter =
  | { op: '=' | '<' | '<=' | '>' | '>='; field: string; value: Value }
  | { op: 'in'; field: string; values: Value[] }
  | { op: 'isnull' | 'isnotnull'; field: string }
  | { op: 'and' | 'or'; left: Filter; right: Filter }
  | { op: 'not'; filter: Filter };

export interface ColumnStatistics {
  distinct?: number;
  nulls?: number;
  /** For numbers, dates and timestamps: the value as a number, and a decimal's with its scale applied. */
  min?: number;
  max?: number;
  /** The mean size of a value. */
  bytes?: number;
}

export interface Statistics {
  rows: number;
  /** By the field's name. */
  columns?: Record<string, ColumnStatistics>;
}

export interface ScanRequest {
  /** Some of the source's own, in its order. Perhaps none: then only the number of rows matters. */
  fields: Field[];
  filters: Filter[];
  /** No partition need give more rows than this. */
  limit?: number;
  /** The tasks that can run at once. */
  parallelism: number;
  settings: Settings;
}

/** What a task lends to a source or a sink. */
export interface TaskTools {
  /** The session's, with what SET has changed. */
  settings: Settings;
  zone: string;
  /** Gives the batches to DuckDB. The result is a query with the columns `f0`, `f1`… */
  load(batches: Iterable<Batch> | AsyncIterable<Batch>, types: DataType[]): Promise<string>;
  /** The rows of a DuckDB query whose columns have these types. */
  batches(query: string, types: DataType[]): AsyncIterable<Batch>;
  /** The same two, with DuckDB's own chunks. Each function fills an empty chunk and sets its size. */
  loadChunks(fills: AsyncIterable<(chunk: DataChunk) => void>, types: DataType[]): Promise<string>;
  chunks(query: string): AsyncIterable<DataChunk>;
  /** Gives the number of rows that it wrote. */
  run(statement: string): Promise<number>;
  /** Adds to a count, and the driver warns of the total: "3 " + `what`. */
  count(what: string, amount?: number): void;
}

/**
 * Runs in a task, so it must be exported from sql/task-code.ts. Gives a DuckDB query with a column `f0`, `f1`… for each
 * of `fields`. `part` is plain data.
 */
export type PartReader<Part = never> = (part: Part, fields: Field[], tools: TaskTools) => Promise<string>;

export interface Scan<Part = unknown> {
  /** A task for each. */
  parts: Part[];
  read(part: Part, fields: Field[], tools: TaskTools, records: Iterable<unknown>): Promise<string>;
  /** If set, `records` is the partition of this RDD that has the part's index. */
  parent?: RddNode;
  hosts?(part: Part): string[];
  /** If set, part n holds the rows whose Murmur3 hash of these fields, modulo the number of parts, is n. */
  bucketedBy?: string[];
  /** For EXPLAIN: the files that are left after pruning, say. */
  details?: string;
}

export interface Source {
  /** For EXPLAIN and the pages. No passwords. */
  name: string;
  fields: Field[];
  /** For files: one more field that a scan can ask for, with the URL of each row's file. */
  pathField?: Field;
  /** Without them, the source is taken to be large. */
  statistics?: Statistics;
  scan(request: ScanRequest): Promise<Scan>;
}

/** Runs in a task, so it must be exported from sql/task-code.ts. `query` has the columns `f0`, `f1`… */
export type PartWriter<Target = never, Result = unknown> = (
  target: Target,
  query: string,
  fields: Field[],
  tools: TaskTools,
) => Promise<Result>;

/** Names are in lower case. */
export type Options = Readonly<Record<string, string>>;

/** The bytes of a file that one task reads. It owns the records that start in them. */
export interface FileRange {
  path: string;
  size: number;
  start: number;
  length: number;
}

/** What is wanted of some files. `all` is their schema, and `fields` some of that. */
export interface FileRequest {
  fields: Field[];
  all: Field[];
  filters: Filter[];
  limit?: number;
  options: Options;
}

/** What a format knows of some files from their footers. */
export interface FileIndex {
  statistics: Statistics;
  /** The smallest ranges that can be read alone and may have wanted rows, in order, with the bytes that each costs. */
  pieces(path: string, request: FileRequest): (FileRange & { cost: number })[];
  /** One range for a run of pieces. */
  join(pieces: FileRange[]): FileRange;
}

/** What working out a schema may use. */
export interface InferenceTools {
  settings: Settings;
  zone: string;
  warn(message: string): void;
  /** Calls the format's `survey` for every range of the files, in tasks if they are large. */
  survey(options: Options): Promise<unknown[]>;
}

/** A format of files. Listing, partition folders, splitting and commits are the same for all, and done elsewhere. */
export interface FileFormat {
  /** With its dot, and any compression: `.snappy.orc`. */
  suffix(options: Options): string;
  splits(path: string, options: Options): boolean;
  /** On the driver. */
  infer(files: FileStatus[], options: Options, settings: Settings, tools: InferenceTools): Promise<Field[]>;
  survey?(range: FileRange, options: Options, tools: Pick<TaskTools, 'settings' | 'zone'>): Promise<unknown>;
  /** On the driver, before any task runs: throws if the files are not what the options say, or gives better options. */
  check?(files: FileStatus[], options: Options, settings: Settings): Promise<Options>;
  index?(files: FileStatus[], fields: Field[], settings: Settings): Promise<FileIndex>;
  /** In a task. The result is as a PartReader's. */
  read(range: FileRange, request: FileRequest, tools: TaskTools): Promise<string>;
  /** In a task. Writes the rows of `query` to a new local file. */
  write(file: string, query: string, fields: Field[], options: Options, tools: TaskTools): Promise<void>;
}
