import { taskHost } from '../../../core/shared/task-host.ts';
import type { Settings } from '../../../protocol/settings/settings.ts';
import { type FileStatus, isLocal } from '../../../storage/file-system.ts';
import { SqlError } from '../../errors.ts';
import { duckName, duckString } from '../../runtime/duck-sql.ts';
import { mergedType } from '../../runtime/js-values.ts';
import type { ColumnStatistics, FileFormat, FileRange, Options } from '../../sources/source.ts';
import { duckPath } from '../../tasks/exchange-files.ts';
import {
  type DataType,
  type Field,
  isIntegral,
  type StructType,
  sameType,
  structOf,
  typeSql,
} from '../../types/data-type.ts';
import { copySpans } from '../local-copy.ts';
import { mayMatch } from '../pruning.ts';
import { fieldsFromFile, toFile } from './conversion.ts';
import type { ColumnChunk, Footer } from './footer.ts';
import { SPARK_SCHEMA_KEY, sparkJson } from './spark-schema.ts';

/** A run of row groups. */
interface ParquetRange extends FileRange {
  rows: [from: number, to: number];
  fileRows: number;
  stored: Field[];
  footerBytes: number;
}

const FOOTERS_AT_ONCE = 16;
/** Decoding a value costs about as much as reading this many bytes, however well it is compressed. */
const BYTES_PER_ROW = 2;
const CODECS: Record<string, string> = {
  snappy: '.snappy',
  zstd: '.zstd',
  gzip: '.gz',
  lz4_raw: '.lz4raw',
  uncompressed: '',
  none: '',
};

function codecOf({ compression = 'snappy' }: Options): string {
  if (Object.hasOwn(CODECS, compression.toLowerCase())) return compression.toLowerCase();
  throw new SqlError(
    'CODEC_NOT_AVAILABLE',
    `Parquet is written with ${Object.keys(CODECS).join(', ')}, but not ${compression}.`,
  );
}

async function footersOf(files: FileStatus[], settings: Settings): Promise<Footer[]> {
  const { footerOf } = await import('./footer.ts');
  const footers: Footer[] = [];
  for (let start = 0; start < files.length; start += FOOTERS_AT_ONCE)
    footers.push(
      ...(await Promise.all(files.slice(start, start + FOOTERS_AT_ONCE).map((file) => footerOf(file, settings)))),
    );
  return footers;
}

function columnStatistics(type: DataType, chunks: (ColumnChunk | undefined)[]): ColumnStatistics {
  const numbers = (values: unknown[]) =>
    values.every((value) => typeof value === 'number' || typeof value === 'bigint') ? values.map(Number) : [];
  const bounds = numbers(chunks.flatMap((chunk) => (chunk?.hasValues === false ? [] : [chunk?.min, chunk?.max])));
  if (bounds.length === 0) {
    const counts = numbers(chunks.map((chunk) => chunk?.distinct));
    return counts.length > 0 ? { distinct: counts.reduce((a, b) => Math.max(a, b)) } : {};
  }
  const [min, max] = [bounds.reduce((a, b) => Math.min(a, b)), bounds.reduce((a, b) => Math.max(a, b))];
  const unit = type.kind === 'decimal' ? 10 ** type.scale : 1;
  return {
    min: min / unit,
    max: max / unit,
    distinct: isIntegral(type) || type.kind === 'date' || type.kind === 'decimal' ? max - min + 1 : undefined,
  };
}

