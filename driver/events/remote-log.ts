import { spawnSync } from 'node:child_process';
import { closeSync, fstatSync, openSync, read } from 'node:fs';
import { promisify } from 'node:util';
import { messageOf } from '../../protocol/errors.ts';
import { programPath, toEnv } from '../../protocol/runtime.ts';
import type { Properties, Settings } from '../../protocol/settings/settings.ts';
import { MB } from '../../protocol/units.ts';
import { type FileSystem, fileSystemOf } from '../../storage/file-system.ts';

const COPY_MS = 10_000;
const LAST_COPY_MS = 30_000;

export const UPLOAD_ENV = 'SPINDLE_UPLOAD_SPEC';

export interface UploadSpec {
  path: string;
  properties: Properties;
}

export async function* bytesOf(descriptor: number, start: number, end: number): AsyncGenerator<Uint8Array> {
  for (let at = start; at < end; ) {
    const buffer = Buffer.allocUnsafe(Math.min(MB, end - at));
    const { bytesRead } = await promisify(read)(descriptor, buffer, 0, buffer.length, at);
    if (bytesRead === 0) throw new Error('The local copy of the event log has been cut short.');
    at += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

/**
 * Keeps a copy of a local event log in HDFS. The driver goes on writing its own file, so a slow NameNode holds up no
 * task, and a copy that fails is made good by the next.
 */
export class RemoteLog {
  private readonly fs: FileSystem;
  /** It outlasts the file's renaming, and the removal of its folder at exit. */
  private readonly descriptor: number;
  private readonly timer = setInterval(() => this.catchUp(), COPY_MS).unref();
  /** How many bytes HDFS has. Undefined before the first copy, and after one that may have been left half done. */
  private copied: number | undefined;
  private copying: Promise<void> | undefined;
  private finishing: Promise<void> | undefined;
  private hasWarned = false;

  /** `path` is the name that the copy gets once it is complete. */
  constructor(
    localFile: string,
    private readonly path: string,
    private readonly settings: Settings,
    private readonly warn: (message: string) => void,
  ) {
    this.fs = fileSystemOf(path, settings);
    this.descriptor = openSync(localFile, 'r');
    process.on('exit', this.uploadAtExit);
    this.catchUp();
  }

  /** Call it once the local file is complete. It never rejects. */
  finish(): Promise<void> {
    this.finishing ??= (async () => {
      clearInterval(this.timer);
      await this.copying;
      try {
        await this.copy().catch(() => this.copy());
        await this.fs.rename(`${this.path}.inprogress`, this.path);
      } catch (error) {
        this.warn(`Warning: the event log is not complete. ${messageOf(error)}`);
      }
      process.off('exit', this.uploadAtExit);
      closeSync(this.descriptor);
    })();
    return this.finishing;
  }

  private catchUp(): void {
    this.copying ??= this.copy()
      .catch((error) => {
        if (!this.hasWarned)
          this.warn(`Warning: cannot write the event log. ${messageOf(error)} See spark.eventLog.dir.`);
        this.hasWarned = true;
      })
      .finally(() => (this.copying = undefined));
  }

  private async copy(): Promise<void> {
    const { fs, descriptor, copied } = this;
    const { size } = fstatSync(descriptor);
    if (size === copied) return;
    const draft = `${this.path}.inprogress`;
    this.copied = undefined;
    if (copied === undefined) await fs.write(draft, bytesOf(descriptor, 0, size));
    else await fs.append(draft, bytesOf(descriptor, copied, size));
    this.copied = size;
  }

  /** After `process.exit` nothing asynchronous runs here, so another process does the last copy. */
  private readonly uploadAtExit = (): void => {
    const spec: UploadSpec = { path: this.path, properties: this.settings.properties };
    spawnSync(process.execPath, [programPath('upload-log')], {
      env: { ...process.env, [UPLOAD_ENV]: toEnv(spec) },
      stdio: [this.descriptor, 'ignore', 'inherit'],
      timeout: LAST_COPY_MS,
    });
  };
}
