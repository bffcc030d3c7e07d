/** Knows which logs a folder holds, and whose they are. */
import { messageOf } from '../../protocol/errors.ts';
import { displayPath, type FileStatus, type FileSystem } from '../../storage/file-system.ts';
import { type Entry, endsWithin, latestFirst, type Shelf } from '../library.ts';
import { type EventLog, findLog, logNameOf, mayBeLog, mayHideGrowth, stampOf } from '../logs/layout.ts';
import { skim } from '../logs/skim.ts';
import type { Known, Store } from './store.ts';

/** Logs looked at together, so that one large one holds no others up. */
const READERS = 8;
/** A folder changed this shortly before it was listed may change again without its time moving. */
const CLOCK_GRAIN_MS = 2_000;

const isFinished = ({ skim }: Known) => 'attempt' in skim && skim.attempt.end !== undefined;

/** Whether `now` is `before` with more events after it, so that a replay of `before` can go on. */
function continues(before: Known, now: Known): boolean {
  if (!('attempt' in before.skim && 'attempt' in now.skim)) return false;
  const grewOnly = before.log.files.every(({ path, size }, at) => {
    const file = now.log.files[at];
    return file !== undefined && logNameOf(file.path) === logNameOf(path) && file.size >= size;
  });
  return grewOnly && !isFinished(before) && before.skim.attempt.startedAt === now.skim.attempt.startedAt;
}

export class Catalog {
  private readonly known = new Map<string, Known>();
  /** Logs that the file system would not give, and why. Each listing tries them again. */
  private readonly refused = new Map<string, string>();
  /** By name, the paths of logs that are new or changed, and the looks at logs that are under way. */
  private readonly waiting = new Map<string, string>();
  private readonly looking = new Map<string, Promise<void>>();
  private readonly readers = new Set<Promise<void>>();
  private listing: Promise<void> | undefined;
  /** The folder's time when it was last listed, if nothing can have been added since without moving it. */
  private listedAt: number | undefined;
  private storedAt: number | undefined;
  private problem: string | undefined;

  /** `onReplaced` is told of a log that is gone, or is no longer the one that was replayed. */
  constructor(
    private readonly fs: FileSystem,
    private readonly folder: string,
    private readonly store: Store,
    private readonly onReplaced: (name: string) => void,
  ) {
    for (const each of store.known()) this.known.set(each.log.name, each);
    this.listedAt = this.storedAt = store.completeAt;
  }

  all(): Known[] {
    return [...this.known.values()];
  }

  async shelf(patience: number): Promise<Shelf> {
    await endsWithin(patience, this.scan(false));
    const unreadable = [...this.refused].map(([name, problem]) => ({ name, problem }));
    for (const { log, skim } of this.known.values())
      if ('problem' in skim) unreadable.push({ name: log.name, problem: skim.problem });
    const pending = this.waiting.size + this.looking.size;
    return { folder: displayPath(this.folder), entries: this.entries(), unreadable, pending, problem: this.problem };
  }

  async attemptsOf(id: string): Promise<Entry[]> {
    const found = () => this.entries(id).sort(latestFirst);
    await this.list(false);
    // A log is named for its application, unless somebody has renamed it. Those likely to be its own go first.
    const isLikely = ([name]: [string, unknown]) => name.toLowerCase().includes(id.toLowerCase());
    for (const [, path] of [...this.waiting].filter(isLikely)) void this.look(path);
    await Promise.all([...this.looking].filter(isLikely).map(([, look]) => look));
    await Promise.all(found().map(({ log }) => this.look(log.path)));
    if (found().length === 0) await this.scan(false);
    return found();
  }

  /** Brings everything up to date. Unless `thorough`, finished logs in an unchanged folder are taken on trust. */
  async scan(thorough: boolean): Promise<void> {
    await this.list(thorough);
    await Promise.all([...this.readers, ...this.looking.values()]);
    if (this.problem) return;
    for (const known of this.known.values()) if (!isFinished(known)) this.waiting.set(known.log.name, known.log.path);
    this.startReaders();
    await Promise.all(this.readers);
    const isComplete = !this.listing && this.waiting.size + this.looking.size + this.refused.size === 0;
    if (isComplete && this.storedAt !== this.listedAt) this.store.completeAt = this.storedAt = this.listedAt;
  }

  async delete({ name, path }: EventLog): Promise<void> {
    await this.fs.remove(path);
    this.drop(name);
  }

