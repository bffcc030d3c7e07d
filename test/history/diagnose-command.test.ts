/** `spindle diagnose` on the logs of real runs. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Story, tasks } from '../support/event-log.ts';
import { FIXTURES } from '../support/history.ts';
import { example, ROOT, sandbox } from '../support/sandbox.ts';

const lastRun = (box) => readdirSync(join(box.home, 'events')).sort().at(-1);

test('word count is healthy', async () => {
  const box = sandbox();
  await box.output(['submit', '--master', 'local[2]', example('word-count.ts'), join(ROOT, 'LICENSE'), 'out']);
  expect(await box.output(['diagnose', lastRun(box)])).toMatch(
    /: finished, .*2 stages, 4 tasks\n\nNo problems found\.$/,
  );
});

test("a run's failure, skew and missing cache are found, with the user's lines", async () => {
  const box = sandbox();
  const app = box.app(`const pause = (ms) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    const slow = sc.range(0, 4, 1, 4).map((n) => (pause(150), n));
    await slow.count(); await slow.filter((n) => n > 1).count();
    await sc.range(0, 200000, 1, 2).map((n) => [n % 10 ? 0 : n / 10, n]).groupByKey(4).foreach(([, all]) => all.length > 1 && pause(1500));
    await sc.range(2).foreach(() => { throw new RangeError('no good'); });`);
  await box.spindle(['submit', '--master', 'local[2]', app]);
  const { status, findings } = JSON.parse(await box.output(['diagnose', lastRun(box), '--json']));
  expect(status).toBe('FAILED');
  expect(findings[0]).toMatchObject({
    title: 'Job 3 failed',
    evidence: ['RangeError: no good', expect.stringContaining('app.ts:6')],
  });
  expect(findings.map(({ title }) => title)).toEqual(
    expect.arrayContaining([
      'Skewed data in stage 3 (foreach at app.ts:5)',
      'RDD 1 (map at app.ts:3) was computed 2 times',
    ]),
  );
});

test("it takes the path of a log of Spark's, and keeps a log's control characters from the terminal", async () => {
  const box = sandbox();
  expect(await box.output(['diagnose', join(FIXTURES, 'spark/local-1.zstd')])).toMatch(
    /^sample \(local-1\): finished, .*4 jobs/,
  );
  const text = await box.output([
    'diagnose',
    box.write('log', new Story({ name: 'a\x1b[2Jb' }).job(tasks(4)).text.slice(0, -5)),
  ]);
  expect(text).toMatch(/^a \[2Jb \(app-1\): incomplete.*\nWarning: Reading stopped after line/);
});

test.each([
  ['application_1_0001', /neither the path of an event log nor an application with a log in .*--log-dir/],
  [join(ROOT, 'LICENSE'), /is not an event log that can be read. It has no SparkListenerApplicationStart/],
])('it says why it cannot diagnose what is no log', async (target, message) => {
  expect(await sandbox().spindle(['diagnose', target])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(message),
  });
});
