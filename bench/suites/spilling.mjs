/** 512 MB executors on data many times their size, and on a tenth of it to show how the time grows. */
import { join } from 'node:path';
import { ROOT } from '../../scripts/source-files.mjs';
import { timed } from '../support/measure.mjs';
import { peakOfExecutors } from '../support/memory.mjs';
import { inWorkspace } from '../support/workspace.mjs';

const spilling = (kind, records) => () =>
  inWorkspace(async ({ folder, spindle, startCluster }) => {
    await startCluster('--nodes', '2');
    const flags = ['--master', 'yarn', '--executor-memory', '512m', '--conf', 'spark.task.maxFailures=1'];
    const rows = [];
    for (const count of [records / 10, records]) {
      const run = () =>
        spindle(['submit', ...flags, join(ROOT, 'bench/workloads/out-of-memory.ts'), kind, String(count)]);
      const { result: peakMiB, seconds } = await timed(() => peakOfExecutors(folder, run));
      rows.push({ records: count, seconds, peakMiB });
    }
    return rows;
  });

export const benchmarks = {
  'sort-4gb': spilling('sort', 4e7),
  'reduce-30m-keys': spilling('reduce', 3e7),
  'million-blocks': spilling('wide', 4e6),
};
