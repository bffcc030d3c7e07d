import { expect, test } from 'vitest';
import {
  conf,
  containerProcesses,
  Rest,
  startNode,
  startRm,
  TWO_PHASES,
  waitFor,
  writeQueues,
} from '../support/daemons.ts';
import { applicationIdIn, CLUSTER_MODE, printed, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

async function startJob(box, SPINDLE_RM, flags = CLUSTER_MODE) {
  const child = box.spindle(['submit', ...flags, '--num-executors', '1', box.app(TWO_PHASES), box.path('go')], {
    env: { SPINDLE_RM },
  });
  const [status] = await Promise.all([printed(child.stderr, /Submitted \S+ /), printed(child.stdout, /started/)]);
  return { id: applicationIdIn(status), ended: child.then((result) => result), stdout: child.stdout };
}

const allocated = async (rm) => (await rm.get('/metrics')).clusterMetrics.containersAllocated;

test('after a SIGKILL of the RM, the job carries on in the same processes, and every submission is there', async () => {
  const box = sandbox();
  writeQueues(box, { 'root.queues': 'default,one', 'root.default.capacity': 50, 'root.one.capacity': 50 });
  const before = await box.startCluster();
  const rm = new Rest(before.rm.url, box.token);
  const job = await startJob(box, rm.url);
  const processes = containerProcesses(box);
  const limit = { 'queue-name': 'root.one', params: { entry: { key: 'max-parallel-apps', value: '1' } } };
  await rm.call('PUT', '/scheduler-conf', { 'update-queue': limit });
  const endsMeanwhile = await rm.running(await rm.submit(`${waitFor(box, 'down')}; echo ended`, { queue: 'one' }));
  const waiting = await rm.submit('true', { queue: 'one' });

  process.kill(before.rm.pid, 'SIGKILL');
  box.write('down', '');
  await until(async () => (await box.spindle(['cluster', 'status'])).exitCode === 1);
  const after = await box.startCluster();
  expect([after.rm.url, after.nodes]).toEqual([before.rm.url, before.nodes]);

  expect((await rm.ended(waiting)).finalStatus).toBe('SUCCEEDED');
  expect([(await rm.app(endsMeanwhile.id)).finalStatus, await rm.stdout(endsMeanwhile.id)]).toEqual([
    'SUCCEEDED',
    'ended\n',
  ]);
  expect((await rm.get('/scheduler-conf')).property).toContainEqual({
    name: expect.stringContaining('max-parallel-apps'),
    value: '1',
  });
  expect(await rm.app(job.id)).toMatchObject({ state: 'RUNNING', runningContainers: 2 });
  expect(containerProcesses(box)).toEqual(processes);
  box.write('go', '');
  expect(await job.ended).toMatchObject({ exitCode: 0, stdout: 'started 5\n4950' });
  expect([(await rm.containers(job.id)).length, await allocated(rm)]).toEqual([2, 0]);
});

test('a standby takes over from a dead RM and not from a frozen one, and clients, nodes and AMs follow it', async () => {
  const box = sandbox();
  const first = await startRm(box);
  const second = await startRm(box);
  const standby = new Rest(second.url, box.token);
  const haState = async () => (await standby.get('/info')).clusterInfo.haState;
  const redirect = await standby.call('POST', '/apps/new-application');
  expect([redirect.status, redirect.headers.get('location')]).toEqual([
    307,
    `${first.url}/ws/v1/cluster/apps/new-application`,
  ]);
  const both = `${second.url},${first.url}`;
  await startNode(box, both);
  const job = await startJob(box, '', ['--master', `spark://${both.replaceAll('http://', '')}`]);

  process.kill(first.pid, 'SIGSTOP');
  const third = await startRm(box);
  expect([await haState(), (await new Rest(third.url).get('/info')).clusterInfo.haState]).toEqual([
    'STANDBY',
    'STANDBY',
  ]);
  await third.end('SIGTERM');
  await first.end('SIGKILL');
  await until(async () => (await haState()) === 'ACTIVE');

  // The replacement can come only from the new RM.
  process.kill(containerProcesses(box).find(({ command }) => command.includes('executor.js')).pid, 'SIGKILL');
  box.write('go', '');
  expect(await job.ended).toMatchObject({ exitCode: 0, stdout: 'started 5\n4950' });
  expect((await standby.containers(job.id)).map(({ id }) => id.includes('_e01_'))).toEqual([false, false, true]);
  const revived = await startRm(box, ['--port', first.port]);
  expect((await new Rest(revived.url).call('GET', '/apps')).headers.get('location')).toBe(
    `${second.url}/ws/v1/cluster/apps`,
  );
});

test("a killed AM, then a killed driver, each cost an attempt, and the old attempt's executors go", async () => {
  const box = sandbox();
  const { url } = await startRm(box, conf({ 'yarn.resourcemanager.am.max-attempts': 5 }));
  await startNode(box, url);
  const rm = new Rest(url, box.token);
  const job = await startJob(box, url, [...CLUSTER_MODE, ...conf({ 'spark.yarn.maxAppAttempts': 3 })]);
  for (const program of ['appmaster.js', 'driver.js']) {
    const old = containerProcesses(box);
    const restarted = printed(job.stdout, /started/);
    process.kill(old.find(({ command }) => command.includes(program)).pid, 'SIGKILL');
    await restarted;
    await until(() => !containerProcesses(box).some(({ pid }) => old.some((each) => each.pid === pid)));
  }
  box.write('go', '');
  expect(await job.ended).toMatchObject({ exitCode: 0, stdout: `${'started 5\n'.repeat(3)}4950` });
  const attempts = (await rm.get(`/apps/${job.id}/appattempts`)).appAttempts.appAttempt;
  expect(attempts.map(({ appAttemptState }) => appAttemptState)).toEqual(['FAILED', 'FAILED', 'FINISHED']);
  expect([containerProcesses(box), await allocated(rm)]).toEqual([[], 0]);
});
