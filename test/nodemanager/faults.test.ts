import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { conf, Rest, startNode, startRm, TWO_PHASES, waitFor } from '../support/daemons.ts';
import { CLUSTER_MODE, printed, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

/** It leaves a daemon behind, which is in neither its group nor its tree. */
const ESCAPES = '(setsid sleep 86399 &); echo up';
const escapees = (box) => box.processes().filter(({ command }) => command === 'sleep 86399');
const folders = (box) => readdirSync(join(box.home, 'nodes'));

async function nodeWithWork(box, rmFlags = [], nodeFlags = []) {
  const daemon = await startRm(box, rmFlags);
  const rm = new Rest(daemon.url, box.token);
  const node = await startNode(box, rm.url, nodeFlags);
  const id = await rm.submit(`${ESCAPES}; ${waitFor(box, 'go')}`, { 'max-app-attempts': 2 });
  await until(() => escapees(box).length === 1);
  return { daemon, rm, node, id };
}

test('the containers of a killed NodeManager die with it, their logs stay, and their work starts again', async () => {
  const box = sandbox();
  const { rm, node, id } = await nodeWithWork(box, conf({ 'yarn.nm.liveness-monitor.expiry-interval-ms': '1h' }));
  await until(() => readdirSync(join(box.home, 'rm/logs', id)).length === 1);
  await node.end('SIGKILL');
  rmSync(join(box.home, 'logs/applications'), { recursive: true });
  await until(() => escapees(box).length + folders(box).length === 0);
  await until(async () => (await rm.nodes())[0].state === 'LOST');
  expect((await rm.app(id)).diagnostics).toMatch(/counts as no failure. Its node .* died.* The cluster has no nodes/);
  expect(await box.output(['logs', id], { env: { SPINDLE_RM: rm.url } })).toMatch(/stdout <==\nup$/);

  await startNode(box, rm.url, ['--port', node.port]);
  box.write('go', '');
  expect((await rm.ended(id)).finalStatus).toBe('SUCCEEDED');
  expect([escapees(box), await rm.nodes()]).toMatchObject([[], [{ state: 'RUNNING', numContainers: 0 }]]);
});

test('if its watchers are killed with it, the next NodeManager reaps what it left', async () => {
  const box = sandbox();
  const { rm, node, id } = await nodeWithWork(box);
  for (const { pid } of box.processes().filter(({ command }) => command.includes('pardon')))
    process.kill(pid, 'SIGKILL');
  await node.end('SIGKILL');
  await rm.kill(id);
  expect(escapees(box)).toHaveLength(1);
  await startNode(box, rm.url, ['--port', node.port]);
  expect([box.processes().filter(({ command }) => /sleep/.test(command)), folders(box).length]).toEqual([[], 1]);
  expect((await rm.ended(id)).state).toBe('KILLED');
});

test('a node that was given up while frozen comes back empty', async () => {
  const box = sandbox();
  const { rm, node, id } = await nodeWithWork(box, conf({ 'yarn.nm.liveness-monitor.expiry-interval-ms': '2s' }));
  process.kill(node.pid, 'SIGSTOP');
  await rm.kill(id);
  expect((await rm.ended(id)).state).toBe('KILLED');
  expect([escapees(box).length, (await rm.nodes())[0].state]).toEqual([1, 'LOST']);
  process.kill(node.pid, 'SIGCONT');
  await until(async () => (await rm.nodes())[0].state === 'RUNNING');
  expect(escapees(box)).toEqual([]);
});

test('a node that can reach no RM stops its containers in the end', async () => {
  const box = sandbox();
  const rmFlags = conf({ 'yarn.nm.liveness-monitor.expiry-interval-ms': '2s' });
  const { daemon } = await nodeWithWork(box, rmFlags, conf({ 'yarn.resourcemanager.connect.max-wait.ms': '2s' }));
  await daemon.end('SIGKILL');
  await until(() => escapees(box).length === 0);
});

test.each(['spindle.js submit', 'embedded.js'])(
  'with an embedded cluster, a SIGKILL of %s leaves nothing',
  async (victim) => {
    const box = sandbox();
    const program = `await sc.parallelize([0], 1).pipe(['sh', '-c', '(setsid sleep 86399 >/dev/null 2>&1 &)']).count();${TWO_PHASES}`;
    const submit = box.spindle(['submit', ...CLUSTER_MODE, '--num-executors', '1', box.app(program), 'never']);
    await printed(submit.stdout, /started/);
    expect(escapees(box)).toHaveLength(1);
    process.kill(box.processes().find(({ command }) => command.includes(victim)).pid, 'SIGKILL');
    await submit;
    await until(() => box.processes().length + readdirSync(box.tmp).length === 0);
  },
);
