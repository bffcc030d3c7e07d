import { join } from 'node:path';

let root: string | undefined;

export function setFilesRoot(folder: string): void {
  root = folder;
}

/** Finds the files given with `--files` and `--archives`, on the driver and in tasks. */
export const SparkFiles = {
  getRootDirectory(): string {
    if (root === undefined) throw new Error('SparkFiles works only after a SparkContext has been made.');
    return root;
  },

  get(name: string): string {
    return join(SparkFiles.getRootDirectory(), name);
  },
};
