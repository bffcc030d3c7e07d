/** What a Parquet file says of itself: its columns, and the place and the bounds of each row group. */
import { type ColumnMetaData, parquetMetadata, parquetSchema, type SchemaTree } from 'hyparquet';
import { messageOf } from '../../../protocol/errors.ts';
import type { Settings } from '../../../protocol/settings/settings.ts';
import type { FileStatus } from '../../../storage/file-system.ts';
import { SqlError } from '../../errors.ts';
import { parseType } from '../../parser/parse.ts';
import {
  arrayOf,
  type DataType,
  decimal,
  type Field,
  MAX_PRECISION,
  mapOf,
  type SimpleKind,
  structOf,
} from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { readBytes } from '../local-copy.ts';
import type { Extent } from '../pruning.ts';
import { SPARK_SCHEMA_KEY } from './spark-schema.ts';

export interface ColumnChunk extends Extent {
  bytes: number;
  nulls?: number;
  distinct?: number;
}

export interface RowGroup {
  firstRow: number;
  rows: number;
  start: number;
  length: number;
  /** By the lower-case name of a top-level column. */
  columns: Map<string, ColumnChunk>;
}

export interface Footer {
  fields: Field[];
  /** With its length and the mark after it. */
  bytes: number;
  groups: RowGroup[];
}

const TAIL_BYTES = 8;
const MAX_CACHED = 4096;
const PHYSICAL: Record<string, SimpleKind> = {
  BOOLEAN: 'boolean',
  INT32: 'int',
  INT64: 'bigint',
  INT96: 'timestamp',
  FLOAT: 'float',
  DOUBLE: 'double',
};
const ANNOTATED: Record<string, SimpleKind> = {
  UTF8: 'string',
  STRING: 'string',
  ENUM: 'string',
  JSON: 'string',
  UUID: 'string',
  DATE: 'date',
  NULL: 'void',
  FLOAT16: 'float',
  TIMESTAMP_MILLIS: 'timestamp',
  TIMESTAMP_MICROS: 'timestamp',
  INT_8: 'tinyint',
  INT_16: 'smallint',
  UINT_8: 'smallint',
  UINT_16: 'int',
  UINT_32: 'bigint',
};

const cache = new Map<string, Promise<Footer>>();

function typeOf(node: SchemaTree, asElement = false): DataType {
  const { element, children } = node;
  const logical = element.logical_type;
  const mark =
    logical?.type === 'INTEGER'
      ? `${logical.isSigned ? '' : 'U'}INT_${logical.bitWidth}`
      : (logical?.type ?? element.converted_type ?? '');
  if (element.repetition_type === 'REPEATED' && !asElement) return arrayOf(typeOf(node, true));
  if (mark.startsWith('MAP')) return mapOf(typeOf(children[0].children[0]), typeOf(children[0].children[1]));
  if (mark === 'LIST') {
    // Old writers put the element itself where the standard has a group around it.
    const [repeated] = children;
    const isWrapper = repeated.children.length === 1 && !/^array$|_tuple$/.test(repeated.element.name);
    return arrayOf(isWrapper ? typeOf(repeated.children[0]) : typeOf(repeated, true));
  }
  if (children.length > 0)
    return structOf(children.map((child) => ({ name: child.element.name, type: typeOf(child) })));
  if (logical?.type === 'TIMESTAMP') return { kind: logical.isAdjustedToUTC ? 'timestamp' : 'timestamp_ntz' };
  if (mark.startsWith('TIME_') || mark === 'TIME') return { kind: 'time', precision: 6 };
  if (mark === 'UINT_64') return decimal(20, 0);
  if (mark !== 'DECIMAL') return { kind: ANNOTATED[mark] ?? PHYSICAL[element.type ?? ''] ?? 'binary' };
  const { precision = 0, scale = 0 } = logical?.type === 'DECIMAL' ? logical : element;
  if (precision > MAX_PRECISION) throw new Error(`its column ${element.name} has more than ${MAX_PRECISION} digits`);
  return decimal(precision, scale);
}

/** Spark stores an interval as an integer, and says so only in its own copy of the schema. */
function withIntervals(fields: Field[], sparkSchema: string | undefined): Field[] {
  const spark: { name: string; type: unknown }[] = sparkSchema ? JSON.parse(sparkSchema).fields : [];
  return fields.map((field) => {
    const { type } = spark.find(({ name }) => name === field.name) ?? {};
    return typeof type === 'string' && type.startsWith('interval ') ? { ...field, type: parseType(type) } : field;
  });
}

