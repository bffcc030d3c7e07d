/** The index of one folder of logs, in SQLite. All of it can be made again from the logs. */
import { createHash } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import Database from 'better-sqlite3';
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import type { Log } from '../../protocol/log.ts';
import type { EventLog } from '../logs/layout.ts';
import type { Skim } from '../logs/skim.ts';
import { Application } from '../model/application.ts';
import { type Cursor, Replay } from '../replay.ts';

/** Covers the tables, and the types in model/ and `Cursor`, which are stored as they are. */
export const INDEX_VERSION = 1;

const SCHEMA = `
  CREATE TABLE folder (modified_at REAL);
  INSERT INTO folder VALUES (NULL);
  CREATE TABLE logs (name TEXT PRIMARY KEY, known TEXT NOT NULL);
  CREATE TABLE parts (log TEXT NOT NULL, kind TEXT NOT NULL, key NOT NULL, value BLOB NOT NULL, UNIQUE (log, kind, key));
  PRAGMA user_version = ${INDEX_VERSION};`;

/** What has been seen of a log without replaying it. */
export interface Known {
  log: EventLog;
  skim: Skim;
}

function connect(file: string): Database.Database {
  const db = new Database(file, { timeout: 0 });
  try {
    // Two servers that each saved their own progress through a log would leave a mix of both.
    db.pragma('locking_mode = EXCLUSIVE');
    const version = db.pragma('user_version', { simple: true }) as number;
    if (version > INDEX_VERSION) {
      throw new SpindleError(
        'NEWER_FORMAT',
        `The history index ${file} has format ${version}, and this Spindle reads up to ${INDEX_VERSION}. Upgrade Spindle, or delete the file: it is made again from the event logs.`,
      );
    }
    if (version === 0) db.pragma('auto_vacuum = FULL');
    db.pragma('journal_mode = WAL');
    db.pragma('synchronous = NORMAL');
    db.transaction(() => db.exec(version === 0 ? SCHEMA : '')).exclusive();
    db.prepare('SELECT max(known), modified_at FROM logs, folder').get();
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

/** `home` holds an index for each folder of logs. */
export function openStore(home: string, logFolder: string, log: Log): Store {
  const file = join(home, `index-${createHash('sha256').update(logFolder).digest('hex').slice(0, 12)}.db`);
  mkdirSync(home, { recursive: true, mode: 0o700 });
  try {
    return new Store(connect(file), log);
  } catch (error) {
    if (codeOf(error) === 'SQLITE_BUSY') {
      log.warn({ file }, 'another history server holds the index, so this one keeps its own until it stops');
      return new Store(connect(''), log);
    }
    if (!/^SQLITE_(CORRUPT|NOTADB|ERROR)/.test(codeOf(error) ?? '')) throw error;
    log.warn({ file, problem: messageOf(error) }, 'the index is damaged, and is made again');
    for (const suffix of ['', '-wal']) rmSync(file + suffix, { force: true });
    return new Store(connect(file), log);
  }
}

export class Store {
  /** Logs whose last changes could not be written. Later ones would be stored without them. */
  private readonly unsaved = new Set<string>();
  private hasFailed = false;

  constructor(
    private readonly db: Database.Database,
    private readonly log: Log,
  ) {}

  known(): Known[] {
    const rows = this.db.prepare('SELECT known FROM logs').pluck().all() as string[];
    return rows.map((json) => JSON.parse(json));
  }

  /** The folder's time when `known` last had all its logs. */
  get completeAt(): number | undefined {
    return (this.db.prepare('SELECT modified_at FROM folder').pluck().get() as number | null) ?? undefined;
  }

  set completeAt(modifiedAt: number | undefined) {
    if (!this.hasFailed) this.write(() => this.db.prepare('UPDATE folder SET modified_at = ?').run(modifiedAt ?? null));
  }

  note(known: Known): void {
    this.write(() => this.db.prepare('REPLACE INTO logs VALUES (?, ?)').run(known.log.name, JSON.stringify(known)));
  }

  forget(name: string): void {
    this.write(() => {
      this.db.prepare('DELETE FROM logs WHERE name = ?').run(name);
      this.db.prepare('DELETE FROM parts WHERE log = ?').run(name);
    });
  }

  /** The replay of a log as far as it was saved. */
  load(name: string): Replay {
    const app = new Application();
    let cursor: Cursor | undefined;
    this.unsaved.delete(name);
    try {
      const parts = this.db.prepare('SELECT kind, key, value FROM parts WHERE log = ? ORDER BY kind, key').raw();
      for (const [kind, key, bytes] of parts.iterate(name) as Iterable<[string, string | number, Buffer]>) {
        if (kind === 'cursor') cursor = deserialize(bytes);
        else app.restore([kind, key, deserialize(bytes)]);
      }
      return new Replay(app, cursor);
    } catch (error) {
      // One cause is a Node older than the one that wrote it.
      this.log.warn({ name, problem: messageOf(error) }, 'the index of a log cannot be read, so the log is replayed');
      if (!this.write(() => this.db.prepare('DELETE FROM parts WHERE log = ?').run(name))) this.unsaved.add(name);
      return new Replay();
    }
  }

  /** Stores what has changed, with the place in the log that it goes up to. */
  save(name: string, { app, cursor }: Replay): void {
    if (this.unsaved.has(name)) return;
    const saved = this.write(() => {
      const put = this.db.prepare('REPLACE INTO parts VALUES (?, ?, ?, ?)');
      for (const [kind, key, value] of [...app.takeChanges(), ['cursor', 0, cursor]])
        put.run(name, kind, key, serialize(value));
    });
    if (!saved) this.unsaved.add(name);
  }

  close(): void {
    this.db.close();
  }

  /** A full disk costs the next start its head start, and no request its answer. */
  private write(change: () => void): boolean {
    if (!this.db.open) return false;
    try {
      this.db.transaction(change)();
      return true;
    } catch (error) {
      this.log.warn({ problem: messageOf(error) }, 'the index cannot be written');
      this.hasFailed = true;
      return false;
    }
  }
}