export const parquetFormat: FileFormat = {
  suffix: (options) => `${CODECS[codecOf(options)]}.parquet`,
  splits: () => true,

  async infer(files, options, settings) {
    const footers = await footersOf(options.mergeschema === 'true' ? files : files.slice(0, 1), settings);
    const conflict = (a: DataType, b: DataType): never => {
      throw new SqlError('CANNOT_MERGE_SCHEMAS', `A column is ${typeSql(a)} in one file and ${typeSql(b)} in another.`);
    };
    return footers.reduce(
      (all, { fields }) => (mergedType(structOf(all), structOf(fields), conflict) as StructType).fields,
      [] as Field[],
    );
  },

  async index(files, fields, settings) {
    const footers = await footersOf(files, settings);
    const byPath = new Map(files.map((file, i) => [file.path, { size: file.size, footer: footers[i] }]));
    const groups = footers.flatMap((footer) => footer.groups);
    const columns = fields.map(({ name, type }) => [
      name,
      columnStatistics(
        type,
        groups.map((group) => group.columns.get(name.toLowerCase())),
      ),
    ]);
    return {
      statistics: { rows: groups.reduce((sum, { rows }) => sum + rows, 0), columns: Object.fromEntries(columns) },
      pieces(path, request) {
        const { size, footer } = byPath.get(path) as { size: number; footer: Footer };
        const storedAs = (name: string) =>
          footer.fields.find((field) => field.name.toLowerCase() === name.toLowerCase());
        const comparable = new Set(
          request.all.flatMap(({ name, type }) => (sameType(storedAs(name)?.type ?? structOf([]), type) ? name : [])),
        );
        const stored = request.fields.flatMap(({ name }) => storedAs(name) ?? []);
        const fileRows = footer.groups.reduce((sum, { rows }) => sum + rows, 0);
        return footer.groups.flatMap(({ firstRow, rows, start, length, columns: chunks }) => {
          if (
            !request.filters.every((filter) =>
              mayMatch(filter, (name) => (comparable.has(name) ? chunks.get(name.toLowerCase()) : undefined)),
            )
          )
            return [];
          const cost = stored.reduce(
            (sum, { name }) => sum + (chunks.get(name.toLowerCase())?.bytes ?? 0),
            rows * BYTES_PER_ROW,
          );
          return {
            path,
            size,
            start,
            length,
            cost,
            rows: [firstRow, firstRow + rows],
            fileRows,
            stored,
            footerBytes: footer.bytes,
          };
        });
      },
      join(pieces) {
        const [first, last] = [pieces[0], pieces[pieces.length - 1]] as ParquetRange[];
        return { ...first, length: last.start + last.length - first.start, rows: [first.rows[0], last.rows[1]] };
      },
    };
  },

  async read(range, { fields }, tools) {
    const { path, size, start, length, rows, fileRows, stored, footerBytes } = range as ParquetRange;
    const local = isLocal(path) ? path : taskHost().scratchFile();
    if (local !== path)
      await copySpans(
        path,
        local,
        [
          [0, 4],
          [start, length],
          [size - footerBytes, footerBytes],
        ],
        tools.settings,
      );
    taskHost().metrics.inputRecords += rows[1] - rows[0];
    const columns = fieldsFromFile('', stored, fields, path).map((column, i) => `${column} AS f${i}`);
    // DuckDB skips the row groups that a filter on the row's number rules out.
    const within =
      rows[1] - rows[0] < fileRows ? ` WHERE file_row_number >= ${rows[0]} AND file_row_number < ${rows[1]}` : '';
    return `SELECT ${columns.join(', ') || 'true'} FROM read_parquet(${duckPath(local)}, hive_partitioning = false)${within}`;
  },

  async write(file, query, fields, options, tools) {
    const columns = fields.map(({ name, type }, i) => `${toFile(`f${i}`, type)} AS ${duckName(name)}`);
    const schema = `{${duckString(SPARK_SCHEMA_KEY)}: ${duckString(JSON.stringify(sparkJson(structOf(fields))))}}`;
    const codec = codecOf(options).replace('none', 'uncompressed');
    taskHost().metrics.outputRecords += await tools.run(
      `COPY (SELECT ${columns.join(', ')} FROM (${query})) TO ${duckString(file)} (FORMAT parquet, COMPRESSION ${codec}, KV_METADATA ${schema})`,
    );
  },
};
