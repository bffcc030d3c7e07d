import { randomBytes } from 'node:crypto';
import { messageOf, SpindleError } from '../protocol/errors.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { childPath, type FileSystem, fileSystemOf, nameOf, parentOf } from './file-system.ts';

/** On HDFS each rename is a round trip. */
const RENAMES_AT_ONCE = 16;

/** What one attempt at a task calls its file. No two attempts share a name, so they need no coordination. */
export const attemptFileName = (partition: number, taskId: number, suffix: string): string =>
  `${taskId}-part-${String(partition).padStart(5, '0')}${suffix}`;

/**
 * The output folder of one job. Tasks write into a hidden folder beside it. The driver picks one attempt's file for
 * each partition, and the folder appears under its real name in one rename: whole, or not at all.
 */
export class JobOutput {
  private readonly staging: string;
  /** Where tasks write. */
  readonly attempts: string;

  private constructor(
    private readonly fs: FileSystem,
    readonly path: string,
  ) {
    this.staging = childPath(parentOf(path), `.${nameOf(path)}.spindle-${randomBytes(6).toString('hex')}`);
    this.attempts = childPath(this.staging, 'attempts');
  }

  static async begin(path: string, settings: Settings): Promise<JobOutput> {
    const output = new JobOutput(fileSystemOf(path, settings), path);
    await output.refuseIfPresent();
    await output.fs.makeFolder(output.attempts).catch((cause) => {
      throw new SpindleError('OUTPUT_NOT_WRITABLE', `Cannot write beside ${path}: ${messageOf(cause)}`, { cause });
    });
    return output;
  }

  /** `files` are the names that the successful attempts reported. */
  async commit(files: readonly string[]): Promise<void> {
    const { fs } = this;
    const result = childPath(this.staging, 'result');
    await fs.makeFolder(result);
    const move = (file: string) =>
      fs.rename(childPath(this.attempts, file), childPath(result, file.replace(/^\d+-/, '')));
    for (let at = 0; at < files.length; at += RENAMES_AT_ONCE)
      await Promise.all(files.slice(at, at + RENAMES_AT_ONCE).map(move));
    await fs.write(childPath(result, '_SUCCESS'), []);
    await this.refuseIfPresent();
    await fs.rename(result, this.path);
  }

  /** Call it after `commit`, and after a failure. */
  cleanUp(): Promise<void> {
    return this.fs.remove(this.staging);
  }

  private async refuseIfPresent(): Promise<void> {
    if (!(await this.fs.status(this.path))) return;
    throw new SpindleError(
      'OUTPUT_EXISTS',
      `Output folder ${this.path} already exists. Delete it, or save to another path.`,
    );
  }
}
