import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { cgroupSettings, findHierarchy } from '../../nodemanager/limits/cgroups.ts';
import { conf, Rest, startNode, startRm, waitFor } from '../support/daemons.ts';
import { sharedSandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const box = sharedSandbox();
let rm: Rest;
const logs = box.path('logs');
const CLEAN_UP = { 'yarn.nodemanager.localizer.cache.cleanup.interval-ms': 200 };

beforeAll(async () => {
  const { url } = await startRm(
    box,
    conf({ ...CLEAN_UP, 'spindle.rm.logs.maxFileSize': '300k', 'spindle.rm.logs.maxSize': '200k' }),
  );
  const settings = {
    ...CLEAN_UP,
    'spindle.nodemanager.enforcement': 'polling',
    'yarn.nodemanager.container-monitor.interval-ms': 100,
    'yarn.nodemanager.disk-health-checker.interval-ms': 100,
    'yarn.nodemanager.log-dirs': logs,
    'yarn.nodemanager.localizer.cache.target-size-mb': 0,
    'spindle.nodemanager.logs.maxSize': '200k',
  };
  await startNode(box, url, conf(settings));
  rm = new Rest(url, box.token);
});

const holds = (megabytes) =>
  `"$SPINDLE_NODE" -e 'const held = Buffer.alloc(${megabytes} << 20, 1); setInterval(() => held, 1000)'`;

test('memory is counted over the whole tree, daemons included, and a kill gives the numbers and the remedy', async () => {
  expect((await rm.nodes())[0].spindleEnforcement).toMatch(/^polling: memory is checked every 100 ms/);
  const { state, diagnostics } = await rm.run(`(setsid ${holds(90)} &); ${holds(90)}`, { memory: 160 });
  expect([state, diagnostics]).toEqual([
    'FAILED',
    expect.stringMatching(
      /status -104 .* it used [12]\d\d(\.\d)? MiB, and had asked for 160 MiB. Raise resource.memory/,
    ),
  ]);
  expect(box.processes().filter(({ command }) => command.includes('Buffer.alloc'))).toEqual([]);
});

test('files and logs in use stay; once their application ends, they go by size', async () => {
  const resources = { data: { resource: pathToFileURL(box.write('data.txt', 'shipped\n')).href } };
  const id = await rm.submit(`head -c 400000 /dev/zero >&2; ${waitFor(box, 'go')}; cat data > '${box.path('read')}'`, {
    resources,
  });
  const [{ id: container }] = await until(async () => (await rm.running(id)) && rm.containers(id));
  const copy = join(box.home, 'rm/logs', id, container, 'stderr');
  await until(() => readFileSync(copy, 'latin1').endsWith('at 300 KiB: spindle.rm.logs.maxFileSize]\n'));
  const cache = join(box.home, 'nodes', readdirSync(join(box.home, 'nodes'))[0], 'cache');
  // Another application's logs going shows that a clean-up has passed.
  const other = await rm.run('echo brief');
  await until(() => !existsSync(join(logs, other.id)) && !existsSync(join(box.home, 'rm/logs', other.id)));
  expect([existsSync(join(logs, id)), existsSync(copy), readdirSync(cache).length]).toEqual([true, true, 1]);
  box.write('go', '');
  expect([(await rm.ended(id)).state, readFileSync(box.path('read'), 'utf8')]).toEqual(['FINISHED', 'shipped\n']);
  await until(() => !existsSync(join(logs, id)) && !existsSync(copy) && readdirSync(cache).length === 0);
});

test('a link in a log folder is not a log', async () => {
  const { amContainerLogs, id } = await rm.running(
    await rm.submit(`ln -s '${box.home}/token' <LOG_DIR>/link; echo ready; ${waitFor(box, 'never')}`),
  );
  await until(async () => (await rm.stdout(id)) === 'ready\n');
  expect((await fetch(`${amContainerLogs}/link`)).status).toBe(404);
  await rm.kill(id);
  await rm.ended(id);
});

test('a file that cannot be localised fails the container, and is named', async () => {
  const { diagnostics } = await rm.run('true', {
    resources: { data: { resource: pathToFileURL(box.path('absent')).href } },
  });
  expect(diagnostics).toMatch(/Cannot localise file:.*absent: ENOENT/);
});

test('a node whose disk fails takes no containers until it is mended', async () => {
  rmSync(logs, { recursive: true, maxRetries: 5 });
  writeFileSync(logs, 'not a folder');
  await until(async () => (await rm.nodes())[0].state === 'UNHEALTHY');
  expect((await rm.nodes())[0].healthReport).toContain(`${logs} cannot be written`);
  const id = await rm.submit('true');
  expect((await rm.app(id)).diagnostics).toContain('No node takes containers');
  rmSync(logs);
  mkdirSync(logs);
  expect((await rm.ended(id)).state).toBe('FINISHED');
});

test("the NodeManager's own cgroup is found under both versions", () => {
  const mount = (root, point, type, options) =>
    `30 20 0:25 ${root} ${point} rw,nosuid shared:4 - ${type} ${type} ${options}`;
  const v1 = [
    mount('/docker/1', '/cg/memory', 'cgroup', 'rw,memory'),
    mount('/', '/cg/cpu,cpuacct', 'cgroup', 'rw,cpu,cpuacct'),
  ];
  expect(findHierarchy('4:memory:/docker/1\n3:cpu,cpuacct:/a\n0::/\n', v1.join('\n'))).toEqual({
    version: 1,
    memory: '/cg/memory',
    cpu: '/cg/cpu,cpuacct/a',
  });
  const folder = '/cg/system.slice/nm.service';
  expect(findHierarchy('0::/system.slice/nm.service\n', mount('/', '/cg', 'cgroup2', 'rw'))).toEqual({
    version: 2,
    memory: folder,
    cpu: folder,
  });
  expect(findHierarchy('', '')).toBeUndefined();
  const files = cgroupSettings(2, { memory: 512, vCores: 2 }, { limitsMemory: true, strictCores: true });
  expect(files.map(({ file, value }) => `${file} ${value}`)).toEqual([
    'memory.max 536870912',
    'memory.swap.max 0',
    'cpu.weight 200',
    'cpu.max 200000 100000',
  ]);
});
