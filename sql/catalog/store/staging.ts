import { messageOf, SpindleError } from '../../../protocol/errors.ts';
import { childPath, nameOf, parentOf } from '../../../storage/file-system.ts';
import { freshName, relativeTo, STAGING_PREFIX, type Tree } from './layout.ts';
import { uniqueId } from './versions.ts';
import type { Transaction, Warehouse } from './warehouse.ts';

/** After this long, a staging folder is taken to be a killed application's. */
const ABANDONED_AFTER_MS = 7 * 24 * 3600 * 1000;

/** New files for a table, out of readers' sight until a transaction publishes them. */
export class Staging {
  readonly folder: string;

  private constructor(
    private readonly warehouse: Warehouse,
    readonly table: string,
  ) {
    this.folder = childPath(table, STAGING_PREFIX + uniqueId());
  }

  /** Lends `work` a staging folder inside the folder `table`, and deletes whatever it did not publish. */
  static async use<T>(warehouse: Warehouse, table: string, work: (staging: Staging) => Promise<T>): Promise<T> {
    const staging = new Staging(warehouse, table);
    const fs = warehouse.fs(table);
    const isNew = !(await fs.status(table));
    await fs.makeFolder(staging.folder).catch((cause) => {
      throw new SpindleError('OUTPUT_NOT_WRITABLE', `Cannot write in ${table}: ${messageOf(cause)}`, { cause });
    });
    let failed = true;
    try {
      const result = await work(staging);
      failed = false;
      return result;
    } finally {
      await staging.abandon(failed && isNew).catch(() => {});
    }
  }

  /** `files` are in the staging folder, and keep their partition folders. */
  async publish(transaction: Transaction, files: readonly string[]): Promise<void> {
    const fs = this.warehouse.fs(this.table);
    for (const file of files) {
      if (!(await fs.status(file)))
        throw new SpindleError('OUTPUT_LOST', `${file} was deleted before it could be added to its table.`);
      const target = childPath(this.table, relativeTo(this.folder, file));
      transaction.move(file, childPath(parentOf(target), freshName(nameOf(target))));
    }
    transaction.remove(this.folder);
  }

  /** Files that a commit still has to move are not ours to delete. */
  private async abandon(withTable: boolean): Promise<void> {
    const { warehouse } = this;
    const fs = warehouse.fs(this.table);
    const { pending } = await warehouse.state();
    if (pending.some(({ removals }) => removals.includes(warehouse.locationOf(this.folder)))) return;
    await fs.remove(this.folder);
    if (withTable) await fs.removeIfEmpty(this.table);
  }
}

/** Removes the tree's files, and the folders that are then empty. Its root stays. */
export function clear(transaction: Transaction, tree: Tree): void {
  for (const { path } of tree.files) transaction.remove(path);
  for (const { path, modifiedAt } of tree.staging)
    if (modifiedAt < Date.now() - ABANDONED_AFTER_MS) transaction.remove(path);
  for (const path of tree.folders.slice(0, -1)) transaction.removeIfEmpty(path);
}
