import { mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SparkContext } from 'spindle';
import { afterAll, onTestFinished } from 'vitest';

const make = (settings) => new SparkContext({ master: 'local[2]', 'spark.ui.enabled': false, ...settings });

/** A context in this process for all the tests of a file. */
export function sharedContext(settings = {}) {
  const sc = make(settings);
  afterAll(() => sc.stop());
  return sc;
}

/** A context for the running test. */
export function context(settings = {}) {
  const sc = make(settings);
  onTestFinished(() => sc.stop());
  return sc;
}

export const scratchFolder = () => mkdtempSync(join(tmpdir(), 'scratch-'));

export const eventsIn = (file) =>
  readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

/** Stops the context, and gives the events of one kind from its log. */
export async function loggedEvents(sc, kind) {
  await sc.stop();
  return eventsIn(join(process.env.SPINDLE_HOME, 'events', sc.applicationId)).filter(
    ({ Event }) => Event === `SparkListener${kind}`,
  );
}

/** The records in an order that does not depend on their partitions. */
export const sorted = async (rdd) =>
  (await rdd.collect()).sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
