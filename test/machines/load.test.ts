import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { conf, Rest, startNode, startRm, writeQueues } from '../support/daemons.ts';
import { CLUSTER_MODE, printed, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

test('30 applications at once in two queues all succeed, and the queues get their shares', async () => {
  const box = sandbox();
  writeQueues(box, {
    'root.queues': 'big,small',
    'root.big.capacity': 75,
    'root.small.capacity': 25,
    'user-limit-factor': -1,
  });
  const rm = new Rest((await startRm(box)).url, box.token);
  const app = box.app(`const { existsSync } = await import('node:fs');
    const sum = await sc.range(0, 8, 1, 8).mapAsync((n) => new Promise((done) => setTimeout(done, 300, n))).sum();
    while (!existsSync(${JSON.stringify(box.path('go'))})) await new Promise((done) => setTimeout(done, 50));
    console.log(sum);`);
  const flags = [...CLUSTER_MODE, '--num-executors', '8', '--executor-memory', '512m', '--driver-memory', '512m'];
  const queues = Array.from({ length: 30 }, (_, index) => (index % 3 === 0 ? 'small' : 'big'));
  const env = { SPINDLE_RM: rm.url };
  const jobs = queues.map((queue) => box.spindle(['submit', ...flags, '--queue', queue, app], { env }));
  await Promise.all(jobs.map(({ stderr }) => printed(stderr, /Submitted/)));
  expect((await rm.get('/metrics')).clusterMetrics.appsPending).toBe(30);
  const leaves = async () => (await rm.get('/scheduler')).scheduler.schedulerInfo.queues.queue;
  const held = async () => Object.fromEntries((await leaves()).map((q) => [q.queueName, q.resourcesUsed.vCores]));

  // A queue lends what it has not yet asked for. So the first node is too small for either to go over its share of the
  // whole, and the second comes once a driver of each has asked for more executors than that share.
  await startNode(box, rm.url, ['--node-cores', '4', '--node-memory', '4g']);
  const hasAsked = (queue) => queue.resourcesUsed.vCores + queue.pendingContainers >= queue.numApplications + 8;
  await until(async () => (await leaves()).every(hasAsked));
  await startNode(box, rm.url, ['--node-cores', '8', '--node-memory', '8g']);
  await until(async () => (await rm.get('/metrics')).clusterMetrics.allocatedVirtualCores === 12);
  expect(await held()).toEqual({ big: 9, small: 3 });

  box.write('go', '');
  expect((await Promise.all(jobs)).map(({ exitCode, stdout }) => [exitCode, stdout])).toEqual(
    queues.map(() => [0, '28']),
  );
});

/** Loaded into a daemon: collects its garbage on a signal, and writes down what is left. */
const PROBE = `
  import { renameSync, writeFileSync } from 'node:fs';
  process.on('SIGUSR2', async () => {
    for (let round = 0; round < 3; round++) await new Promise((done) => setTimeout(done, 50, gc()));
    const { heapUsed, external, rss } = process.memoryUsage();
    writeFileSync(process.pid + '.new', JSON.stringify({ live: heapUsed + external, rss }));
    renameSync(process.pid + '.new', process.pid + '.json');
  });`;

test("after 500 applications the daemons' memory and open files are flat", async () => {
  const box = sandbox();
  const env = { NODE_OPTIONS: `--expose-gc --import ${box.write('probe.mjs', PROBE)}` };
  // It is reached during the warm-up. Up to its limit, the RM is meant to remember each application.
  const daemon = await startRm(box, conf({ 'yarn.resourcemanager.max-completed-applications': 100 }), { env });
  const rm = new Rest(daemon.url, box.token);
  const node = await startNode(box, rm.url, [], { env });
  const runMany = (count) =>
    Promise.all(
      Array.from({ length: 4 }, async () => {
        for (let done = 0; done < count / 4; done++) {
          const { id, state } = await rm.run('echo out; echo err >&2');
          expect([state, await rm.stdout(id)]).toEqual(['FINISHED', 'out\n']);
        }
      }),
    );
  const measure = async ({ pid }) => {
    rmSync(box.path(`${pid}.json`), { force: true });
    process.kill(pid, 'SIGUSR2');
    return until(() => JSON.parse(readFileSync(box.path(`${pid}.json`), 'utf8')));
  };
  const openFiles = ({ pid }) => readdirSync(`/proc/${pid}/fd`).length;

  await runMany(300);
  const before = await Promise.all(
    [daemon, node].map(async (each) => ({ ...(await measure(each)), files: openFiles(each) })),
  );
  await runMany(500);
  for (const [at, each] of [daemon, node].entries()) {
    const after = await measure(each);
    console.log(['RM', 'NodeManager'][at], before[at], { ...after, files: openFiles(each) });
    // Under 2 KB for each application. Compiled code and idle connections account for that much.
    expect(after.live - before[at].live).toBeLessThan(1_000_000);
    await until(() => openFiles(each) <= before[at].files + 4);
  }
  const [folder] = readdirSync(join(box.home, 'nodes'));
  await until(() =>
    ['applications', 'containers'].every((name) => readdirSync(join(box.home, 'nodes', folder, name)).length === 0),
  );
  expect(box.processes()).toHaveLength(3); // the daemons, and the NodeManager's watcher
});
