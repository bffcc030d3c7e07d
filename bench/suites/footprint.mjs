/** What it costs to start, and to stand idle. */
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { HadoopCluster } from '../../scripts/hadoop/cluster.mjs';
import { sparkSubmit } from '../support/engines.mjs';
import { interleaved, median, timed } from '../support/measure.mjs';
import { memoryOf } from '../support/memory.mjs';
import { inWorkspace } from '../support/workspace.mjs';

const SETTLE_MS = 10_000;
const DONE = 'done';

/** Programs that print the result of one small job, and then wait for a file: `spark-submit` gives Python no stdin. */
function programs({ folder }) {
  const write = (name, ...lines) => {
    writeFileSync(join(folder, name), lines.join('\n'));
    return name;
  };
  return {
    ours: write(
      'job.ts',
      "import { existsSync } from 'node:fs';",
      "import { SparkContext } from 'spindle';",
      'console.log(await new SparkContext().range(100).map((n) => n + 1).sum());',
      `while (!existsSync('${DONE}')) await new Promise((resolve) => setTimeout(resolve, 100));`,
    ),
    sparks: write(
      'job.py',
      'import os, time, pyspark',
      'print(pyspark.SparkContext().range(100).map(lambda n: n + 1).sum(), flush=True)',
      `while not os.path.exists('${DONE}'): time.sleep(0.1)`,
    ),
  };
}

/** Starts a program, and gives what `measure` says once the result is there, given the seconds that it took. */
async function atFirstResult({ folder }, start, measure) {
  let child = null;
  const { seconds } = await timed(async () => {
    child = start();
    for await (const line of createInterface(child.stdout)) if (line === '5050') return;
    throw new Error(`It gave no result: ${(await child).stderr}`);
  });
  const figure = await measure(seconds);
  writeFileSync(join(folder, DONE), '');
  await child;
  rmSync(join(folder, DONE));
  return figure;
}

const settled = async (folder, command) => {
  await delay(SETTLE_MS);
  return memoryOf(folder, command);
};
const sum = (values) => values.reduce((a, b) => a + b);
const row = (what, spindle, peer) => ({ what, spindle, peer, ratio: peer / spindle });

export const benchmarks = {
  'first-result': () =>
    inWorkspace(async (workspace) => {
      const { ours, sparks } = programs(workspace);
      const pyspark = sparkSubmit(workspace, [sparks]);
      const spindle = () => workspace.spindle(['submit', '--master', 'local[2]', ours]);
      const times = await interleaved(
        {
          spindle: () => atFirstResult(workspace, spindle, Number),
          pyspark: () => atFirstResult(workspace, pyspark, Number),
        },
        5,
      );
      return [row('seconds to the first result, beside PySpark', median(times.spindle), median(times.pyspark))];
    }),

  'idle-memory': () =>
    inWorkspace(async (workspace) => {
      const { folder, spindle, startCluster } = workspace;
      const { ours, sparks } = programs(workspace);
      await startCluster();
      const executor = await atFirstResult(
        workspace,
        () => spindle(['submit', '--master', 'yarn', '--num-executors', '1', ours]),
        () => settled(folder, /executor\.js/),
      );
      const daemons = sum(memoryOf(folder, /spindle\.js\0(rm|nodemanager)/));
      const jvmExecutor = await atFirstResult(
        workspace,
        sparkSubmit(workspace, ['--master', 'local-cluster[1,1,1024]', sparks]),
        () => settled(folder, /ExecutorBackend/),
      );

      const hadoop = new HadoopCluster(join(folder, 'hadoop'));
      await hadoop.start();
      try {
        const [[rm], nodes] = [
          await settled(folder, /resourcemanager\.ResourceManager/),
          memoryOf(folder, /nodemanager\.NodeManager/),
        ];
        return [
          row('MiB of an executor', executor[0], jvmExecutor[0]),
          row('MiB of the RM with a NodeManager', daemons, rm + Math.min(...nodes)),
        ];
      } finally {
        await hadoop.stop();
      }
    }),
};
