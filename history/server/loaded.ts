/** The applications that are in memory, the least recently used first. The others are in the index or only in their logs. */
import type { FileSystem } from '../../storage/file-system.ts';
import type { EventLog } from '../logs/layout.ts';
import type { Replay } from '../replay.ts';
import { sumOf } from '../statistics.ts';
import type { Store } from './store.ts';

const SAVE_EVERY_MS = 1_000;
/** Saving takes at most this share of a replay's time. */
const SAVING_SHARE = 0.05;
/** About 250 MB. */
const MAX_TASKS = 3_000_000;

interface Held {
  replay: Replay;
  readers: number;
  saveAt: number;
  /** The cursor as it was last saved. */
  saved: string;
}

export class LoadedApplications {
  private readonly held = new Map<string, Held>();

  constructor(
    private readonly fs: FileSystem,
    private readonly store: Store,
    private readonly limit: number,
  ) {}

  open(log: EventLog): { replay: Replay; ready: Promise<void> } {
    const { name } = log;
    const held = this.held.get(name) ?? this.load(name);
    this.held.delete(name);
    this.held.set(name, held);
    const saveIfDue = () => performance.now() >= held.saveAt && this.save(name, held);
    held.readers++;
    const ready = held.replay.catchUp(this.fs, log, saveIfDue).finally(() => {
      held.readers--;
      if (log.inProgress) saveIfDue();
      else this.save(name, held);
      this.trim();
    });
    return { replay: held.replay, ready };
  }

  /** A replay that is still reading the log is no longer saved. */
  discard(name: string): void {
    this.held.delete(name);
  }

  saveAll(): void {
    for (const [name, held] of this.held) this.save(name, held);
  }

  private load(name: string): Held {
    const replay = this.store.load(name);
    return { replay, readers: 0, saveAt: performance.now() + SAVE_EVERY_MS, saved: JSON.stringify(replay.cursor) };
  }

  private save(name: string, held: Held): void {
    const cursor = JSON.stringify(held.replay.cursor);
    if (this.held.get(name) !== held || cursor === held.saved) return;
    const started = performance.now();
    this.store.save(name, held.replay);
    held.saved = cursor;
    held.saveAt = started + Math.max(SAVE_EVERY_MS, (performance.now() - started) / SAVING_SHARE);
  }

  private trim(): void {
    const tasks = () => sumOf(this.held.values(), ({ replay }) => replay.app.tasks.length);
    for (const [name, held] of [...this.held].slice(0, -1)) {
      if (this.held.size <= this.limit && tasks() <= MAX_TASKS) return;
      if (held.readers > 0) continue;
      this.save(name, held);
      this.held.delete(name);
    }
  }
}
