import { lstat, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';

export interface Retention {
  maxAgeMs: number;
  maxBytes: number;
  /** Asked at the last moment. What is in use stays, and still counts towards the size. */
  inUse(name: string, touchedAt: number): boolean;
  /** Default: deletes the entry where it is. */
  remove?(path: string): Promise<void>;
}

export const removeTree = (path: string): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 3 });

/** The size of a tree, and its latest change. What vanishes meanwhile counts as nothing. */
async function measure(path: string): Promise<{ bytes: number; touchedAt: number }> {
  const stats = await lstat(path).catch(() => undefined);
  const sum = { bytes: stats?.isFile() ? stats.size : 0, touchedAt: stats?.mtimeMs ?? 0 };
  for (const name of stats?.isDirectory() ? await readdir(path).catch(() => []) : []) {
    const { bytes, touchedAt } = await measure(join(path, name));
    sum.bytes += bytes;
    sum.touchedAt = Math.max(sum.touchedAt, touchedAt);
  }
  return sum;
}

/** Deletes the entries of `folder` that are too old, then the oldest until the rest are small enough. Gives their names. */
export async function sweep(folder: string, rules: Retention, now = Date.now()): Promise<string[]> {
  const entries = [];
  for (const name of await readdir(folder).catch(() => []))
    entries.push({ name, ...(await measure(join(folder, name))) });
  let total = entries.reduce((sum, { bytes }) => sum + bytes, 0);
  const removed: string[] = [];
  for (const { name, bytes, touchedAt } of entries.sort((a, b) => a.touchedAt - b.touchedAt)) {
    if ((now - touchedAt <= rules.maxAgeMs && total <= rules.maxBytes) || rules.inUse(name, touchedAt)) continue;
    await (rules.remove ?? removeTree)(join(folder, name));
    total -= bytes;
    removed.push(name);
  }
  return removed;
}
