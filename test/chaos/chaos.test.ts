/** CHAOS_ROUNDS sets the number of rounds, and SEED the first. A seed picks the same faults, but not their exact moments. */
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import { randomNumbers } from '../../core/algorithms/sampling.ts';
import { CLIENT_MODE, CLUSTER_MODE, printed, sharedSandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const { CHAOS_ROUNDS = 100, SEED = 0 } = process.env;
const JOB = join(import.meta.dirname, 'job.ts');

/** Limits are raised, since a round's faults may all fall on one task, and waits are cut. */
const SETTINGS = [
  'spark.task.maxFailures=10',
  'spark.stage.maxConsecutiveAttempts=10',
  'spark.executor.maxNumFailures=20',
  'spark.yarn.maxAppAttempts=6',
  'spark.executor.heartbeatInterval=300ms',
  'spark.network.timeout=4s',
  'spark.locality.wait=200ms',
].flatMap((setting) => ['--conf', setting]);

const box = sharedSandbox();
const startCluster = () => box.startCluster('--nodes', '3', '--conf', 'yarn.resourcemanager.am.max-attempts=6');
const contentsOf = (folder) =>
  Object.fromEntries(readdirSync(box.path(folder)).map((name) => [name, readFileSync(box.path(folder, name), 'utf8')]));
const pidsOf = (program) =>
  box
    .processes()
    .filter(({ command }) => new RegExp(`^\\S*node .*/${program}\\.js`).test(command))
    .map(({ pid }) => pid);

/** What applications have on the nodes' disks. Their caches of shipped files may stay. */
function scratchFiles() {
  const nodes = join(box.home, 'nodes');
  for (;;) {
    try {
      return readdirSync(nodes, { recursive: true })
        .filter((path) => /^[^/]+\/(applications|containers)\/./.test(path))
        .map((path) => join(nodes, path));
    } catch (error) {
      if (error.code !== 'ENOENT') throw error; // a folder went while it was read
    }
  }
}

/** A fault's target may have ended a moment before. */
function unlessGone(harm) {
  try {
    harm();
  } catch (error) {
    if (!['ESRCH', 'ENOENT'].includes(error.code)) throw error;
  }
}

const signal = (pid, name = 'SIGKILL') => pid && unlessGone(() => process.kill(pid, name));
const dataFiles = () => scratchFiles().filter((path) => /\.data$|\/rdd_\d/.test(path));

async function killDaemon({ pid }, meanwhile = () => {}) {
  signal(pid);
  await until(() => !box.processes().some((each) => each.pid === pid));
  meanwhile();
  await startCluster();
}

const FAULTS = {
  'an executor is killed': (pick) => signal(pick(pidsOf('executor'))),
  'an executor hangs': (pick) => signal(pick(pidsOf('executor')), 'SIGSTOP'),
  'files are deleted': (pick) => dataFiles().map((file) => pick([true, false, false]) && rmSync(file, { force: true })),
  'files are damaged': (pick) =>
    dataFiles().map(
      (file) => pick([true, false, false]) && unlessGone(() => writeFileSync(file, 'damage', { flag: 'r+' })),
    ),
  'the RM is killed': () => killDaemon(box.cluster.rm),
  'a NodeManager is killed': (pick) => killDaemon(pick(box.cluster.nodes)),
  'a node is lost with its disk': (pick) => {
    const node = pick(box.cluster.nodes);
    return killDaemon(node, () =>
      dataFiles().map((file) => file.includes(`-${node.pid}/`) && rmSync(file, { force: true })),
    );
  },
  'the AM is killed': (pick) => signal(pick(pidsOf('appmaster'))),
  'the driver is killed': (pick) => signal(pick(pidsOf('driver'))),
};

let expected = {};
beforeAll(async () => {
  await startCluster();
  await box.output(['submit', ...CLIENT_MODE, JOB, 'out']);
  expected = contentsOf('out');
});

const rounds = Array.from({ length: Number(CHAOS_ROUNDS) }, (_, i) => {
  const seed = Number(SEED) + i;
  const random = randomNumbers(seed, 0);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const mode = pick(['client', 'cluster', 'cluster']);
  const faults = Array.from({ length: pick([1, 2, 3]) }, () =>
    pick(Object.keys(FAULTS).filter((name) => mode === 'cluster' || name !== 'the driver is killed')),
  );
  return [seed, mode, faults.join(', '), faults, pick];
});

test.each(rounds)('seed %i, in %s mode: %s', async (_seed, mode, _names, faults, pick) => {
  rmSync(box.path('out'), { recursive: true, force: true });
  const flags = [
    ...(mode === 'client' ? CLIENT_MODE : CLUSTER_MODE),
    '--num-executors',
    '3',
    '--conf',
    `spark.speculation=${pick([true, false])}`,
  ];
  const submit = box.spindle(['submit', ...flags, ...SETTINGS, JOB, 'out'], { timeout: 180_000 });
  await printed(submit.stdout, /under way/);
  for (const fault of faults) {
    await delay(pick([0, 100, 200, 400, 600, 800]));
    await FAULTS[fault](pick);
  }
  const { exitCode, stderr } = await submit;
  expect(exitCode, stderr).toBe(0);
  expect(contentsOf('out'), stderr).toEqual(expected);

  const leftOver = async () => ({
    processes: ['executor', 'appmaster', 'driver'].flatMap(pidsOf),
    files: [...scratchFiles(), ...readdirSync(box.tmp), ...readdirSync(box.cwd).filter((name) => name !== 'out')],
    allocated: (await box.rm('/metrics')).clusterMetrics.allocatedMB,
  });
  await expect.poll(leftOver, { timeout: 30_000, message: stderr }).toEqual({ processes: [], files: [], allocated: 0 });
});
