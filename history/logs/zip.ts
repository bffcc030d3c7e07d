import { type FileSystem, nameOf } from '../../storage/file-system.ts';
import { isCompressed } from './codecs.ts';
import type { EventLog } from './layout.ts';

/** The logs' files as one zip archive, made while it is sent. */
export async function* zipLogs(fs: FileSystem, logs: EventLog[]): AsyncGenerator<Uint8Array> {
  const { Zip, ZipDeflate, ZipPassThrough } = await import('fflate');
  const made: Uint8Array[] = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    made.push(bytes);
  });
  for (const log of logs) {
    for (const path of log.contents) {
      const name = path === log.path ? nameOf(path) : `${log.name}/${nameOf(path)}`;
      const entry = isCompressed(path) ? new ZipPassThrough(name) : new ZipDeflate(name, { level: 1 });
      zip.add(entry);
      for await (const chunk of fs.read(path, 0)) {
        entry.push(chunk);
        yield* made.splice(0);
      }
      entry.push(new Uint8Array(0), true);
    }
  }
  zip.end();
  yield* made;
}
