/** What only a NodeManager that is root can do. */
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { findHierarchy } from '../../nodemanager/limits/cgroups.ts';
import { conf, Rest, startNode, startRm } from '../support/daemons.ts';
import { CLUSTER_MODE, ROOT, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const LOCAL_USER = 'yarn.nodemanager.linux-container-executor.nonsecure-mode.local-user';

test("cgroups hold a container's tree to its memory and its cores, and go with it", async ({ skip }) => {
  const box = sandbox();
  const rm = new Rest((await startRm(box)).url, box.token);
  const node = await startNode(
    box,
    rm.url,
    conf({ 'yarn.nodemanager.linux-container-executor.cgroups.strict-resource-usage': true }),
  );
  const [{ spindleEnforcement }] = await rm.nodes();
  if (!spindleEnforcement.startsWith('cgroups')) skip(spindleEnforcement);
  const { version, memory, cpu } = findHierarchy(
    ...['cgroup', 'mountinfo'].map((name) => readFileSync(`/proc/self/${name}`, 'utf8')),
  );
  const ours = (parent) => readdirSync(parent).filter((name) => name.startsWith(`spindle-${node.pid}-`));

  const greedy = box.app('await sc.range(1).foreach(() => { globalThis.held = Buffer.alloc(600 << 20, 1); });');
  const flags = ['--executor-memory', '300m', '--num-executors', '1', ...conf({ 'spark.task.maxFailures': 1 })];
  const { exitCode, stderr } = await box.spindle(['submit', ...CLUSTER_MODE, ...flags, greedy], {
    env: { SPINDLE_RM: rm.url },
  });
  expect([exitCode, stderr]).toEqual([
    1,
    expect.stringMatching(/it used [\d.]+ MiB, and had asked for 300 MiB. Raise --executor-memory/),
  ]);

  const id = await rm.submit('(setsid sleep 999 &); echo up; exec sleep 999', { vCores: 2 });
  await until(async () => (await rm.stdout(id)) === 'up\n');
  const read = (file) => readFileSync(join(cpu, ours(cpu)[0], file), 'utf8').trim();
  expect(read('cgroup.procs').split('\n')).toHaveLength(2);
  expect(version === 1 ? `${read('cpu.cfs_quota_us')} ${read('cpu.cfs_period_us')}` : read('cpu.max')).toBe(
    '200000 100000',
  );
  await node.end('SIGKILL');
  await until(() => ours(cpu).length + ours(memory).length === 0);
});

test("containers run as the configured user, who cannot get at the cluster's token", async () => {
  const box = sandbox();
  const rm = new Rest((await startRm(box)).url, box.token);
  const closed = await box.spindle(['nodemanager', '--rm', rm.url, '--port', '0', ...conf({ [LOCAL_USER]: 'nobody' })]);
  expect(closed.stderr).toMatch(/is "nobody", but that user cannot reach .*Open the folders above it/);

  // A checkout may be where only root can read it.
  for (const folder of [dirname(box.root), box.root]) chmodSync(folder, 0o755);
  cpSync(join(ROOT, 'dist'), box.path('spindle/dist'), { recursive: true });
  const lock = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
  for (const [path, { dev }] of Object.entries(lock.packages)) {
    if (path && !dev && !path.includes('duckdb') && existsSync(join(ROOT, path)))
      cpSync(join(ROOT, path), box.path('spindle', path), { recursive: true });
  }
  await startNode(box, rm.url, conf({ [LOCAL_USER]: 'nobody' }), { cli: box.path('spindle/dist/spindle.js') });

  const token = join(box.home, 'token');
  const { id } = await rm.run(
    `id -un; cat '${token}' '${box.home}/rm/state.db' /proc/$PPID/environ 2>&1 | grep -c denied; touch here`,
  );
  expect([(await rm.app(id)).state, await rm.stdout(id)]).toEqual(['FINISHED', 'nobody\n3\n']);
  const { diagnostics } = await rm.run('cat stolen', {
    resources: { stolen: { resource: pathToFileURL(token).href } },
  });
  expect(diagnostics).toContain('nobody cannot read it');

  mkdirSync(box.path('events'));
  chmodSync(box.path('events'), 0o1777);
  box.write('inner.txt', 'packed');
  await box.run('python3', ['-m', 'zipfile', '-c', 'data.zip', 'inner.txt']);
  const app = box.app(`import { readFileSync } from 'node:fs';
    const read = () => readFileSync(SparkFiles.get('data') + '/inner.txt', 'utf8') + ' ' + process.getuid();
    console.log(await sc.range(4).map(read).distinct().collect());`);
  const flags = [...CLUSTER_MODE, '--archives', 'data.zip#data', ...conf({ 'spark.eventLog.dir': box.path('events') })];
  expect(await box.output(['submit', ...flags, app], { env: { SPINDLE_RM: rm.url } })).toBe("[ 'packed 65534' ]");
});
