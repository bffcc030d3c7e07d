import { existsSync, watch } from 'node:fs';
import { mkdir, open } from 'node:fs/promises';
import { join } from 'node:path';

const CHUNK_BYTES = 256 * 1024;

/**
 * The bytes of a log file from `offset`. With `until`, it also yields what is written later, and the file need not
 * exist yet; it ends once `until` has resolved and the rest is read, or when `gone` says that the reader has left.
 */
export async function* readLog(
  folder: string,
  name: string,
  offset: number,
  gone: AbortSignal,
  until?: Promise<unknown>,
): AsyncGenerator<Buffer> {
  let growing = until !== undefined;
  let touched = false;
  let wake = () => {};
  const touch = () => {
    touched = true;
    wake();
  };
  if (growing) await mkdir(folder, { recursive: true });
  const watcher = growing ? watch(folder, touch).on('error', touch) : undefined;
  gone.addEventListener('abort', touch);
  void until?.then(() => {
    growing = false;
    touch();
  });
  try {
    for (let position = offset; !gone.aborted; ) {
      const last = !growing;
      touched = false;
      for await (const chunk of readToEnd(join(folder, name), position)) {
        position += chunk.length;
        yield chunk;
      }
      if (last) return;
      if (!touched) await new Promise<void>((resolve) => (wake = resolve));
    }
  } finally {
    watcher?.close();
  }
}

async function* readToEnd(path: string, start: number): AsyncGenerator<Buffer> {
  if (existsSync(path)) yield* (await open(path)).createReadStream({ start, highWaterMark: CHUNK_BYTES });
}
