/**
 * The store in SQLite. Its exclusive lock is also the election: whoever holds it is the active RM. The kernel gives it
 * up when that process dies and at no other time, so two are never active, whatever their clocks say.
 */
import { closeSync, existsSync, openSync } from 'node:fs';
import Sqlite, { type Database } from 'better-sqlite3';
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import type { Change } from '../core/records.ts';
import type { Store } from './store.ts';

/** The statements that lead to each format version from the one before it. */
const MIGRATIONS = [
  `CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
   CREATE TABLE documents (name TEXT PRIMARY KEY, record TEXT NOT NULL);
   CREATE TABLE nodes (id TEXT PRIMARY KEY, record TEXT NOT NULL);
   CREATE TABLE applications (id TEXT PRIMARY KEY, record TEXT NOT NULL);
   CREATE TABLE containers (application TEXT, id TEXT, record TEXT NOT NULL, PRIMARY KEY (application, id));`,
];

/** Undefined while another RM has it. */
export function openStore(file: string): Store | undefined {
  // It holds the secrets of running applications.
  if (!existsSync(file)) closeSync(openSync(file, 'a', 0o600));
  const db = new Sqlite(file, { timeout: 0 });
  try {
    db.pragma('locking_mode = EXCLUSIVE');
    db.exec('BEGIN EXCLUSIVE; COMMIT');
    migrate(db);
    return storeIn(db);
  } catch (cause) {
    db.close();
    if (codeOf(cause)?.startsWith('SQLITE_BUSY')) return undefined;
    if (cause instanceof SpindleError) throw cause;
    throw new SpindleError(
      'BAD_STORE',
      `Cannot use ${file}: ${messageOf(cause)}. Restore it, or move it away to start with no applications.`,
      { cause },
    );
  }
}

function migrate(db: Database): void {
  const version = db.pragma('user_version', { simple: true }) as number;
  if (version > MIGRATIONS.length) {
    throw new SpindleError(
      'NEWER_FORMAT',
      `${db.name} has format ${version}, and this Spindle reads up to ${MIGRATIONS.length}. Upgrade Spindle.`,
    );
  }
  db.pragma('journal_mode = WAL');
  db.pragma('synchronous = FULL');
  db.pragma('cache_size = -2000');
  db.transaction(() => {
    for (const statements of MIGRATIONS.slice(version)) db.exec(statements);
    db.pragma(`user_version = ${MIGRATIONS.length}`);
  })();
}

function storeIn(db: Database): Store {
  const counter = db
    .prepare('INSERT INTO counters VALUES (?, ?) ON CONFLICT DO UPDATE SET value = value + ? RETURNING value')
    .pluck();
  // `all` runs the statement to its end, where a failure to commit is reported.
  const count = (name: string, first: number, step: number) => counter.all(name, first, step)[0] as number;
  const upsert = (table: string, keys: string) =>
    db.prepare(`INSERT INTO ${table} VALUES (${keys}, ?) ON CONFLICT DO UPDATE SET record = excluded.record`);
  const put = {
    document: upsert('documents', '?'),
    node: upsert('nodes', '?'),
    application: upsert('applications', '?'),
    container: upsert('containers', '?, ?'),
  };
  const drop = {
    document: db.prepare('DELETE FROM documents WHERE name = ?'),
    node: db.prepare('DELETE FROM nodes WHERE id = ?'),
    application: db.prepare('DELETE FROM applications WHERE id = ?'),
    containers: db.prepare('DELETE FROM containers WHERE application = ?'),
  };
  const select = (rest: string) => {
    const statement = db.prepare(`SELECT record FROM ${rest} ORDER BY rowid`).pluck();
    return (...keys: string[]) => statement.all(...keys).map((text) => JSON.parse(text as string));
  };
  const containersOf = select('containers WHERE application = ?');
  const container = select('containers WHERE application = ? AND id = ?');
  const document = select('documents WHERE name = ?');

  function write(change: Change): unknown {
    switch (change.type) {
      case 'node':
        return put.node.run(change.record.nodeId, JSON.stringify(change.record));
      case 'application':
        return put.application.run(change.record.id, JSON.stringify(change.record));
      case 'container':
        return put.container.run(change.record.applicationId, change.record.id, JSON.stringify(change.record));
      case 'forget-node':
        return drop.node.run(change.id);
      case 'forget-application':
        return [drop.application.run(change.id), drop.containers.run(change.id)];
    }
  }

  return {
    clusterTimestamp: count('clusterTimestamp', Date.now(), 0),
    epoch: count('epoch', 0, 1),
    nextApplicationNumber: () => count('application', 1, 1),
    snapshot: () => ({ nodes: select('nodes')(), applications: select('applications')(), containersOf }),
    containersOf,
    container: (applicationId, id) => container(applicationId, id)[0],
    commit: db.transaction((changes: readonly Change[]) => changes.forEach(write)),
    queueEdits: () => document('queues')[0],
    saveQueueEdits: (edits) =>
      void (edits ? put.document.run('queues', JSON.stringify(edits)) : drop.document.run('queues')),
    close: () => void db.close(),
  };
}
