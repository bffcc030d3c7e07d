/** Writes to a database with one connection a partition. Usage: spindle submit examples/batch-insert.ts FILE.db */
import { resolve } from 'node:path';
import Database from 'better-sqlite3';
import { SparkContext } from 'spindle';

const BATCH = 1000;
const file = resolve(process.argv[2] ?? 'squares.db');
const sc = new SparkContext({ appName: 'Batch insert' });

const setup = new Database(file);
setup.exec('CREATE TABLE IF NOT EXISTS squares (n INTEGER PRIMARY KEY, square INTEGER)');

await sc.range(10_000).foreachPartition((numbers) => {
  // A connection cannot travel, so each task opens its own.
  const db = new Database(file, { timeout: 60_000 });
  try {
    // A task that is retried writes its rows again, so the insert must be one that can be repeated.
    const insert = db.prepare('INSERT OR REPLACE INTO squares VALUES (?, ?)');
    const insertAll = db.transaction((batch: number[]) => {
      for (const n of batch) insert.run(n, n * n);
    }).immediate;
    const batch: number[] = [];
    for (const n of numbers) if (batch.push(n) === BATCH) insertAll(batch.splice(0));
    insertAll(batch);
  } finally {
    db.close();
  }
});

console.log(`${setup.prepare('SELECT count(*) FROM squares').pluck().get()} rows`);
await sc.stop();
