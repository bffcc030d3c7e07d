import { mkdir } from 'node:fs/promises';
import { basename } from 'node:path';
import { SpindleError } from '../protocol/errors.ts';

/** Unpacks a tar archive, compressed or not. An entry that would land outside `folder` is an error. */
export async function unpack(archive: string, folder: string): Promise<void> {
  if (!/\.(tar|tar\.gz|tgz)$/i.test(archive)) {
    throw new SpindleError('BAD_ARCHIVE', `${basename(archive)} is not a .tar, .tar.gz or .tgz archive.`);
  }
  const { extract } = await import('tar');
  await mkdir(folder, { recursive: true });
  await extract({ file: archive, cwd: folder, strict: true, preserveOwner: false });
}
