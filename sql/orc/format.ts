import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { taskHost } from '../../core/shared/task-host.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { MB } from '../../protocol/units.ts';
import { fileSystemOf } from '../../storage/file-system.ts';
import type { WritableCompression } from '../../storage/formats/orc/compression.ts';
import { OrcFile } from '../../storage/formats/orc/read/file.ts';
import { type OrcColumn, withDescendants } from '../../storage/formats/orc/schema.ts';
import type { Bound, ColumnSummary } from '../../storage/formats/orc/statistics.ts';
import { encodeOrc } from '../../storage/formats/orc/write/file.ts';
import { SqlError } from '../errors.ts';
import { type Extent, mayMatch } from '../files/pruning.ts';
import { duckLiteral } from '../runtime/duck-sql.ts';
import { mergedType } from '../runtime/js-values.ts';
import type { FileFormat, FileRange, FileRequest, Options } from '../sources/source.ts';
import { type DataType, isIntegral, type StructType, sameType, structOf, typeSql } from '../types/data-type.ts';
import { converted, placeOf } from './evolution.ts';
import { fieldsOf, orcTypeOf, typeOf } from './types.ts';

const FILES_AT_ONCE = 16;
/** Half of ORC's default: a task holds a stripe in memory, and a stripe is the least that a task can read. */
const STRIPE_BYTES = 32 * MB;
/** Decoding a value costs about as much as reading this many bytes, however well it is compressed. */
const BYTES_PER_VALUE = 2;
const CODECS: WritableCompression[] = ['zstd', 'snappy', 'zlib', 'lz4', 'brotli', 'none'];

/** A run of stripes. The zone is the driver's, so that all tasks agree. */
interface OrcRange extends FileRange {
  timeZone: string;
}

const processZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

function codecOf(options: Options): WritableCompression {
  const name = (options.compression ?? options['orc.compress'] ?? 'zstd').toLowerCase().replace('uncompressed', 'none');
  const codec = CODECS.find((each) => each === name);
  if (!codec) throw new SqlError('CODEC_NOT_AVAILABLE', `ORC is written with ${CODECS.join(', ')}, but not ${name}.`);
  return codec;
}

function open({ path, size }: { path: string; size: number }, settings: Settings): Promise<OrcFile> {
  async function read(start: number, length: number) {
    const bytes = Buffer.allocUnsafe(length);
    let filled = 0;
    for await (const chunk of fileSystemOf(path, settings).read(path, start, length)) {
      bytes.set(chunk, filled);
      filled += chunk.length;
    }
    return bytes.subarray(0, filled);
  }
  return OrcFile.open({ name: path, size, read });
}

async function inGroups<T, R>(items: T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (let start = 0; start < items.length; start += FILES_AT_ONCE)
    results.push(...(await Promise.all(items.slice(start, start + FILES_AT_ONCE).map(work))));
  return results;
}

const columnFor = ({ schema }: OrcFile, { all }: FileRequest, name: string): OrcColumn | undefined =>
  schema.children[placeOf(schema.names, all, name)];

function extentOf({ values, hasNull, range }: ColumnSummary, type: DataType): Extent {
  const known = { hasNulls: hasNull, hasValues: values > 0 };
  if (!range || !(isIntegral(type) || type.kind === 'date' || type.kind === 'string')) return known;
  const boundValue = (bound: Bound) =>
    typeof bound !== 'number' ? Buffer.from(bound).toString() : type.kind === 'bigint' ? BigInt(bound) : bound;
  return { ...known, min: boundValue(range.min), max: boundValue(range.max) };
}

