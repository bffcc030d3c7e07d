import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SparkSession } from 'spindle/sql';
import { afterAll, vi } from 'vitest';

/** A session in this process for all the tests of a file. `newSession()` gives a test settings and views of its own. */
export function sharedSession(settings = {}) {
  const spark = SparkSession.builder()
    .master('local[2]')
    .config({ 'spark.ui.enabled': false, 'spark.sql.session.timeZone': 'UTC', ...settings })
    .getOrCreate();
  afterAll(() => spark.stop());
  return spark;
}

export function sessionWith(spark, settings) {
  const session = spark.newSession();
  for (const [name, value] of Object.entries(settings)) session.conf.set(name, value);
  return session;
}

/** The rows as arrays, in an order that does not depend on their partitions. */
export const rowsOf = async (frame) =>
  (await frame.collect()).map(Object.values).sort((a, b) => (String(a) < String(b) ? -1 : 1));

/** What `work` gives to console.log. */
export async function printed(work) {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  try {
    await work();
    return log.mock.calls.map((args) => args.at(-1)).join('\n');
  } finally {
    log.mockRestore();
  }
}

/** The SQL events of the last query that ran, by the end of their names. */
export async function lastExecution(spark) {
  const file = join(process.env.SPINDLE_HOME, 'events', `${spark.sparkContext.applicationId}.inprogress`);
  (await spark.sparkContext.app.recorder.opened).flush();
  const events = readFileSync(file, 'utf8').trim().split('\n').map(JSON.parse);
  const { executionId } = events.findLast((event) => 'executionId' in event);
  const own = events.filter(
    (event) =>
      event.executionId === executionId || event.Properties?.['spark.sql.execution.id'] === String(executionId),
  );
  const byName = {};
  for (const event of own) (byName[event.Event.replace(/.*SparkListener(SQL)?/, '')] ??= []).push(event);
  return byName;
}
