/** What `submit` or an ApplicationMaster told this process. A program run with plain `node` has none of it. */
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import { removeWithUs } from '../../protocol/lifeline.ts';
import type { DriverSpec } from '../../protocol/messages/application.ts';

let launch: DriverSpec | undefined;
let scratch: string | undefined;

export const launchedWith = (): DriverSpec | undefined => launch;

export function setLaunch(spec: DriverSpec): void {
  launch = spec;
}

/** Where relative paths start. A driver on another node may have no such folder to stand in. */
export const workingDirectory = (): string =>
  launch && !existsSync(launch.program.cwd) ? launch.program.cwd : process.cwd();

/** A new folder that goes when `remove` is called or this process ends, however it ends. */
export function temporaryFolder(parent = tmpdir()): { path: string; remove(): void } {
  let path: string;
  try {
    path = mkdtempSync(join(resolve(parent), 'spindle-'));
  } catch (cause) {
    throw new SpindleError(
      'NO_SCRATCH_SPACE',
      `Cannot make a scratch folder: ${messageOf(cause)}. Set TMPDIR or spark.local.dir to a writable folder.`,
    );
  }
  const spare = removeWithUs(path);
  const remove = () => {
    process.off('exit', remove);
    try {
      rmSync(path, { recursive: true, force: true });
      spare();
    } catch {
      // A thread is still writing there. The lifeline removes it once the process is gone.
    }
  };
  process.on('exit', remove);
  return { path, remove };
}

/** A path in this process's own scratch folder. */
export function scratchPath(...names: string[]): string {
  scratch ??= temporaryFolder().path;
  return join(scratch, ...names);
}
