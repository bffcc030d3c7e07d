/** Once a stage's tasks have proved short, a thread is offered several at a time. Each test then makes one of them long. */
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { context, scratchFolder } from '../support/context.ts';
import { until } from '../support/until.ts';

const TASKS = 3000;
const ODD_ONE = 2000;
const linesOf = (file) => readFileSync(file, 'utf8').trim().split('\n').map(Number);
const everyTask = Array.from({ length: TASKS }, (_, n) => n);

test('the tasks behind a long one go to the other thread, and each runs once', async () => {
  const sc = context({ master: 'local[2]' });
  const log = join(scratchFolder(), 'log');
  await sc.range(0, TASKS, 1, TASKS).foreach((n) => {
    appendFileSync(log, `${n}\n`);
    while (n === ODD_ONE && linesOf(log).length < TASKS)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  });
  expect(linesOf(log).sort((a, b) => a - b)).toEqual(everyTask);
});

test('a thread that dies costs only its running task an attempt', async () => {
  const sc = context({ master: 'local[1,2]' });
  const log = join(scratchFolder(), 'log');
  await sc.range(0, TASKS, 1, TASKS).foreach((n) => {
    appendFileSync(log, `${n}\n`);
    if (n === ODD_ONE && linesOf(log).filter((each) => each === n).length === 1) process.exit(1);
  });
  expect(linesOf(log).sort((a, b) => a - b)).toEqual(everyTask.toSpliced(ODD_ONE, 0, ODD_ONE));
});

test('cancelling a job ends its long task, and those behind it never start', async () => {
  const sc = context({ master: 'local[1]' });
  const folder = scratchFolder();
  const job = sc.range(0, TASKS, 1, TASKS).foreach((n) => {
    if (n >= ODD_ONE) writeFileSync(join(folder, String(n)), '');
    while (n === ODD_ONE);
  });
  await until(() => existsSync(join(folder, String(ODD_ONE))));
  sc.cancelAllJobs();
  await expect(job).rejects.toThrow(/cancel/i);
  expect(await sc.range(10).sum()).toBe(45);
  expect(existsSync(join(folder, String(ODD_ONE + 1)))).toBe(false);
});
