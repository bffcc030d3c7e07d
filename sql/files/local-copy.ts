import { open } from 'node:fs/promises';
import type { Settings } from '../../protocol/settings/settings.ts';
import { fileSystemOf } from '../../storage/file-system.ts';

/** Copies some spans of a remote file to the same places in a local one. The rest of that is a hole. */
export async function copySpans(
  path: string,
  local: string,
  spans: [start: number, length: number][],
  settings: Settings,
): Promise<void> {
  const file = await open(local, 'w');
  try {
    for (const [start, length] of spans) {
      let position = start;
      for await (const chunk of fileSystemOf(path, settings).read(path, start, length)) {
        await file.write(chunk, 0, chunk.length, position);
        position += chunk.length;
      }
    }
  } finally {
    await file.close();
  }
}

export async function readBytes(path: string, start: number, length: number, settings: Settings): Promise<Buffer> {
  const chunks = [];
  for await (const chunk of fileSystemOf(path, settings).read(path, start, length)) chunks.push(chunk);
  return Buffer.concat(chunks);
}
