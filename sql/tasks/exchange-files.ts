/** Rows cross a shuffle as Parquet files, cut into pieces that are ordinary records. */
import { randomUUID } from 'node:crypto';
import { appendFileSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { taskHost } from '../../core/shared/task-host.ts';
import { readRange } from '../../core/shuffle/files.ts';
import { MB } from '../../protocol/units.ts';
import { duckLiteral, duckString } from '../runtime/duck-sql.ts';
import { BIGINT, type DataType } from '../types/data-type.ts';
import type { Engine } from './engine.ts';

/** A file's first piece is marked. */
export type Piece = [first: boolean, bytes: Uint8Array];

const PIECE_BYTES = 4 * MB;
const OPTIONS = 'FORMAT parquet, COMPRESSION lz4_raw, DICTIONARY_SIZE_LIMIT 0';

/** Broadcast exchanges that this thread has on disk, for the stage's next task. */
const shared = new Map<string, { folder: string; files: string[] }>();

function* piecesOf(file: string): Generator<Piece> {
  let first = true;
  for (const bytes of readRange(file, 0, statSync(file).size, PIECE_BYTES)) {
    yield [first, bytes];
    first = false;
  }
  rmSync(file);
}

/** The files that COPY made in a folder for each partition, in the order written. */
const partitionedFiles = (path: string) =>
  readdirSync(path).flatMap((folder) =>
    readdirSync(join(path, folder))
      .sort((a, b) => a.length - b.length || (a < b ? -1 : 1))
      .map((name) => ({ partition: Number(folder.slice('part='.length)), file: join(path, folder, name) })),
  );

/** With several partitions, the query's column `part` routes each row. `rows` is by partition. */
export async function writeExchange(
  query: string,
  partitions: number,
  engine: Engine,
): Promise<{ rows: number[]; records: Iterable<[number, Piece]> }> {
  const path = taskHost().scratchFile();
  const total = await engine.run(
    `COPY (${query}) TO ${duckString(path)} (${OPTIONS}${partitions > 1 ? ', PARTITION_BY (part)' : ''})`,
  );
  const rows = new Array<number>(partitions).fill(0);
  if (total === 0) return { rows, records: [] };

  const files = partitions > 1 ? partitionedFiles(path) : [{ partition: 0, file: path }];
  if (files.length === 1) rows[files[0].partition] = total;
  else {
    const footers = `SELECT num_rows FROM parquet_file_metadata([${files.map(({ file }) => duckPath(file)).join(', ')}])`;
    const counts = [...(await engine.whole(footers, [BIGINT]))].flatMap(({ columns }) => columns[0]);
    for (const [i, { partition }] of files.entries()) rows[partition] += Number(counts[i]);
  }
  function* records(): Generator<[number, Piece]> {
    for (const { partition, file } of files) for (const piece of piecesOf(file)) yield [partition, piece];
  }
  return { rows, records: records() };
}

function save(records: Iterable<unknown>, folder: string): string[] {
  mkdirSync(folder, { recursive: true });
  const files: string[] = [];
  for (const [, [first, bytes]] of records as Iterable<[number, Piece]>) {
    if (first) files.push(join(folder, `${files.length}.parquet`));
    appendFileSync(files[files.length - 1], bytes);
  }
  return files;
}

/** DuckDB reads `*`, `?` and `[` in a path as a pattern. */
export const duckPath = (path: string): string => duckString(path.replace(/[*?[]/g, '[$&]'));

/** A query over the records. With `sharedAs`, they are fetched only once on this thread. */
export function readExchange(records: Iterable<unknown>, types: DataType[], sharedAs?: string): string {
  const host = taskHost();
  let files = sharedAs === undefined ? save(records, host.scratchFile()) : shared.get(sharedAs)?.files;
  if (!files) {
    const folder = join(host.scratchDir, `sql-broadcast-${randomUUID()}`);
    try {
      shared.set(sharedAs as string, { folder, files: (files = save(records, folder)) });
    } catch (error) {
      rmSync(folder, { recursive: true, force: true });
      throw error;
    }
  }
  if (files.length > 0)
    return `SELECT * FROM read_parquet([${files.map(duckPath).join(', ')}], hive_partitioning = false)`;
  return `SELECT ${types.map((type, i) => `${duckLiteral(null, type)} AS f${i}`).join(', ') || 'true'} WHERE false`;
}

/** Deletes the shared exchanges that the task that is starting does not read. */
export function keepOnly(ids: (string | undefined)[]): void {
  for (const [id, { folder }] of shared) {
    if (ids.includes(id)) continue;
    shared.delete(id);
    rmSync(folder, { recursive: true, force: true });
  }
}
