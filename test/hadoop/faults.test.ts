import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLUSTER_MODE, sharedSandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';
import { containersOf, GATE, hadoop, hadoopSandbox, reportOf, resourceManager, submitted } from './support/hadoop.ts';

const box = hadoopSandbox({}, sharedSandbox());
const conf = (settings) => Object.entries(settings).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
const ALL_EXECUTORS = conf({
  'spark.scheduler.minRegisteredResourcesRatio': 1,
  'spark.scheduler.maxRegisteredResourcesWaitingTime': '2min',
});
const idsOf = async (id) => (await containersOf(id)).map(({ containerId }) => containerId);

/** The sums of 0 to 999 by their last digit. */
const SUMS = Array.from({ length: 10 }, (_, digit) => 49_500 + 100 * digit).join();
const SUMMING = `
  const sums = sc.range(0, 1000, 1, 8).map((n) => [n % 10, n]).reduceByKey((a, b) => a + b, 4);
  const shown = async (rdd) => (await rdd.collect()).sort().map(([, sum]) => sum).join();`;

test('an executor killed in mid-job is replaced, and the shuffle files that it served are made again', async () => {
  box.app(
    `import { existsSync, writeFileSync } from 'node:fs';
     ${SUMMING}
     const [victim, go] = ['victim', 'go'].map((name) => process.cwd() + '/' + name);
     console.log(await shown(sums.mapPartitions(async (records) => {
       writeFileSync(victim, process.pid + ' ' + process.env.CONTAINER_ID);
       while (!existsSync(go)) await new Promise((resolve) => setTimeout(resolve, 20));
       return records;
     })));`,
    'killed.ts',
  );
  const { id, run } = await submitted(box, [...CLUSTER_MODE, ...ALL_EXECUTORS, 'killed.ts']);
  const [, pid, container] = await until(() => /^(\d+) (\w+)$/.exec(readFileSync(box.path('victim'), 'utf8')), 180_000);
  process.kill(Number(pid), 'SIGKILL');
  await until(async () => {
    const ids = await idsOf(id);
    return ids.length === 3 && !ids.includes(container);
  });
  box.write('go', '');

  const { exitCode, stdout, stderr } = await run;
  expect({ exitCode, stdout }, stderr).toEqual({ exitCode: 0, stdout: SUMS });
  expect(await reportOf(id)).toMatchObject({ finalStatus: 'SUCCEEDED' });
});

test('a driver that is killed gets a second attempt, and the output of both is shown once', async () => {
  box.app(
    `const attempt = Number(process.env.CONTAINER_ID.split('_').at(-2));
     console.log('attempt', attempt, await sc.range(3).count());
     if (attempt === 1) {
       ${GATE.replace(/import .*/, "const { existsSync } = await import('node:fs');")}
       await gate('followed');
       console.log('last words');
       process.kill(process.pid, 'SIGKILL');
     }`,
    'dies.ts',
  );
  const { id, run, prints } = await submitted(box, [...CLUSTER_MODE, 'dies.ts']);
  await prints(/followed/);
  box.write('followed', '');
  const { exitCode, stdout, stderr } = await run;
  expect({ exitCode, stdout }, stderr).toEqual({
    exitCode: 0,
    stdout: 'attempt 1 3\nfollowed\nlast words\nattempt 2 3',
  });
  expect((await resourceManager(`/apps/${id}/appattempts`)).appAttempts.appAttempt).toHaveLength(2);
});

test('preempted executors count as no failure, the wait is explained, and they come back', async () => {
  box.app(`${GATE} ${SUMMING} await sums.count(); await gate('greedy'); console.log(await shown(sums));`, 'greedy.ts');
  box.app(`${GATE} await sc.range(2).count(); await gate('entitled');`, 'entitled.ts');
  const strict = conf({ 'spark.executor.maxNumFailures': 1 });
  const greedy = await submitted(box, [
    ...CLUSTER_MODE,
    ...ALL_EXECUTORS,
    ...strict,
    '--num-executors',
    '7',
    'greedy.ts',
  ]);
  await greedy.prints(/greedy/);
  const explained = new Promise((resolve) =>
    greedy.run.stderr.on('data', (chunk) => /Queue root.default has no room/.test(chunk) && resolve()),
  );

  const entitled = await submitted(box, [...CLUSTER_MODE, '--queue', 'reports', '--num-executors', '1', 'entitled.ts']);
  await entitled.prints(/entitled/);
  expect((await reportOf(greedy.id)).numNonAMContainerPreempted).toBeGreaterThanOrEqual(2);
  await explained;
  box.write('entitled', '');
  expect((await entitled.run).exitCode).toBe(0);

  await until(async () => (await idsOf(greedy.id)).length === 8);
  box.write('greedy', '');
  const { exitCode, stdout, stderr } = await greedy.run;
  expect({ exitCode, stdout }, stderr).toEqual({ exitCode: 0, stdout: `greedy\n${SUMS}` });
});

test('an application outlasts restarts of the RM and a change of its key, and still gets containers', async () => {
  box.app(
    `${GATE} ${SUMMING}
     await sums.count();
     await gate('pid ' + (await sc.range(1).map(() => process.pid).first()));
     console.log(await shown(sums));`,
    'outlasts.ts',
  );
  const { id, run, prints } = await submitted(box, [...CLUSTER_MODE, '--num-executors', '1', 'outlasts.ts']);
  const [gate, pid] = await prints(/pid (\d+)(?=\n)/);
  const before = await idsOf(id);

  // The new key takes over 1.5 expiries after it is made, and the RM wants twice that between two keys.
  const logged = () => readFileSync(hadoop.logOf('resourcemanager'), 'utf8');
  const earlier = logged().length;
  await hadoop.restart('resourcemanager', {
    'yarn.am.liveness-monitor.expiry-interval-ms': 6000,
    'yarn.resourcemanager.am-rm-tokens.master-key-rolling-interval-secs': 19,
  });
  try {
    await until(() => logged().slice(earlier).includes('AMRMTokenSecretManager: Activating next master key'));
  } finally {
    // Only a new connection shows the token, and the one that the AM was started with is now worthless.
    await hadoop.restart('resourcemanager');
  }

  process.kill(Number(pid), 'SIGKILL');
  box.write(gate, '');
  const { exitCode, stdout, stderr } = await run;
  expect({ exitCode, stdout }, stderr).toEqual({ exitCode: 0, stdout: `${gate}\n${SUMS}` });
  expect(await reportOf(id)).toMatchObject({ finalStatus: 'SUCCEEDED' });
  const attempts = (await resourceManager(`/apps/${id}/appattempts`)).appAttempts.appAttempt;
  expect(attempts).toMatchObject([{ containerId: before[0] }]);
});
