/** `--files` and `--archives`. */
import { existsSync, mkdirSync, statSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { SpindleError } from '../../protocol/errors.ts';
import { PACKAGES_LINK } from '../../protocol/messages/application.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { unpack } from '../../storage/archive.ts';
import { isLocal, qualify } from '../../storage/file-system.ts';
import { scratchPath, workingDirectory } from '../process/launch.ts';

/** A file of this machine that containers need, and the name of its link in their folders. */
export interface ShippedFile {
  path: string;
  link: string;
  type: 'FILE' | 'ARCHIVE';
}

/** Throws for a file that is missing, or two that want the same name. */
export function userFiles(settings: Settings): ShippedFile[] {
  const files: ShippedFile[] = [];
  for (const [flag, type, entries] of [
    ['--files', 'FILE', settings.get('spark.files')],
    ['--archives', 'ARCHIVE', settings.get('spark.archives')],
  ] as const) {
    for (const entry of entries) {
      const [, written, alias] = /^(.*?)(?:#([^#/]+))?$/s.exec(entry) as RegExpExecArray;
      const path = qualify(written, workingDirectory(), settings);
      const link = alias ?? basename(path);
      const refuse = (why: string) => new SpindleError('BAD_FILE', `${flag} names ${path}, ${why}`);
      if (!isLocal(path) || !existsSync(path)) throw refuse('which is not a file on this machine. Check the path.');
      if (statSync(path).isDirectory()) throw refuse('which is a folder. Pack it with tar, and use --archives.');
      if ([PACKAGES_LINK, '.', '..'].includes(link) || files.some((other) => other.link === link)) {
        throw refuse(`but the name "${link}" is taken. Give it another with ${written}#NAME.`);
      }
      files.push({ path, link, type });
    }
  }
  return files;
}

/** Where a driver outside a container, and the tasks of a local master, find the files. */
export const localFilesFolder = (): string => scratchPath('files');

/** Plain files are in place when this returns, and archives when its promise resolves. */
export function placeFiles(settings: Settings): Promise<unknown> {
  mkdirSync(localFilesFolder(), { recursive: true });
  const missing = userFiles(settings).filter(({ link }) => !existsSync(join(localFilesFolder(), link)));
  return Promise.all(
    missing.map(({ path, link, type }) =>
      (type === 'FILE' ? symlinkSync : unpack)(path, join(localFilesFolder(), link)),
    ),
  );
}
