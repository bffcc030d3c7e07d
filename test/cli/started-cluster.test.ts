import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  applicationIdIn,
  CLIENT_MODE,
  CLUSTER_MODE,
  example,
  printed,
  ROOT,
  sharedSandbox,
} from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const box = sharedSandbox();
beforeAll(() => box.startCluster('--nodes', '2'));

const report = async (id) => (await box.rm(`/apps/${id}`)).app;
const containers = () => box.processes().filter(({ command }) => /(appmaster|executor|driver)\.js/.test(command));
const WAITS_FOR_GO = `
  import { existsSync } from 'node:fs';
  console.log('started', await sc.range(4).count());
  while (!existsSync(process.argv[2])) await new Promise((resolve) => setTimeout(resolve, 20));
  await sc.range(4).saveAsTextFile(process.argv[2] + '.out');`;

describe.each([
  ['cluster', CLUSTER_MODE],
  ['client', CLIENT_MODE],
])('in %s mode', (mode, flags) => {
  test('word count gives what tr, sort and uniq give, and the RM and the history server show it', async () => {
    const text = join(ROOT, 'LICENSE');
    const { exitCode, stdout, stderr } = await box.spindle(['submit', ...flags, example('word-count.ts'), text, mode]);
    expect({ exitCode, stdout }).toEqual({ exitCode: 0, stdout: '' });
    const expected = await box.run('sh', [
      '-c',
      `tr -s ' ' '\\n' < "$0" | grep . | LC_ALL=C sort | uniq -c | awk '{ print $2 "\\t" $1 }'`,
      text,
    ]);
    expect(box.saved(mode).sort()).toEqual(expected.stdout.split('\n').sort());

    const id = applicationIdIn(stderr);
    const { state, finalStatus, trackingUrl } = await report(id);
    expect([state, finalStatus]).toEqual(['FINISHED', 'SUCCEEDED']);
    expect(trackingUrl).toContain(box.cluster.history.url);
    expect((await fetch(trackingUrl)).status).toBe(200);
    const api = trackingUrl.replace('/history/', '/api/v1/applications/');
    expect(await (await fetch(`${api}/jobs`)).json()).toMatchObject([
      { status: 'SUCCEEDED', name: expect.stringMatching(/^saveAsTextFile at word-count.ts:\d+$/) },
    ]);
    expect(await (await fetch(`${api}/stages`)).json()).toMatchObject([
      { numCompleteTasks: 2 },
      { numCompleteTasks: 2 },
    ]);
    const busy = (await (await fetch(`${api}/allexecutors`)).json()).filter(({ totalTasks }) => totalTasks > 0);
    expect(busy[0].peakMemoryMetrics.ProcessTreeJVMRSSMemory).toBeGreaterThan(2 ** 24);
    expect(containers()).toEqual([]);
  });

  test("a task's exception fails the application once, and names the user's file and line", async () => {
    box.write(
      'parse.ts',
      'export function parse(n: number): number {\n  if (n === 3) throw new RangeError("no threes");\n  return n;\n}\n',
    );
    const app = box.app(
      "import { parse } from './parse.ts';\nconsole.log('attempt');\nawait sc.range(5).map((n) => parse(n)).collect();",
    );
    const { exitCode, stdout, stderr } = await box.spindle(['submit', ...flags, app]);
    expect({ exitCode, stdout }).toEqual({ exitCode: 1, stdout: 'attempt' });
    expect(stderr.match(/RangeError: no threes/g)).toHaveLength(1);
    expect(stderr).toContain(`${box.path('parse.ts')}:2:`);
    expect(await report(applicationIdIn(stderr))).toMatchObject({
      state: 'FAILED',
      diagnostics: expect.stringContaining('no threes'),
    });
  });

  test('an application that forgets sc.stop() still ends, and what its tasks print is in their logs', async () => {
    const app = box.app(
      "await sc.parallelize(['from a task'], 1).foreach((line) => console.log(line));\nconsole.log(process.argv.slice(2).join('|'));",
    );
    const { exitCode, stdout, stderr } = await box.spindle(['submit', ...flags, app, 'a b', '--master']);
    expect({ exitCode, stdout }).toEqual({ exitCode: 0, stdout: 'a b|--master' });
    expect(await box.output(['logs', applicationIdIn(stderr)])).toContain('from a task');
  });
});

