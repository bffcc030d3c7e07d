/** Real jobs that grow, shrink and give way on a real cluster. scheduler.test.ts has the rules themselves. */
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { conf, containerProcesses, Rest, startNode, startRm, waitFor, writeQueues } from '../support/daemons.ts';
import { applicationIdIn, CLIENT_MODE, printed, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const PRELUDE = `import * as fs from 'node:fs';
  const here = process.cwd() + '/';
  const appears = async (name) => { while (!fs.existsSync(here + name)) await new Promise((go) => setTimeout(go, 10)); };`;

/** One node, with room for an AM and three executors. */
async function startSmallCluster(box, settings = {}) {
  const { url } = await startRm(box, conf(settings));
  await startNode(box, url, ['--node-cores', '4', '--node-memory', '8g']);
  const spindle = (args) => box.spindle(args, { env: { SPINDLE_RM: url } });
  const submit = (flags, body) => spindle(['submit', ...CLIENT_MODE, ...flags, box.app(PRELUDE + body)]);
  return { rm: new Rest(url, box.token), spindle, submit };
}

const executors = (box) => containerProcesses(box).filter(({ command }) => command.includes('executor.js')).length;

test('dynamic allocation grows with the backlog, gives all executors back, and keeps their shuffle files', async () => {
  const box = sandbox();
  const { rm, submit } = await startSmallCluster(box);
  const job = submit(
    conf({
      'spark.dynamicAllocation.enabled': true,
      'spark.dynamicAllocation.schedulerBacklogTimeout': '100ms',
      'spark.dynamicAllocation.executorIdleTimeout': '300ms',
    }),
    `// The three tasks wait for each other, so each needs an executor.
    const pairs = sc.range(0, 3, 1, 3).mapAsync(async (n) => {
      fs.appendFileSync(here + 'mapped' + n, '.');
      for (const other of [0, 1, 2]) await appears('mapped' + other);
      return [n % 2, n + 1];
    });
    const sums = pairs.reduceByKey((a, b) => a + b);
    console.log('keys', await sums.count());
    await appears('go');
    console.log(await sums.values().sum(), [0, 1, 2].map((n) => fs.readFileSync(here + 'mapped' + n, 'utf8')).join(''));`,
  );
  await printed(job.stdout, /keys/);
  await until(async () => executors(box) === 0 && (await rm.get('/metrics')).clusterMetrics.containersAllocated === 1);
  box.write('go', '');
  const { exitCode, stdout, stderr } = await job;
  expect([exitCode, stdout]).toEqual([0, 'keys 2\n6 ...']);
  expect(stderr).not.toMatch(/lost/);
});

test('a job gives way to a queue that wants its guarantee, says why it waits, and its tasks count no failure', async () => {
  const box = sandbox();
  writeQueues(box, {
    'root.queues': 'etl,urgent',
    'root.etl.capacity': 50,
    'root.urgent.capacity': 50,
    'user-limit-factor': -1,
  });
  const { rm, spindle, submit } = await startSmallCluster(box, {
    'yarn.resourcemanager.monitor.capacity.preemption.max_wait_before_kill': '200ms',
  });
  const job = submit(
    ['--queue', 'etl', '--num-executors', '3', ...conf({ 'spark.task.maxFailures': 1 })],
    `console.log(await sc.range(0, 3, 1, 3).mapAsync(async (n) => {
      fs.writeFileSync(here + 'started' + n, '');
      await appears('go');
      return n + 1;
    }).sum());`,
  );
  const id = applicationIdIn(await printed(job.stderr, /Submitted \S+ /));
  await until(() => [0, 1, 2].every((n) => existsSync(box.path(`started${n}`))));

  const urgent = await rm.submit(waitFor(box, 'done'), { queue: 'urgent', vCores: 2 });
  const reason = new RegExp(`2 executors each need .*${urgent}`);
  await Promise.all([rm.running(urgent), printed(job.stderr, reason)]);
  expect((await spindle(['application', 'status', id])).stdout.replace(/\s+/g, ' ')).toMatch(reason);
  expect(executors(box)).toBe(1);

  box.write('go', '');
  expect(await job).toMatchObject({ exitCode: 0, stdout: '6' });
  box.write('done', '');
  expect((await rm.ended(urgent)).finalStatus).toBe('SUCCEEDED');
});
