import { beforeAll, expect, test } from 'vitest';
import { applicationIdIn, CLIENT_MODE, printed, sharedSandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const box = sharedSandbox();
beforeAll(() => box.startCluster('--nodes', '1'));

const pidsOf = (program) =>
  box.processes().flatMap(({ pid, command }) => (command.includes(`/${program}.js`) ? pid : []));
const report = async (id) => (await box.rm(`/apps/${id}`)).app;

/** Starts an application that has shuffled, and that reads the shuffle once the file `name` exists. */
async function started(name, ...flags) {
  box.app(
    `import { existsSync } from 'node:fs';
     const counts = sc.range(0, 100, 1, 4).map((n) => [n % 2, 1]).reduceByKey((a, b) => a + b);
     console.log('shuffled', await counts.count());
     while (!existsSync('${name}')) await new Promise((resolve) => setTimeout(resolve, 20));
     console.log(await counts.values().sum());`,
  );
  const run = box.spindle(['submit', ...CLIENT_MODE, '--conf', 'spark.executor.maxNumFailures=1', ...flags, 'app.ts']);
  const [stderr] = await Promise.all([printed(run.stderr, /Submitted \S+ /), printed(run.stdout, /shuffled/)]);
  return { run, id: applicationIdIn(stderr) };
}

test('a client-mode driver carries on with the next attempt when its AM is killed', async () => {
  const { run, id } = await started('first');
  process.kill(pidsOf('appmaster')[0], 'SIGKILL');
  await printed(run.stderr, /goes on in a new attempt/);
  box.write('first', '');
  const { exitCode, stdout, stderr } = await run;
  expect({ exitCode, stdout }, stderr).toEqual({ exitCode: 0, stdout: 'shuffled 2\n100' });
  expect(await report(id)).toMatchObject({ finalStatus: 'SUCCEEDED' });
  const executors = await (await fetch(`${box.cluster.history.url}/api/v1/applications/${id}/allexecutors`)).json();
  expect(executors.map((each) => each.id)).toEqual(expect.arrayContaining(['1', '2', '3']));
});

test('with no attempt left, it fails with the cause', async () => {
  const { run, id } = await started('second', '--conf', 'spark.yarn.maxAppAttempts=1');
  process.kill(pidsOf('appmaster')[0], 'SIGKILL');
  box.write('second', '');
  const { exitCode, stderr } = await run;
  expect(exitCode).toBe(1);
  expect(stderr).toMatch(new RegExp(`${id} is FAILED\\. .*SIGKILL`));
});

test('a new attempt waits for a client that is blocked, and ends as soon as that is gone', async () => {
  const { run, id } = await started('never');
  run.kill('SIGSTOP');
  const { amContainerLogs } = await report(id);
  process.kill(pidsOf('appmaster')[0], 'SIGKILL');
  await until(async () => {
    const now = await report(id);
    return now.state === 'RUNNING' && now.amContainerLogs !== amContainerLogs;
  });
  run.kill('SIGKILL');
  await until(async () => (await report(id)).finalStatus === 'KILLED');
  expect((await report(id)).diagnostics).toContain('The client went away: nothing listens at 127.0.0.1:');
  await until(() => pidsOf('appmaster').length + pidsOf('executor').length === 0);
});
