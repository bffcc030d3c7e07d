/**
 * The catalog and its tables' files, changed together. A change to files is first committed to the catalog as a list of
 * moves and removals, and then carried out. Whoever next reads or writes the catalog finishes a list that a killed
 * application left, so a table is only ever seen as it was before a change or after it.
 */
import { messageOf, SpindleError } from '../../../protocol/errors.ts';
import type { Settings } from '../../../protocol/settings/settings.ts';
import { childPath, type FileSystem, fileSystemOf, parentOf } from '../../../storage/file-system.ts';
import type { CatalogState, FileChange } from './format.ts';
import { isWithin, listTree, relativeTo, type Tree } from './layout.ts';
import { uniqueId, type Version, Versions } from './versions.ts';

/** One attempt at a change. It is made again from the start if another application commits first. */
export interface Transaction {
  /** A copy, to be changed in place. */
  state: CatalogState;
  list(folder: string, enter?: (folder: string) => boolean): Promise<Tree>;
  /** `to` must have a fresh name. */
  move(from: string, to: string): void;
  /** After the moves. */
  remove(path: string): void;
  /** After the removals. */
  removeIfEmpty(folder: string): void;
}

const MOVE_ATTEMPTS = 3;

export class Warehouse {
  private readonly versions: Versions;

  /** `root` is qualified. `wrap` lets a test stand between the warehouse and its file systems. */
  constructor(
    readonly root: string,
    private readonly settings: Settings,
    private readonly wrap = (fs: FileSystem) => fs,
  ) {
    this.versions = new Versions(this.fs(root), root);
  }

  fs(path: string): FileSystem {
    return this.wrap(fileSystemOf(path, this.settings));
  }

  /** The qualified path of a location as the catalog stores it. */
  pathOf(location: string): string {
    if (location === '') return this.root;
    return /^(\/|[a-z][a-z0-9+.-]*:\/\/)/i.test(location) ? location : childPath(this.root, location);
  }

  locationOf(path: string): string {
    return isWithin(path, this.root) ? relativeTo(this.root, path) : path;
  }

  async state(): Promise<CatalogState> {
    return (await this.versions.latest()).state;
  }

  /**
   * Runs `look`, which changes nothing, until what `mark` picks from the catalog is the same after it as before.
   * Unlike an update, it is not held up by changes to other tables.
   */
  async read<T>(mark: (state: CatalogState) => unknown, look: (transaction: Transaction) => Promise<T>): Promise<T> {
    for (;;) {
      const { transaction } = await this.begin();
      const result = await look(transaction);
      if (mark(await this.state()) === mark(transaction.state)) return result;
    }
  }

  /** All of `change` takes effect, or none. It may run more than once. */
  async update<T>(change: (transaction: Transaction) => T | Promise<T>): Promise<T> {
    for (;;) {
      const { base, transaction, files } = await this.begin();
      let result: T;
      try {
        result = await change(transaction);
      } catch (error) {
        // It may have seen files of a later version.
        if ((await this.versions.latestNumber()) === base.number) throw error;
        continue;
      }
      const changesFiles = files.moves.length + files.removals.length + files.emptied.length > 0;
      if (changesFiles) transaction.state.pending.push(files);
      else if (JSON.stringify(transaction.state) === JSON.stringify(base.state)) return result;
      if (!(await this.append(base, transaction.state))) continue;
      if (changesFiles) await this.finish(files);
      return result;
    }
  }

  private append(base: Version, state: CatalogState): Promise<boolean> {
    return this.versions.append(base.number, state).catch((cause) => {
      if (cause instanceof SpindleError) throw cause;
      const message = `Cannot write the catalog in ${this.root}: ${messageOf(cause)}. spark.sql.warehouse.dir says where it is kept.`;
      throw new SpindleError('CATALOG_NOT_WRITABLE', message, { cause });
    });
  }

  /** A change that cannot be finished holds up only those who look at its files. */
  private async begin() {
    const failures = new Map<string, unknown>();
    let base = await this.versions.latest();
    for (let next: FileChange | undefined; (next = base.state.pending.find(({ id }) => !failures.has(id))); ) {
      const { id } = next;
      await this.finish(next).catch((error) => failures.set(id, error));
      base = await this.versions.latest();
    }
    const files: FileChange = { id: uniqueId(), moves: [], removals: [], emptied: [] };
    const transaction: Transaction = {
      state: structuredClone(base.state),
      list: async (folder, enter) => {
        const stuck = base.state.pending.find(({ moves, removals }) =>
          [...moves.flat(), ...removals].some((location) => isWithin(this.pathOf(location), folder)),
        );
        if (stuck) throw failures.get(stuck.id);
        return listTree(this.fs(folder), folder, enter);
      },
      move: (from, to) => files.moves.push([this.locationOf(from), this.locationOf(to)]),
      remove: (path) => files.removals.push(this.locationOf(path)),
      removeIfEmpty: (folder) => files.emptied.push(this.locationOf(folder)),
    };
    return { base, transaction, files };
  }

  /** Several applications may do this at once, and each step may have been done before. */
  private async finish(change: FileChange): Promise<void> {
    const at = (location: string) => [this.fs(this.pathOf(location)), this.pathOf(location)] as const;
    try {
      for (const [from, to] of change.moves) await moveOnce(...at(from), this.pathOf(to));
      for (const [fs, path] of change.removals.map(at)) await fs.remove(path);
    } catch (cause) {
      const message = `A change to a table was committed, but its files cannot be put in place: ${messageOf(cause)}. Nothing is lost: fix that, and the next use of the table finishes the change.`;
      throw new SpindleError('UNFINISHED_COMMIT', message, { cause });
    }
    // An empty folder does no harm, so one that cannot be deleted stays.
    for (const [fs, path] of change.emptied.map(at)) await fs.removeIfEmpty(path).catch(() => {});
    for (;;) {
      const base = await this.versions.latest();
      const pending = base.state.pending.filter(({ id }) => id !== change.id);
      if (pending.length === base.state.pending.length || (await this.append(base, { ...base.state, pending }))) return;
    }
  }
}

async function moveOnce(fs: FileSystem, from: string, to: string): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await fs.rename(from, to);
    } catch (error) {
      if (!(await fs.status(from))) return;
      if (attempt > MOVE_ATTEMPTS) throw error;
      await fs.makeFolder(parentOf(to));
    }
  }
}
