import { expect, test } from 'vitest';
import { CLIENT_MODE, sandbox } from '../support/sandbox.ts';

test('an executor with a full cache and tasks that spill is not killed for its memory', async () => {
  const box = sandbox();
  await box.startCluster();
  box.app(`const cached = sc.range(0, 300, 1, 30).map((n) => Buffer.alloc(1e6, n)).persist(StorageLevel.MEMORY_AND_DISK);
    await cached.count();
    const keys = sc.range(0, 3e6, 1, 2).map((n) => [String(n), 1]).foldByKey(0, (a, b) => a + b);
    const garbage = cached.mapPartitions((records) => [[...records].flatMap(() => Array.from({ length: 3e4 }, (_, n) => ({ n }))).length]);
    console.log(await keys.count(), await garbage.sum());`);
  const flags = ['--num-executors', '1', '--executor-memory', '320m', '-c', 'spark.task.maxFailures=1'];
  expect(await box.output(['submit', ...CLIENT_MODE, ...flags, 'app.ts'])).toBe('3000000 9000000');
});
