import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, SpindleError } from '../../protocol/errors.ts';

const FLUSH_MS = 200;
const FLUSH_CHARACTERS = 256 * 1024;

/** An event in Spark's JSON form. `Event` must be its first field: Spark finds some events by their first bytes. */
export interface SparkEvent {
  Event: string;
  [field: string]: unknown;
}

export const logExists = (folder: string, name: string): boolean =>
  existsSync(join(folder, name)) || existsSync(join(folder, `${name}.inprogress`));

/** Spark's single-file, uncompressed event log. Writes block, so that it can be completed while the process exits. */
export class EventLog {
  /** Where the events are now. */
  path: string;
  private descriptor: number | undefined;
  private text = '';
  private timer: NodeJS.Timeout | undefined;

  constructor(
    folder: string,
    name: string,
    private readonly warn: (message: string) => void,
  ) {
    this.path = join(folder, `${name}.inprogress`);
    try {
      mkdirSync(folder, { recursive: true });
      this.descriptor = openSync(this.path, 'wx', 0o660);
    } catch (cause) {
      throw new SpindleError(
        'EVENT_LOG_NOT_WRITABLE',
        `Cannot write the event log: ${messageOf(cause)}. Change spark.eventLog.dir, or set spark.eventLog.enabled=false.`,
        { cause },
      );
    }
  }

  write(event: SparkEvent): void {
    if (this.descriptor === undefined) return;
    this.text += `${JSON.stringify(event)}\n`;
    if (this.text.length >= FLUSH_CHARACTERS) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), FLUSH_MS).unref();
  }

  /** A log that cannot be written is given up with a warning: it is not worth the job. */
  flush(): void {
    clearTimeout(this.timer);
    const bytes = Buffer.from(this.text);
    [this.text, this.timer] = ['', undefined];
    if (this.descriptor === undefined) return;
    try {
      for (let at = 0; at < bytes.length; ) at += writeSync(this.descriptor, bytes, at);
    } catch (error) {
      closeSync(this.descriptor);
      this.descriptor = undefined;
      this.warn(`The event log stops here: ${messageOf(error)}`);
    }
  }

  close(): void {
    this.flush();
    if (this.descriptor === undefined) return;
    closeSync(this.descriptor);
    this.descriptor = undefined;
    try {
      renameSync(this.path, this.path.replace(/\.inprogress$/, ''));
      this.path = this.path.replace(/\.inprogress$/, '');
    } catch (error) {
      this.warn(`The event log cannot be marked as complete: ${messageOf(error)}`);
    }
  }
}
