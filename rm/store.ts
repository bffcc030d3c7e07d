import type { Database } from 'better-sqlite3';
import { codeOf, SpindleError } from '../protocol/errors.ts';
import type { ApplicationRecord } from './core/model.ts';

const FORMAT_VERSION = 1;

/** What the RM must remember across a restart. */
export interface Store {
  /** When the cluster was first started. It is part of every id. */
  readonly clusterTimestamp: number;
  /** How many times the RM was started before. */
  readonly epoch: number;
  nextApplicationNumber(): number;
  applications(): ApplicationRecord[];
  /** Durable when it returns. */
  save(record: ApplicationRecord): void;
  close(): void;
}

/** The store of an embedded cluster, which ends with its one job. */
export function transientStore(): Store {
  let last = 0;
  const nothing = () => {};
  return {
    clusterTimestamp: Date.now(),
    epoch: 0,
    nextApplicationNumber: () => ++last,
    applications: () => [],
    save: nothing,
    close: nothing,
  };
}

export async function openStore(file: string): Promise<Store> {
  const { default: Sqlite } = await import('better-sqlite3');
  try {
    return sqliteStore(new Sqlite(file, { timeout: 0 }));
  } catch (error) {
    if (codeOf(error) !== 'SQLITE_BUSY') throw error;
    throw new SpindleError('STORE_IN_USE', `Another ResourceManager is using ${file}. Stop it, or set SPINDLE_HOME.`);
  }
}

function sqliteStore(db: Database): Store {
  db.pragma('locking_mode = EXCLUSIVE');
  db.pragma('journal_mode = WAL');
  db.pragma('synchronous = FULL');
  const version = db.pragma('user_version', { simple: true }) as number;
  if (version > FORMAT_VERSION) {
    db.close();
    throw new SpindleError(
      'NEWER_FORMAT',
      `${db.name} has format ${version}, and this Spindle reads up to ${FORMAT_VERSION}. Upgrade Spindle.`,
    );
  }
  db.exec(`
    CREATE TABLE IF NOT EXISTS counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
    CREATE TABLE IF NOT EXISTS applications (id TEXT PRIMARY KEY, record TEXT NOT NULL);
    PRAGMA user_version = ${FORMAT_VERSION};
  `);
  const counter = db
    .prepare('INSERT INTO counters VALUES (?, ?) ON CONFLICT DO UPDATE SET value = value + ? RETURNING value')
    .pluck();
  const count = (name: string, first: number, step: number) => counter.get(name, first, step) as number;
  const upsert = db.prepare(
    'INSERT INTO applications VALUES (?, ?) ON CONFLICT DO UPDATE SET record = excluded.record',
  );
  const all = db.prepare('SELECT record FROM applications ORDER BY rowid').pluck();
  return {
    clusterTimestamp: count('clusterTimestamp', Date.now(), 0),
    epoch: count('epoch', 0, 1),
    nextApplicationNumber: () => count('application', 1, 1),
    applications: () => (all.all() as string[]).map((text) => JSON.parse(text)),
    save: (record) => void upsert.run(record.submission['application-id'], JSON.stringify(record)),
    close: () => void db.close(),
  };
}
