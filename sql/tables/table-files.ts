/** The steps of a transaction that concern one table's files. */
import { childPath, nameOf } from '../../storage/file-system.ts';
import { nameText, removeRelation, type TableName, tableIn } from '../catalog/entries.ts';
import { folderOf } from '../catalog/partitions.ts';
import type { CatalogState, Table } from '../catalog/store/format.ts';
import { freshName, isHidden, relativeTo } from '../catalog/store/layout.ts';
import { clear } from '../catalog/store/staging.ts';
import { uniqueId } from '../catalog/store/versions.ts';
import type { Transaction, Warehouse } from '../catalog/store/warehouse.ts';
import { SqlError, unsupported } from '../errors.ts';

export function folderOfTable(warehouse: Warehouse, table: Table): string {
  if (table.location === undefined) throw unsupported(`this for ${table.name}, a table in another database`);
  return warehouse.pathOf(table.location);
}

/** The table as it is now, if it is still the one that files were written for. Its files are about to change. */
export function revised(state: CatalogState, id: TableName, seen: Table): Table {
  const table = tableIn(state, id);
  if (table.id !== seen.id || table.location !== seen.location)
    throw new SqlError(
      'CONCURRENT_TABLE_CHANGE',
      `Another application replaced ${nameText(id)} while this one was writing to it. Nothing was written.`,
    );
  table.revision = uniqueId();
  table.statistics = undefined;
  return table;
}

/** Removes the files in each partition folder that `matches`. Gives the folders that had any. */
export async function removeFiles(
  transaction: Transaction,
  root: string,
  matches: (folder: string) => boolean = () => true,
): Promise<string[]> {
  const tree = await transaction.list(root);
  if (tree.files[0]?.path === root)
    throw new SqlError('INVALID_LOCATION', `${root} is a file, so its table can only be read.`);
  const files = tree.files.filter(({ path }) => matches(folderOf(relativeTo(root, path))));
  clear(transaction, { ...tree, files });
  const visible = files.map(({ path }) => relativeTo(root, path)).filter((path) => !isHidden(path));
  return [...new Set(visible.map(folderOf))];
}

/** An external table leaves its files. */
export async function dropTable(
  transaction: Transaction,
  warehouse: Warehouse,
  id: TableName,
  table: Table,
): Promise<void> {
  removeRelation(transaction.state, id);
  if (!table.managed) return;
  await removeFiles(transaction, folderOfTable(warehouse, table));
  transaction.removeIfEmpty(folderOfTable(warehouse, table));
}

/** A managed table must not adopt files, since dropping it would delete them. */
export async function checkVacant(transaction: Transaction, folder: string, id: TableName): Promise<void> {
  const { files } = await transaction.list(folder);
  if (files.some(({ path }) => !isHidden(relativeTo(folder, path))))
    throw new SqlError(
      'LOCATION_ALREADY_EXISTS',
      `${folder}, where ${nameText(id)} would be kept, has files in it. Move them away, or name it as the LOCATION of an external table.`,
    );
}

export async function moveFiles(transaction: Transaction, from: string, to: string): Promise<void> {
  const tree = await transaction.list(from);
  for (const { path } of tree.files) {
    const within = relativeTo(from, path);
    if (!isHidden(within))
      transaction.move(path, childPath(to, within.slice(0, -nameOf(path).length) + freshName(nameOf(path))));
  }
  clear(transaction, { ...tree, files: tree.files.filter(({ path }) => isHidden(relativeTo(from, path))) });
  transaction.removeIfEmpty(from);
}
