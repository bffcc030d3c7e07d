/**
 * The catalog's versions, each in a numbered folder. There are no locks, so a killed writer holds nobody up: version
 * n + 1 belongs to whoever first renames a folder to that name.
 *
 * Old versions are deleted, lowest first. That frees their numbers, so a writer prepares n + 1 inside folder n, and
 * checks afterwards that n is still there: n is gone, with all inside it, before the number n + 1 can be free again.
 */
import { randomBytes } from 'node:crypto';
import { open } from 'node:fs/promises';
import { SpindleError } from '../../../protocol/errors.ts';
import { childPath, type FileSystem, isLocal, nameOf } from '../../../storage/file-system.ts';
import { type CatalogState, emptyCatalog, parseCatalog } from './format.ts';

/** No table can have a name with a hyphen. */
export const CATALOG_FOLDER = '_spindle-catalog';
const FILE = 'catalog.json';
const KEPT_VERSIONS = 10;
const LISTING_ATTEMPTS = 20;

export interface Version {
  /** 0 until something has been stored. */
  number: number;
  state: CatalogState;
}

export const uniqueId = (): string => randomBytes(8).toString('hex');

export class Versions {
  private readonly folder: string;

  constructor(
    private readonly fs: FileSystem,
    warehouse: string,
  ) {
    this.folder = childPath(warehouse, CATALOG_FOLDER);
  }

  async latest(): Promise<Version> {
    for (;;) {
      const number = await this.latestNumber();
      if (number === 0) return { number, state: emptyCatalog() };
      const path = childPath(this.folderOf(number), FILE);
      const chunks: Uint8Array[] = [];
      try {
        for await (const chunk of this.fs.read(path, 0)) chunks.push(chunk);
      } catch (error) {
        if ((await this.latestNumber()) === number) throw error;
        continue;
      }
      return { number, state: parseCatalog(Buffer.concat(chunks).toString(), path) };
    }
  }

  async latestNumber(): Promise<number> {
    return (await this.numbers()).at(-1) ?? 0;
  }

  /** Stores the version after `base`. False if another writer was first. */
  async append(base: number, state: CatalogState): Promise<boolean> {
    // The first version brings the catalog's folder with it, and that is never deleted.
    const draft = base === 0 ? `${this.folder}-${uniqueId()}` : childPath(this.folderOf(base), uniqueId());
    const target = base === 0 ? this.folder : this.folderOf(base + 1);
    const file = childPath(base === 0 ? childPath(draft, nameOf(this.folderOf(1))) : draft, FILE);
    try {
      await this.fs.write(file, [Buffer.from(`${JSON.stringify(state, undefined, 1)}\n`)]);
      if (isLocal(file)) await flush(file);
      if (base > 0 && !(await this.fs.status(childPath(this.folderOf(base), FILE))))
        throw new Error(`${this.folderOf(base)} has been deleted`);
      await this.fs.rename(draft, target);
    } catch (error) {
      await this.fs.remove(draft).catch(() => {});
      if ((await this.latestNumber()) > base) return false;
      throw error;
    }
    // What cannot be deleted now is deleted by a later writer.
    await this.deleteBefore(base + 2 - KEPT_VERSIONS).catch(() => {});
    return true;
  }

  private async deleteBefore(first: number): Promise<void> {
    for (const number of await this.numbers()) if (number < first) await this.fs.remove(this.folderOf(number));
  }

  private async numbers(): Promise<number[]> {
    if (!(await this.fs.status(this.folder))) return [];
    // A listing that writers overtake can miss every version.
    for (let attempt = 0; attempt < LISTING_ATTEMPTS; attempt++) {
      const names = (await this.fs.list(this.folder)).map(({ path }) => nameOf(path));
      const numbers = names.filter((name) => /^\d+$/.test(name)).map(Number);
      if (numbers.length > 0) return numbers.sort((a, b) => a - b);
    }
    const message = `The catalog ${this.folder} has no versions. Restore it, or delete that folder to start with no tables.`;
    throw new SpindleError('CORRUPT_CATALOG', message);
  }

  private folderOf(number: number): string {
    return childPath(this.folder, String(number).padStart(10, '0'));
  }
}

/** Or a power cut could leave the rename on disk without the content. */
async function flush(path: string): Promise<void> {
  const file = await open(path, 'r');
  await file.sync().finally(() => file.close());
}
