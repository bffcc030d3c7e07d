/** Puts rows into tables. They are written out of sight, and one commit adds them and takes out what they replace. */
import { childPath } from '../../storage/file-system.ts';
import {
  addRelation,
  alreadyExists,
  fieldsOf,
  findRelation,
  formatOf,
  nameText,
  type TableName,
  tableIn,
} from '../catalog/entries.ts';
import { folderOf, matcherOf, type PartitionSpec, valuesOfFolder, valuesOfSpec } from '../catalog/partitions.ts';
import type { Table } from '../catalog/store/format.ts';
import { Staging } from '../catalog/store/staging.ts';
import { SqlError } from '../errors.ts';
import { partitionPath } from '../files/partition-folders.ts';
import { type SaveMode, writeFiles } from '../files/write.ts';
import type { Query } from '../parser/syntax.ts';
import type { Named } from '../plan/plan.ts';
import type { Session } from '../session/session.ts';
import type { Options } from '../sources/source.ts';
import { type Assignment, assign } from './assignment.ts';
import { type Definition, newTable, storedColumn, withInferredColumns } from './definition.ts';
import { checkVacant, dropTable, folderOfTable, removeFiles, revised } from './table-files.ts';

const saveToDatabase = async (session: Session, rows: Named, options: Options, mode: SaveMode) =>
  (await import('../jdbc/save.ts')).saveJdbc(session, rows, options, mode);

/** Gives the files' paths within the staging folder. */
async function stage(session: Session, rows: Named, table: Table, { folder }: Staging): Promise<string[]> {
  const { options, partitionBy, buckets } = table;
  const files = await writeFiles(session, rows, { format: formatOf(table), options, partitionBy, buckets, folder });
  return files.map(({ path }) => path);
}

/** Writes `files` of a staging folder into the table. With `replaces`, the partition folders that it matches lose theirs. */
export async function commitFiles(
  session: Session,
  id: TableName,
  seen: Table,
  staging: Staging,
  { files, replaces, partition }: { files: string[]; replaces?: (folder: string) => boolean; partition?: string },
): Promise<void> {
  await session.catalog.warehouse.update(async (transaction) => {
    const table = revised(transaction.state, id, seen);
    if (replaces) await removeFiles(transaction, staging.table, replaces);
    table.partitions = table.partitions.filter((folder) => !replaces?.(folder) && folder !== partition);
    if (partition && files.length === 0) table.partitions.push(partition);
    await staging.publish(
      transaction,
      files.map((file) => childPath(staging.folder, file)),
    );
  });
  session.refreshCaches();
}

export interface Insertion extends Omit<Assignment, 'constants'> {
  overwrite: boolean;
  partition?: PartitionSpec;
  /** Does nothing if the partition has files. */
  ifAbsent?: boolean;
  overwriteMode?: string;
}

export async function insertRows(session: Session, id: TableName, insertion: Insertion): Promise<void> {
  const { catalog, zone, settings } = session;
  const { warehouse } = catalog;
  const table = tableIn(await warehouse.state(), id);
  const { partitioning } = fieldsOf(table);
  const fixed = valuesOfSpec(insertion.partition ?? [], partitioning, zone);
  const constants = new Map(
    fixed.flatMap((value, index) => (value === undefined ? [] : [[partitioning[index].name, value] as const])),
  );
  const rows = await assign(session, table.columns, nameText(id), { ...insertion, constants });
  if (table.provider === 'jdbc')
    return saveToDatabase(
      session,
      rows,
      { truncate: 'true', ...table.options },
      insertion.overwrite ? 'overwrite' : 'append',
    );

  const named = matcherOf(fixed, partitioning, zone);
  if (insertion.ifAbsent && (await catalog.list(id))?.files.some(({ within }) => named(folderOf(within)))) return;
  const partition =
    fixed.length > 0 && fixed.every((value) => value !== undefined)
      ? partitionPath(partitioning, fixed, zone)
      : undefined;
  const mode =
    insertion.overwriteMode ??
    table.options.partitionoverwritemode ??
    settings.get('spark.sql.sources.partitionOverwriteMode');
  // Hive's tables lose only the partitions that get new rows.
  const isDynamic =
    constants.size < partitioning.length && (table.provider === 'hive' || mode.toLowerCase() === 'dynamic');

  await Staging.use(warehouse, folderOfTable(warehouse, table), async (staging) => {
    const files = await stage(session, rows, table, staging);
    const written = new Set(files.map(folderOf));
    const isWritten = (folder: string) => {
      const values = valuesOfFolder(folder, partitioning, zone);
      return values !== undefined && written.has(partitionPath(partitioning, values, zone));
    };
    await commitFiles(session, id, table, staging, {
      files,
      partition,
      replaces: insertion.overwrite ? (isDynamic ? isWritten : named) : undefined,
    });
  });
}

