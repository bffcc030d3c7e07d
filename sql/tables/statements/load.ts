import { constants } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { workingDirectory } from '../../../driver/process/launch.ts';
import { childPath, type FileStatus, isLocal, nameOf, parentOf } from '../../../storage/file-system.ts';
import { listInputFiles } from '../../../storage/input-files.ts';
import { fieldsOf, formatOf, nameText, tableIn } from '../../catalog/entries.ts';
import { folderOfSpec, matcherOf, valuesOfSpec } from '../../catalog/partitions.ts';
import { freshName, isWithin } from '../../catalog/store/layout.ts';
import { Staging } from '../../catalog/store/staging.ts';
import type { Warehouse } from '../../catalog/store/warehouse.ts';
import { SqlError, unsupported } from '../../errors.ts';
import type { CommandParser } from '../../session/command.ts';
import { folderOfTable } from '../table-files.ts';
import { commitFiles } from '../writing.ts';
import { partitionSpec } from './clauses.ts';

/** One file of another format would make the whole table unreadable. */
async function checkFormat(
  warehouse: Warehouse,
  { path, size }: FileStatus,
  format: string,
  table: string,
): Promise<void> {
  if (size === 0) return;
  let head = '';
  for await (const chunk of warehouse.fs(path).read(path, 0, 5)) head += Buffer.from(chunk).toString('latin1');
  // Text can start with these letters too.
  const found = head.startsWith('PAR1\x15')
    ? 'parquet'
    : head.startsWith('ORC') && (format === 'orc' || /[^\t-\r -~]/.test(head))
      ? 'orc'
      : 'text';
  const wanted = format === 'parquet' || format === 'orc' ? format : 'text';
  if (found === wanted || (wanted === 'parquet' && head.startsWith('PAR1'))) return;
  const advice =
    found === 'text'
      ? "Make the table with ROW FORMAT DELIMITED FIELDS TERMINATED BY '…'"
      : `Make the table with STORED AS ${found.toUpperCase()}`;
  throw new SqlError(
    'LOAD_DATA_FORMAT_MISMATCH',
    `${path} is ${found}, and ${table} is stored as ${wanted}. LOAD DATA converts nothing. ${advice}, or use INSERT.`,
  );
}

async function copy(warehouse: Warehouse, from: string, to: string): Promise<void> {
  await warehouse.fs(to).makeFolder(parentOf(to));
  if (isLocal(from) && isLocal(to)) await copyFile(from, to, constants.COPYFILE_FICLONE);
  else await warehouse.fs(to).write(to, warehouse.fs(from).read(from, 0));
}

/** LOCAL copies. Without it the files are moved: they are deleted once the table has them. */
export const loadData: CommandParser = (cursor) => {
  if (!cursor.accept('LOAD DATA')) return undefined;
  const local = cursor.expect('LOCAL INPATH', 'INPATH') === 'LOCAL INPATH';
  const path = cursor.string();
  const overwrite = cursor.expect('OVERWRITE INTO TABLE', 'INTO TABLE').startsWith('OVERWRITE');
  const [parts, spec = []] = [cursor.qualifiedName(), partitionSpec(cursor)];

  return async (session) => {
    const { catalog, zone } = session;
    const { warehouse } = catalog;
    const id = catalog.tableName(parts);
    const table = tableIn(await warehouse.state(), id);
    const root = folderOfTable(warehouse, table);
    if (table.buckets)
      throw unsupported('LOAD DATA into a table with buckets. Load another table, and INSERT from that');
    const { partitioning } = fieldsOf(table);
    const partition = folderOfSpec(spec, partitioning, zone);
    const sources = await listInputFiles(
      [local && !/^\w+:/.test(path) ? `file:${path.replaceAll('%', '%25')}` : path],
      workingDirectory(),
      session.settings,
    );
    if (sources.length === 0) throw new SqlError('LOAD_DATA_PATH_NOT_EXISTS', `${path} has no files in it.`);
    for (const source of sources) {
      if (!local && isWithin(source.path, root))
        throw new SqlError('INVALID_LOCATION', `${source.path} is in ${nameText(id)} already.`);
      await checkFormat(warehouse, source, formatOf(table), nameText(id));
    }

    await Staging.use(warehouse, root, async (staging) => {
      const files = sources.map((source) => (partition ? `${partition}/` : '') + freshName(nameOf(source.path)));
      for (const [index, source] of sources.entries())
        await copy(warehouse, source.path, childPath(staging.folder, files[index]));
      const replaces = overwrite ? matcherOf(valuesOfSpec(spec, partitioning, zone), partitioning, zone) : undefined;
      await commitFiles(session, id, table, staging, { files, replaces, partition });
    });
    if (!local) for (const source of sources) await warehouse.fs(source.path).remove(source.path);
  };
};
