/** Follows an event log into an application, from wherever it stopped the last time. */
import { codeOf, messageOf } from '../protocol/errors.ts';
import { plural } from '../protocol/units.ts';
import { type FileSystem, nameOf } from '../storage/file-system.ts';
import { CutShort } from '../storage/formats/blocks.ts';
import { type EventLog, findLog, type LogFile, mayHideGrowth, stampOf } from './logs/layout.ts';
import { type Place, readLines } from './logs/lines.ts';
import { isPassing } from './logs/skim.ts';
import { Application } from './model/application.ts';
import { applyLine } from './model/apply.ts';

/** How far a replay has come. It is stored with the application, and the two always agree. */
export interface Cursor {
  /** The number of the file being read, the place in it, and how many of its lines lie before that. */
  file: number;
  place: Place;
  line: number;
  /** The lines that could not be used: how many, and the first of them. */
  skipped?: { count: number; first: string };
  /** What was wrong with the files that are behind us. */
  faults: string[];
  /** Why the last read ended early. More bytes may mend that. */
  stop?: string;
  /** The stamp of the log when it was last read to its end. */
  stamp?: string;
}

export class Replay {
  /** The share of the log's bytes that have been read. */
  progress = 0;
  private reading: Promise<unknown> = Promise.resolve();

  constructor(
    readonly app = new Application(),
    readonly cursor: Cursor = { file: -1, place: { offset: 0, skip: 0 }, line: 0, faults: [] },
  ) {}

  /** What a reader should know of the log's damage. */
  get problems(): string[] {
    const { skipped, faults, stop } = this.cursor;
    const others = skipped && skipped.count > 1 && `${plural(skipped.count, 'line')} were skipped in all.`;
    return [skipped?.first, others, ...faults, stop].filter((problem) => typeof problem === 'string');
  }

  /** Reads what is new, after earlier calls have finished. `between` is called wherever the replay could be stored. */
  catchUp(fs: FileSystem, log: EventLog, between: () => void = () => {}): Promise<void> {
    const turn = this.reading.then(() =>
      this.readLog(fs, log, between).catch(async (error) => {
        // Its application may have ended just now, and renamed it.
        const renamed = codeOf(error) === 'ENOENT' && (await findLog(fs, log.path));
        return renamed ? this.readLog(fs, renamed, between) : Promise.reject(error);
      }),
    );
    this.reading = turn.catch(() => {});
    return turn;
  }

  private async readLog(fs: FileSystem, log: EventLog, between: () => void): Promise<void> {
    const { cursor } = this;
    if (cursor.stamp === stampOf(log) && !mayHideGrowth(log)) return;
    let bytesBefore = 0;
    for (const file of log.files) {
      if (file.number > cursor.file) this.turnTo(file);
      if (file.number === cursor.file) {
        const mayGrow = log.inProgress && file === log.files.at(-1);
        cursor.stop = await this.read(fs, file, mayGrow, () => {
          this.progress = Math.min(1, (bytesBefore + cursor.place.offset) / log.size);
          between();
        });
      }
      bytesBefore += file.size;
    }
    cursor.stamp = stampOf(log);
  }

  private turnTo({ number, path }: LogFile): void {
    const { cursor } = this;
    if (cursor.stop) cursor.faults.push(cursor.stop);
    if (number > Math.max(cursor.file, 0) + 1 && !path.endsWith('.compact'))
      cursor.faults.push(`The file before ${nameOf(path)} is missing, with its events.`);
    Object.assign(cursor, { file: number, place: { offset: 0, skip: 0 }, line: 0, stop: undefined });
  }

  /** Gives why it stopped before the file's end, if it did. */
  private async read(fs: FileSystem, file: LogFile, mayGrow: boolean, between: () => void) {
    const { app, cursor } = this;
    const stopped = (why: string) => `Reading stopped after line ${cursor.line} of ${nameOf(file.path)}: ${why}.`;
    const batches = readLines(fs, file.path, cursor.place);
    try {
      for (;;) {
        const batch = await batches.next().catch((error: Error) => error);
        if (batch instanceof Error) {
          if (isPassing(batch)) throw batch;
          return batch instanceof CutShort && mayGrow ? undefined : stopped(messageOf(batch));
        }
        if (batch.done) return undefined;
        const { lines, next, unfinished } = batch.value;
        for (const line of lines) {
          const fault = applyLine(app, line);
          if (fault && unfinished) return mayGrow ? undefined : stopped('the file ends in the middle of a line');
          // A whole event that lacks only its line end is taken. That end then reads as an empty line, and counts for it.
          if (!unfinished) cursor.line++;
          if (!fault) continue;
          cursor.skipped ??= { count: 0, first: `Line ${cursor.line} of ${nameOf(file.path)} was skipped: ${fault}.` };
          cursor.skipped.count++;
        }
        cursor.place = next;
        between();
      }
    } finally {
      await batches.return(undefined);
    }
  }
}
