/** Writes a query's rows as files, and puts them in place. */
import { randomBytes, randomUUID } from 'node:crypto';
import { workingDirectory } from '../../driver/process/launch.ts';
import { removeWithUs } from '../../protocol/lifeline.ts';
import {
  childPath,
  type FileSystem,
  fileSystemOf,
  isLocal,
  nameOf,
  parentOf,
  qualify,
} from '../../storage/file-system.ts';
import { sameName, unresolved } from '../analysis/scope.ts';
import { SqlError } from '../errors.ts';
import { int } from '../plan/expressions.ts';
import type { Named, Plan } from '../plan/plan.ts';
import { withColumns } from '../plan/plans.ts';
import type { Session } from '../session/session.ts';
import type { Options } from '../sources/source.ts';
import { writePart } from '../task-code.ts';
import { isNested, typeSql } from '../types/data-type.ts';
import { formatNamed } from './formats.ts';
import type { WrittenFile } from './task.ts';

export type SaveMode = 'append' | 'overwrite' | 'ignore' | 'errorifexists';

export interface FileOutput {
  format: string;
  options: Options;
  partitionBy: string[];
  buckets?: { count: number; columns: string[]; sortBy?: string[] };
}

/** The query with its columns in the order that the writer wants, and each bucket in one partition. */
function arranged(
  session: Session,
  { plan, columns }: Named,
  { partitionBy, buckets }: FileOutput,
): Named & { ownColumns: number } {
  const twice = columns.find(({ name }, i) => columns.findIndex((other) => sameName(other.name, name)) !== i);
  if (twice)
    throw new SqlError('COLUMN_ALREADY_EXISTS', `Two columns are named \`${twice.name}\`. Rename one before saving.`);
  const named = (name: string) => {
    const found = columns.find((each) => sameName(each.name, name));
    if (!found)
      throw unresolved(
        [name],
        columns.map((each) => ({ name: each.name, value: each.column })),
      );
    return found;
  };
  const keys = partitionBy.map(named);
  const nested = keys.find(({ column }) => isNested(column.type));
  if (nested)
    throw new SqlError(
      'INVALID_PARTITION_COLUMN_DATA_TYPE',
      `\`${nested.name}\` is ${typeSql(nested.column.type)}, which cannot name a folder.`,
    );
  const own = columns.filter((each) => !keys.includes(each));
  if (own.length === 0) throw new SqlError('ALL_PARTITION_COLUMNS_NOT_ALLOWED', 'The files would have no columns.');
  if (!buckets) return { plan, columns: [...own, ...keys], ownColumns: own.length };

  const { call } = session.binder();
  const by = buckets.columns.map((name) => named(name).column);
  const placed: Plan = {
    kind: 'repartition',
    input: plan,
    by,
    partitions: buckets.count,
    shuffle: true,
    murmur3: true,
  };
  const order = (buckets.sortBy ?? []).map((name) => ({ by: named(name).column, descending: false, nullsFirst: true }));
  const added = withColumns(order.length > 0 ? { kind: 'sort', input: placed, keys: order, global: false } : placed, [
    call('pmod', call('hash', ...by), int(buckets.count)),
  ]);
  return {
    plan: added.plan,
    columns: [...own, ...keys, { name: 'bucket', column: added.columns[0] }],
    ownColumns: own.length,
  };
}

async function move(fs: FileSystem, from: string, to: string): Promise<void> {
  await fs.makeFolder(parentOf(to));
  await fs.rename(from, to);
}

/** Writes into `folder`, which must be one that no reader sees yet. Only the files of the attempts that counted are left. */
export async function writeFiles(
  session: Session,
  query: Named,
  output: FileOutput & { folder: string },
): Promise<WrittenFile[]> {
  const { folder, format } = output;
  const options =
    format.toLowerCase() === 'parquet'
      ? { compression: session.settings.get('spark.sql.parquet.compression.codec'), ...output.options }
      : output.options;
  (await formatNamed(format)).suffix(options);
  const fs = fileSystemOf(folder, session.settings);
  const attempts = childPath(folder, '_temporary');
  const { ownColumns, ...named } = arranged(session, query, output);
  await fs.makeFolder(attempts);
  try {
    const parts = await session.write(named, writePart, {
      format,
      options,
      attempts,
      job: randomUUID(),
      ownColumns,
      bucketed: output.buckets !== undefined,
    });
    for (const part of parts)
      for (const { path } of part.files) await move(fs, childPath(part.folder, path), childPath(folder, path));
    return parts.flatMap(({ files }) => files);
  } finally {
    await fs.remove(attempts);
  }
}

/** Puts the new folder in place of the old. The old one is not deleted here, and comes back if that fails. */
async function swap(fs: FileSystem, fresh: string, path: string): Promise<void> {
  if (!(await fs.status(path))) return move(fs, fresh, path);
  const old = childPath(parentOf(path), `.${nameOf(path)}.replaced-${randomBytes(6).toString('hex')}`);
  await fs.rename(path, old);
  await fs.rename(fresh, path).catch(async (error) => {
    await fs.rename(old, path);
    throw error;
  });
  await fs.remove(old);
}

/** The files are written beside `given`, so what is there stays whole, and can even be read, until they are complete. */
export async function saveFiles(
  session: Session,
  query: Named,
  given: string,
  mode: SaveMode,
  output: FileOutput,
): Promise<void> {
  const { settings } = session;
  const path = qualify(given, workingDirectory(), settings);
  const fs = fileSystemOf(path, settings);
  const exists = await fs.status(path);
  if (exists && mode === 'ignore') return;
  if (exists && mode === 'errorifexists')
    throw new SqlError(
      'PATH_ALREADY_EXISTS',
      `${path} exists. Use mode('overwrite') to replace it, or mode('append').`,
    );

  const staging = childPath(parentOf(path), `.${nameOf(path)}.spindle-${randomBytes(6).toString('hex')}`);
  const spare = isLocal(path) ? removeWithUs(staging) : undefined;
  try {
    const files = await writeFiles(session, query, { ...output, folder: staging });
    const overwrites =
      output.options.partitionoverwritemode?.toLowerCase() ?? settings.get('spark.sql.sources.partitionOverwriteMode');
    const byPartition = mode === 'overwrite' && overwrites === 'dynamic' && output.partitionBy.length > 0;
    await fs.write(childPath(staging, '_SUCCESS'), []);
    if (!exists) await fs.rename(staging, path);
    else if (mode === 'append')
      for (const file of files) await move(fs, childPath(staging, file.path), childPath(path, file.path));
    else if (!byPartition) await swap(fs, staging, path);
    else
      for (const folder of new Set(files.map((file) => parentOf(file.path))))
        await swap(fs, childPath(staging, folder), childPath(path, folder));
  } finally {
    await fs.remove(staging);
    spare?.();
  }
  session.refreshCaches();
}
