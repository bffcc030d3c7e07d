/** Where a table's files are, and what they are called. A table is its folder, as in Spark and Hive. */
import { childPath, type FileStatus, type FileSystem, nameOf } from '../../../storage/file-system.ts';
import { CATALOG_FOLDER, uniqueId } from './versions.ts';

/** Where a write keeps its files until it commits. Readers skip names that start with an underscore. */
export const STAGING_PREFIX = '_spindle-staging-';

export const isWithin = (path: string, folder: string): boolean =>
  path === folder || path.startsWith(childPath(folder, ''));

/** Of a path within `folder`. */
export const relativeTo = (folder: string, path: string): string => path.slice(childPath(folder, '').length);

/** Whether readers skip a relative path. A partition column's name may start with an underscore. */
export const isHidden = (path: string): boolean =>
  path.split('/').some((name) => /^(\.|_[^=]*$)|\._COPYING_$/.test(name));

/**
 * A name that no file has had or will have, which makes it safe to move or delete that file twice, however late. The
 * bucket number and the suffixes stay at the end.
 */
export const freshName = (name: string): string =>
  name.replace(/^[._]+/, '').replace(/(?:-[0-9a-f]{16})?(?=(_\d{5,})?(\.|$))/, `-${uniqueId()}`);

export interface Tree {
  files: FileStatus[];
  /** Deepest first, and ending with the root. */
  folders: string[];
  staging: FileStatus[];
}

/** Everything under `root` that is not the catalog's own. A missing folder is an empty one. */
export async function listTree(
  fs: FileSystem,
  root: string,
  enter: (folder: string) => boolean = () => true,
): Promise<Tree> {
  const tree: Tree = { files: [], folders: [], staging: [] };
  const visit = async (folder: string) => {
    const children = await fs.list(folder).catch(async (error) => {
      if (await fs.status(folder)) throw error;
      return [];
    });
    for (const child of children.sort((a, b) => (a.path < b.path ? -1 : 1))) {
      const name = nameOf(child.path);
      if (!child.isDirectory) tree.files.push(child);
      else if (name.startsWith(STAGING_PREFIX)) tree.staging.push(child);
      else if (!name.startsWith(CATALOG_FOLDER) && enter(child.path)) await visit(child.path);
    }
    tree.folders.push(folder);
  };
  const status = await fs.status(root);
  if (status?.isDirectory) await visit(root);
  else if (status) tree.files.push(status);
  return tree;
}