/** A table that is made from a query appears with its rows, or not at all, and one that it replaces stays until then. */
export async function createTable(
  session: Session,
  id: TableName,
  given: Definition,
  mode: Exclude<SaveMode, 'append'>,
  query?: Query,
): Promise<void> {
  const { warehouse } = session.catalog;
  const proceeds = (existing: { kind: string } | undefined) => {
    if (existing && (mode === 'errorifexists' || (mode === 'overwrite' && existing.kind === 'view')))
      throw alreadyExists(id);
    return !existing || mode === 'overwrite';
  };
  if (!proceeds(findRelation(await warehouse.state(), id))) return;

  const rows = query && (await session.analyze(query));
  if (rows && given.provider === 'jdbc') await saveToDatabase(session, rows, given.options, mode);
  const columns = rows?.columns.map(({ name, column }) => storedColumn({ name, type: column.type })) ?? given.columns;
  const table = await newTable(session, id, await withInferredColumns(session, { ...given, columns }));

  const commit = (staging?: Staging, files: string[] = []) =>
    warehouse.update(async (transaction) => {
      const old = findRelation(transaction.state, id);
      if (!proceeds(old)) return;
      const inherits = old?.kind === 'table' && old.managed && old.location === table.location;
      if (old?.kind === 'table') await dropTable(transaction, warehouse, id, old);
      addRelation(transaction.state, id, table);
      if (!staging) return;
      if (!inherits && mode === 'overwrite' && !table.managed) await removeFiles(transaction, staging.table);
      else if (!inherits) await checkVacant(transaction, staging.table, id);
      await staging.publish(
        transaction,
        files.map((file) => childPath(staging.folder, file)),
      );
    });

  if (table.location === undefined || (!rows && !table.managed)) await commit();
  else
    await Staging.use(warehouse, folderOfTable(warehouse, table), async (staging) =>
      commit(staging, rows && (await stage(session, rows, table, staging))),
    );
  session.refreshCaches();
}

/** What `df.write` says of a table. */
export interface TableOutput {
  name: string[];
  mode: SaveMode;
  format?: string;
  options: Options;
  partitionBy: string[];
  buckets?: { count: number; columns: string[]; sortBy?: string[] };
}

export async function saveAsTable(session: Session, query: Query, output: TableOutput): Promise<void> {
  const { mode, format, options, partitionBy, buckets } = output;
  const id = session.catalog.tableName(output.name);
  const provider = format?.toLowerCase() ?? 'parquet';
  const storedAs = provider === 'hive' ? (options.fileformat?.toLowerCase() ?? 'textfile') : undefined;
  const definition: Definition = {
    provider,
    storedAs,
    options,
    partitionBy,
    buckets: buckets && { sortBy: [], ...buckets },
    columns: [],
    properties: {},
  };
  if (mode !== 'append') return createTable(session, id, definition, mode, query);

  if (!findRelation(await session.catalog.warehouse.state(), id)) {
    try {
      return await createTable(session, id, definition, 'errorifexists', query);
    } catch (error) {
      // Another application made it meanwhile.
      if (!(error instanceof SqlError) || error.code !== 'TABLE_OR_VIEW_ALREADY_EXISTS') throw error;
    }
  }
  const table = tableIn(await session.catalog.warehouse.state(), id);
  const textOf = (names: string[]) => names.join(', ').toLowerCase() || 'nothing';
  const bucketText = (spec: TableOutput['buckets']) => (spec ? `${spec.count} on ${textOf(spec.columns)}` : 'none');
  const conflict = [
    format &&
      provider !== table.provider &&
      provider !== formatOf(table) &&
      `the format ${formatOf(table)}, not ${provider}`,
    partitionBy.length > 0 &&
      textOf(partitionBy) !== textOf(table.partitionBy) &&
      `partitions by ${textOf(table.partitionBy)}, not by ${textOf(partitionBy)}`,
    buckets &&
      bucketText(buckets) !== bucketText(table.buckets) &&
      `as its buckets ${bucketText(table.buckets)}, not ${bucketText(buckets)}`,
  ].find(Boolean);
  if (conflict)
    throw new SqlError('TABLE_DEFINITION_MISMATCH', `Cannot append to ${nameText(id)}: it has ${conflict}.`);
  const given = (await session.analyze(query)).columns.map(({ name }) => name);
  for (const { name } of table.columns)
    if (!given.some((each) => each.toLowerCase() === name.toLowerCase()))
      throw new SqlError(
        'INSERT_COLUMN_ARITY_MISMATCH.NOT_ENOUGH_DATA_COLUMNS',
        `Cannot append to ${nameText(id)}: the rows have no column ${name}.`,
      );
  await insertRows(session, id, { query, targets: given, overwrite: false });
}
