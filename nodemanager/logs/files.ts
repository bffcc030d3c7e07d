/** A container's log folder is the container's to fill, so only plain files of its own are read from it. */
import { constants, type Stats, watch } from 'node:fs';
import { type FileHandle, lstat, open, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type LogFile, LogName } from '../../protocol/messages/internal.ts';

const CHUNK_BYTES = 256 * 1024;

const isLog = (file: Stats | undefined, folder: Stats | undefined) =>
  file?.isFile() === true && file.uid === folder?.uid;
const statOrNothing = (path: string) => lstat(path).catch(() => undefined);

export async function listLogs(folder: string): Promise<LogFile[]> {
  const owner = await statOrNothing(folder);
  const files: LogFile[] = [];
  for (const fileName of (await readdir(folder).catch(() => [])).sort()) {
    const stats = await statOrNothing(join(folder, fileName));
    if (stats && isLog(stats, owner) && LogName.shape.file.safeParse(fileName).success)
      files.push({ fileName, fileSize: stats.size });
  }
  return files;
}

/** Undefined if there is no such log. */
export async function openLog(folder: string, name: string): Promise<FileHandle | undefined> {
  const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
  const file = await open(join(folder, name), flags).catch(() => undefined);
  if (!file || isLog(await file.stat(), await statOrNothing(folder))) return file;
  await file.close();
  return undefined;
}

export async function tailOf(folder: string, name: string, bytes: number): Promise<string> {
  const file = await openLog(folder, name);
  if (!file) return '';
  try {
    const position = Math.max(0, (await file.stat()).size - bytes);
    const { buffer, bytesRead } = await file.read({ buffer: Buffer.alloc(bytes), position });
    return buffer.toString('utf8', 0, bytesRead).trim();
  } finally {
    await file.close();
  }
}

/**
 * The bytes of a log file from `offset`. With `until`, it also yields what is written later, and the file need not
 * exist yet; it ends once `until` has resolved and the rest is read, or when `gone` says that the reader has left.
 */
export async function* readLog(
  folder: string,
  name: string,
  offset: number,
  gone?: AbortSignal,
  until?: Promise<unknown>,
): AsyncGenerator<Buffer> {
  let growing = until !== undefined;
  let touched = false;
  let wake = () => {};
  const touch = () => {
    touched = true;
    wake();
  };
  const watcher = growing ? watch(folder, touch).on('error', touch) : undefined;
  gone?.addEventListener('abort', touch);
  void until?.then(() => {
    growing = false;
    touch();
  });
  try {
    for (let start = offset; !gone?.aborted; ) {
      const last = !growing;
      touched = false;
      const file = await openLog(folder, name);
      for await (const chunk of file?.createReadStream({ start, highWaterMark: CHUNK_BYTES }) ?? []) {
        start += chunk.length;
        yield chunk;
      }
      if (last) return;
      if (!touched) await new Promise<void>((resolve) => (wake = resolve));
    }
  } finally {
    watcher?.close();
  }
}
