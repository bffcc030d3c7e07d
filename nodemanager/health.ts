import { rm, statfs, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../protocol/errors.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { formatBytes, MB } from '../protocol/units.ts';

const MIN_FREE = 'yarn.nodemanager.disk-health-checker.min-free-space-per-disk-mb';
const MAX_USED = 'yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage';

/** What is wrong with the disk of `folder`. Empty if nothing is. */
export async function diskProblem(folder: string, settings: Settings): Promise<string> {
  const probe = join(folder, `.health-${process.pid}`);
  try {
    const { bavail, bfree, blocks, bsize } = await statfs(folder);
    const [free, least] = [bavail * bsize, settings.get(MIN_FREE) * MB];
    if (free < least) return `${folder} has ${formatBytes(free)} free, and needs ${formatBytes(least)} (${MIN_FREE}).`;
    const used = (100 * (blocks - bfree)) / (blocks - bfree + bavail);
    if (used > settings.get(MAX_USED))
      return `${folder} is ${used.toFixed(1)}% full, and may be ${settings.get(MAX_USED)}% (${MAX_USED}).`;
    await writeFile(probe, 'written');
    await rm(probe);
    return '';
  } catch (error) {
    return `${folder} cannot be written: ${messageOf(error)}.`;
  }
}
