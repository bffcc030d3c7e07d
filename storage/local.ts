import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, readdir, rename, rm, rmdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../protocol/errors.ts';
import { MB } from '../protocol/units.ts';
import type { FileStatus, FileSystem } from './file-system.ts';

/** Hadoop's `fs.local.block.size`, on which Spark's partition counts depend. */
const BLOCK_SIZE = 32 * MB;

async function status(path: string): Promise<FileStatus | undefined> {
  try {
    const found = await stat(path);
    return {
      path,
      isDirectory: found.isDirectory(),
      size: found.size,
      modifiedAt: found.mtimeMs,
      blockSize: BLOCK_SIZE,
    };
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP'].includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

export const localFileSystem: FileSystem = {
  status,
  async list(folder) {
    const found = await Promise.all((await readdir(folder)).map((name) => status(join(folder, name))));
    return found.filter((each) => each !== undefined);
  },
  read: (path, start, length = Number.POSITIVE_INFINITY) =>
    length > 0
      ? createReadStream(path, { start, end: start + length - 1, highWaterMark: 256 * 1024 })
      : Readable.from([]),
  async write(path, content) {
    await mkdir(dirname(path), { recursive: true });
    await pipeline(content, createWriteStream(path));
  },
  append: (path, content) => pipeline(content, createWriteStream(path, { flags: 'a' })),
  makeFolder: async (path) => void (await mkdir(path, { recursive: true })),
  rename,
  remove: (path) => rm(path, { recursive: true, force: true, maxRetries: 3 }),
  removeIfEmpty: (folder) =>
    rmdir(folder).catch((error) => (codeOf(error) === 'ENOENT' ? undefined : Promise.reject(error))),
  hosts: async (_path, ranges) => ranges.map(() => []),
};