test('executors are exactly as many and as large as asked, and the tracking link shows the live pages', async () => {
  const size = [
    '--num-executors',
    '3',
    '--executor-cores',
    '2',
    '--executor-memory',
    '600m',
    '--driver-memory',
    '512m',
  ];
  const submit = box.spindle([
    'submit',
    ...CLUSTER_MODE,
    ...size,
    '--name',
    'sized',
    box.app(WAITS_FOR_GO),
    'go-sized',
  ]);
  const [status] = await Promise.all([printed(submit.stderr, /RUNNING/), printed(submit.stdout, /started/)]);
  const running = await until(async () => containers().length === 5 && report(applicationIdIn(status)));
  expect(running).toMatchObject({
    name: 'sized',
    allocatedMB: 3 * 600 + 512,
    allocatedVCores: 3 * 2 + 1,
    runningContainers: 4,
  });
  expect(await (await fetch(running.trackingUrl)).text()).toContain('sized');
  box.write('go-sized', '');
  expect((await submit).exitCode).toBe(0);
});

test('in cluster mode the job outlives submit', async () => {
  const submit = box.spindle(['submit', ...CLUSTER_MODE, box.app(WAITS_FOR_GO), 'go-on']);
  await printed(submit.stdout, /started/);
  submit.kill('SIGKILL');
  const id = applicationIdIn((await submit).stderr);
  box.write('go-on', '');
  await until(async () => (await report(id)).finalStatus === 'SUCCEEDED');
  expect(box.saved('go-on.out')).toEqual(['0', '1', '2', '3']);
});

test('in client mode the application ends with submit, and leaves nothing', async () => {
  const submit = box.spindle(['submit', ...CLIENT_MODE, box.app(WAITS_FOR_GO), 'never']);
  await printed(submit.stdout, /started/);
  submit.kill('SIGKILL');
  const id = applicationIdIn((await submit).stderr);
  await until(async () => (await report(id)).state === 'KILLED');
  expect(containers()).toEqual([]);
  expect((await box.rm('/metrics')).clusterMetrics.allocatedMB).toBe(0);
  await until(() => readdirSync(box.tmp).length === 0);
});

test('without waiting, stdout is the id, and the application can be listed and killed', async () => {
  const id = await box.output([
    'submit',
    ...CLUSTER_MODE,
    '--conf',
    'spark.yarn.submit.waitAppCompletion=false',
    box.app(WAITS_FOR_GO),
    'never',
  ]);
  expect(id).toMatch(/^application_\d+_\d+$/);
  expect(await box.output(['application', 'list'])).toContain(id);
  await box.output(['application', 'kill', id]);
  expect((await report(id)).state).toBe('KILLED');
  expect(containers()).toEqual([]);
});

test.each([
  [['--queue', 'etl'], /Queue "etl" does not exist. Queues: default/],
  [['--executor-memory', '4t'], /An executor needs 4 TiB .* Lower --executor-memory/],
  [['--executor-cores', '999', '--executor-memory', '100g'], /999 cores, but no node has more/],
])('%j is refused with one message', async (flags, message) => {
  for (const mode of [CLUSTER_MODE, CLIENT_MODE]) {
    const { exitCode, stderr } = await box.spindle(['submit', ...mode, ...flags, example('pi.ts')]);
    expect(exitCode).toBe(1);
    expect(stderr.split('\n')).toEqual([expect.stringMatching(message)]);
  }
  expect(containers()).toEqual([]);
});

test('the RM runs no command for a caller without the token', async () => {
  const reply = await fetch(`${box.cluster.rm.url}/ws/v1/cluster/apps/new-application`, { method: 'POST' });
  expect(reply.status).toBe(401);
});

test('stop ends every daemon and the containers that they run', async () => {
  const submit = box.spindle(['submit', ...CLUSTER_MODE, box.app(WAITS_FOR_GO), 'never']);
  await printed(submit.stdout, /started/);
  submit.kill('SIGKILL');
  await box.output(['cluster', 'stop']);
  await until(() => box.processes().length === 0);
  expect(existsSync(join(box.home, 'cluster.json'))).toBe(false);
  expect((await box.spindle(['cluster', 'status'])).exitCode).toBe(1);
});
