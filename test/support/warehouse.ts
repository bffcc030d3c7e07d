import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { SparkSession } from 'spindle/sql';
import { afterAll } from 'vitest';
import { scratchFolder } from './context.ts';

/** A session in this process, with a warehouse of its own, for all the tests of a file. */
export function warehouseSession(settings = {}) {
  const folder = join(scratchFolder(), 'warehouse');
  const all = {
    'spark.ui.enabled': false,
    'spark.sql.warehouse.dir': folder,
    'spark.sql.session.timeZone': 'UTC',
    ...settings,
  };
  const builder = SparkSession.builder().master('local[2]');
  for (const [name, value] of Object.entries(all)) builder.config(name, value);
  const spark = builder.getOrCreate();
  afterAll(() => spark.stop());

  /** Runs the statements in turn, and gives the last one's rows as arrays. */
  async function sql(...statements) {
    let rows = [];
    for (const statement of statements) rows = await spark.sql(statement).collect();
    return rows.map(Object.values);
  }
  return { spark, sql, folder };
}

/** The paths of the files under a folder. */
export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name).slice(folder.length + 1))
    .sort();