  private entries(id?: string): Entry[] {
    const byAttempt = new Map<string, Entry>();
    for (const { log, skim } of this.known.values()) {
      if (!('attempt' in skim) || (id !== undefined && skim.attempt.id !== id)) continue;
      // Of two copies of an attempt's log, the one that has its end is the better.
      const key = `${skim.attempt.id}/${skim.attempt.attemptId ?? ''}`;
      if (!byAttempt.get(key)?.attempt.end) byAttempt.set(key, { log, attempt: skim.attempt });
    }
    return [...byAttempt.values()];
  }

  /** Queues the logs that are new or changed. A listing under way may have missed what the caller has just written. */
  private async list(thorough: boolean): Promise<void> {
    const folder = thorough ? undefined : await this.fs.status(this.folder).catch(() => undefined);
    if (folder && folder.modifiedAt === this.listedAt) return;
    await this.listing;
    this.listing ??= this.listNow(thorough).finally(() => (this.listing = undefined));
    await this.listing;
  }

  private async listNow(thorough: boolean): Promise<void> {
    try {
      const folder = await this.fs.status(this.folder);
      if (!folder) throw new Error('it does not exist');
      if (!thorough && folder.modifiedAt === this.listedAt) return;
      const isSettled = Date.now() - folder.modifiedAt > CLOCK_GRAIN_MS;
      const found = new Map<string, FileStatus>();
      for (const status of (await this.fs.list(this.folder)).filter(mayBeLog)) {
        const name = logNameOf(status.path);
        if (!found.has(name) || !status.path.endsWith('.inprogress')) found.set(name, status);
      }
      [this.listedAt, this.problem] = [isSettled ? folder.modifiedAt : undefined, undefined];
      for (const [name, status] of found) if (!this.isCurrent(name, status)) this.waiting.set(name, status.path);
      // A listing can miss a log that is being renamed, so one that seems gone is looked for before it is dropped.
      for (const [name, { log }] of this.known) if (!found.has(name)) this.waiting.set(name, log.path);
      for (const name of this.refused.keys()) if (!found.has(name)) this.refused.delete(name);
      this.startReaders();
    } catch (error) {
      // What is known stays known: a file system that is down has not deleted anything.
      [this.listedAt, this.problem] = [
        undefined,
        `The folder ${displayPath(this.folder)} cannot be listed: ${messageOf(error)}.`,
      ];
    }
  }

  private isCurrent(name: string, { path, isDirectory, size, modifiedAt }: FileStatus): boolean {
    const log = this.known.get(name)?.log;
    if (log?.path !== path) return false;
    return isDirectory
      ? log.folderModifiedAt === modifiedAt
      : log.size === size && log.modifiedAt === Math.floor(modifiedAt);
  }

  private startReaders(): void {
    while (this.readers.size < READERS && this.waiting.size > 0) {
      const reader: Promise<void> = (async () => {
        // A map's iterator also sees what is added meanwhile, and not what other readers take.
        for (const path of this.waiting.values()) await this.look(path);
      })().finally(() => this.readers.delete(reader));
      this.readers.add(reader);
    }
  }

  /** Looks at one log take turns, and each finds the log as it is by then. */
  private look(path: string): Promise<void> {
    const name = logNameOf(path);
    this.waiting.delete(name);
    const turn: Promise<void> = (this.looking.get(name) ?? Promise.resolve())
      .then(async () => this.learn(name, await findLog(this.fs, path)))
      .catch((error) => void this.refused.set(name, `It cannot be read: ${messageOf(error)}.`))
      .finally(() => this.looking.get(name) === turn && this.looking.delete(name));
    this.looking.set(name, turn);
    return turn;
  }

  private async learn(name: string, log: EventLog | undefined): Promise<void> {
    this.refused.delete(name);
    if (!log) return this.drop(name);
    const before = this.known.get(name);
    const isSame = before && stampOf(before.log) === stampOf(log) && !('problem' in before.skim && mayHideGrowth(log));
    if (isSame && before.log.path === log.path && before.log.folderModifiedAt === log.folderModifiedAt) return;
    const now = { log, skim: isSame ? before.skim : await skim(this.fs, log) };
    if (before && !isSame && !continues(before, now)) this.drop(name);
    this.known.set(name, now);
    this.store.note(now);
  }

  private drop(name: string): void {
    if (!this.known.delete(name)) return;
    this.onReplaced(name);
    this.store.forget(name);
  }
}