export const orcFormat: FileFormat = {
  suffix: (options) => `${codecOf(options) === 'none' ? '' : `.${codecOf(options)}`}.orc`,
  splits: () => true,

  async infer(files, options, settings) {
    const conflict = (a: DataType, b: DataType): never => {
      throw new SqlError('CANNOT_MERGE_SCHEMAS', `A column is ${typeSql(a)} in one file and ${typeSql(b)} in another.`);
    };
    const chosen = options.mergeschema?.toLowerCase() === 'true' ? files : files.slice(0, 1);
    const schemas = await inGroups(chosen, async (file) => structOf(fieldsOf((await open(file, settings)).schema)));
    if (schemas.length === 0)
      throw new SqlError('UNABLE_TO_INFER_SCHEMA', 'The ORC files are all empty, so they have no schema. Give one.');
    return schemas.reduce((a, b) => mergedType(a, b, conflict) as StructType).fields;
  },

  async index(files, _fields, settings) {
    const opened = await inGroups(files, async (status) => {
      const file = await open(status, settings);
      return [status.path, { size: status.size, file, summaries: await file.summaries() }] as const;
    });
    const byPath = new Map(opened);
    return {
      statistics: { rows: opened.reduce((total, [, { file }]) => total + file.rows, 0) },
      pieces(path, request) {
        const { size, file, summaries } = byPath.get(path) as (typeof opened)[number][1];
        const wanted = request.fields
          .flatMap(({ name }) => columnFor(file, request, name) ?? [])
          .flatMap(withDescendants).length;
        const share = (wanted + 1) / withDescendants(file.schema).length;
        return file.stripes.flatMap(
          ({ offset, indexLength, dataLength, rows }, index): (OrcRange & { cost: number })[] => {
            const extents = (name: string) => {
              const [column, field] = [columnFor(file, request, name), request.all.find((each) => each.name === name)];
              const summary = column && summaries[index][column.id];
              // The bounds of a char have its padding.
              return summary && field && column.kind !== 'char' && sameType(typeOf(column), field.type)
                ? extentOf(summary, field.type)
                : undefined;
            };
            if (!request.filters.every((filter) => mayMatch(filter, extents))) return [];
            const cost = dataLength * share + rows * wanted * BYTES_PER_VALUE;
            return [{ path, size, start: offset, length: indexLength + dataLength + 1, cost, timeZone: processZone() }];
          },
        );
      },
      join(pieces) {
        const last = pieces[pieces.length - 1];
        return { ...pieces[0], length: last.start + last.length - pieces[0].start };
      },
    };
  },

  async read(range, request, tools) {
    const { loadColumns, BATCH_ROWS } = await import('./vectors.ts');
    const { path, start, length, timeZone } = range as OrcRange;
    const file = await open(range, tools.settings);
    const found = request.fields.map(({ name }) => columnFor(file, request, name));
    const columns = [...new Set(found.filter((column) => column !== undefined))];
    const cells = request.fields.map(({ name, type }, index) => {
      const column = found[index];
      const value = column
        ? converted(`stored.f${columns.indexOf(column)}`, typeOf(column), type, `In ${path}, \`${name}\``)
        : duckLiteral(null, type);
      return `${value} AS f${index}`;
    });
    async function* batches() {
      let left = request.filters.length > 0 ? Infinity : (request.limit ?? Infinity);
      for (const stripe of file.stripes.filter(({ offset }) => offset >= start && offset < start + length)) {
        for (const batch of await file.read(stripe, { columns, timeZone, batchRows: BATCH_ROWS })) {
          taskHost().metrics.inputRecords += batch.length;
          yield batch;
          if ((left -= batch.length) <= 0) return;
        }
      }
    }
    return `SELECT ${cells.join(', ') || 'true'} FROM (${await loadColumns(batches(), columns.map(typeOf), tools)}) stored`;
  },

  async write(file, query, fields, options, tools) {
    const { columnsOf } = await import('./vectors.ts');
    const stripeBytes = Number(options['orc.stripe.size'] ?? STRIPE_BYTES);
    if (!(stripeBytes > 0))
      throw new SqlError('INVALID_OPTIONS', 'The option orc.stripe.size must be a number of bytes.');
    const settings = { compression: codecOf(options), timeZone: processZone(), stripeBytes };
    const batches = columnsOf(
      query,
      fields.map(({ type }) => type),
      tools,
    );
    await pipeline(encodeOrc(orcTypeOf(structOf(fields)), batches, settings), createWriteStream(file));
  },
};