/** Undefined where the bound cannot be trusted to be exact, or to be in our order. */
function boundOf(raw: unknown, type: DataType, chunk: ColumnMetaData): Value | undefined {
  if (type.kind === 'decimal')
    return typeof raw === 'number' && type.precision <= 15 ? BigInt(Math.round(raw * 10 ** type.scale)) : undefined;
  if (type.kind === 'string')
    return typeof raw === 'string' && chunk.type === 'BYTE_ARRAY' && !raw.includes('\ufffd') ? raw : undefined;
  if (type.kind === 'bigint' || type.kind.startsWith('timestamp'))
    return typeof raw === 'bigint' && chunk.type === 'INT64' ? raw : undefined;
  return ['int', 'smallint', 'tinyint', 'date'].includes(type.kind) && typeof raw === 'number' ? raw : undefined;
}

function parse(bytes: Buffer): Footer {
  const metadata = parquetMetadata(Uint8Array.from(bytes).buffer, {
    parsers: {
      dateFromDays: (days) => days,
      timestampFromMilliseconds: (millis) => millis * 1000n,
      timestampFromMicroseconds: (micros) => micros,
      timestampFromNanoseconds: () => undefined,
    },
  });
  const columns = parquetSchema(metadata).children;
  const own = columns.map((child) => ({ name: child.element.name, type: typeOf(child) }));
  let firstRow = 0;
  const groups = metadata.row_groups.map((group): RowGroup => {
    const rows = Number(group.num_rows);
    const chunks = new Map<string, ColumnChunk>();
    let [start, end] = [Infinity, 0];
    for (const { meta_data: chunk } of group.columns) {
      if (!chunk) continue;
      const [name] = chunk.path_in_schema;
      const place = own.findIndex((field) => field.name === name);
      const { type } = own[place];
      const size = Number(chunk.total_compressed_size);
      const offset = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
      [start, end] = [Math.min(start, offset), Math.max(end, offset + size)];
      const isPlain =
        columns[place].children.length === 0 &&
        type.kind !== 'array' &&
        (type.kind !== 'decimal' || columns[place].element.converted_type === 'DECIMAL');
      const { min_value, max_value, null_count, distinct_count } = (isPlain && chunk.statistics) || {};
      const nulls = null_count === undefined ? undefined : Number(null_count);
      chunks.set(name.toLowerCase(), {
        bytes: size + (chunks.get(name.toLowerCase())?.bytes ?? 0),
        min: boundOf(min_value, type, chunk),
        max: boundOf(max_value, type, chunk),
        hasNulls: nulls !== 0,
        hasValues: nulls !== rows,
        nulls,
        distinct: distinct_count ? Number(distinct_count) : undefined,
      });
    }
    firstRow += rows;
    return { firstRow: firstRow - rows, rows, start, length: end - start, columns: chunks };
  });
  const sparkSchema = metadata.key_value_metadata?.find(({ key }) => key === SPARK_SCHEMA_KEY)?.value;
  return {
    fields: withIntervals(own, sparkSchema),
    bytes: bytes.length,
    groups: groups.filter(({ rows }) => rows > 0),
  };
}

async function load({ path, size }: FileStatus, settings: Settings): Promise<Footer> {
  const unreadable = (why: string) =>
    new SqlError('CANNOT_READ_FILE_FOOTER', `${path} cannot be read as Parquet: ${why}.`);
  const tail = await readBytes(path, Math.max(0, size - TAIL_BYTES), TAIL_BYTES, settings);
  const length = tail.toString('latin1', 4) === 'PAR1' ? tail.readUInt32LE() + TAIL_BYTES : Infinity;
  if (length > size) throw unreadable('it is in another format, or has been cut short');
  const bytes = await readBytes(path, size - length, length, settings);
  try {
    return parse(bytes);
  } catch (error) {
    throw unreadable(messageOf(error));
  }
}

export function footerOf(file: FileStatus, settings: Settings): Promise<Footer> {
  const key = `${file.size} ${file.modifiedAt} ${file.path}`;
  let footer = cache.get(key);
  if (!footer) {
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(key, (footer = load(file, settings)));
    footer.catch(() => cache.delete(key));
  }
  return footer;
}
