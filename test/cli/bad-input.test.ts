import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { CLUSTER_MODE, example, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

async function refused(box, args, options) {
  const { exitCode, stdout, stderr } = await box.spindle(args, options);
  expect({ exitCode, stdout }).toEqual({ exitCode: 1, stdout: '' });
  await until(() => box.processes().length === 0 && readdirSync(box.tmp).length === 0);
  return stderr;
}

async function heldPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close());
  return { server, port: String(server.address().port) };
}

const pi = example('pi.ts');

test.each([
  [['nowhere.ts'], /^The application file .*nowhere.ts does not exist. Check the path.$/],
  [['--executor-memory', 'lots', pi], /^--executor-memory is "lots", but must be a size such as 512m or 2g.*$/],
  [['--num-executors', '0', pi], /^--num-executors is "0", but must be a whole number of 1 or more.$/],
  [['--master', 'mesos', pi], /^The master is "mesos", but must be local, .*$/],
  [['--deploy-mode', 'cluster', pi], /^Cluster mode needs a cluster. Add --master yarn.*$/],
  [['--conf', 'spark.executor.memory', pi], /^--conf is "spark.executor.memory", but must be like .*$/],
  [['--files', 'absent.csv', pi], /^--files names .*absent.csv, which is not a file on this machine. Check the path.$/],
  [['--properties-file', 'absent.conf', pi], /^Cannot read absent.conf: .*$/],
  [[example('word-count.ts'), 'absent.txt'], /^Input path does not exist: .*absent.txt. Check the path.*$/],
])('submit %j fails with one message', async (args, message) => {
  expect(await refused(sandbox(), ['submit', ...args])).toMatch(message);
});

test('a syntax error is shown with its place, before any cluster is asked', async () => {
  const box = sandbox();
  box.write('broken.ts', 'const a = 1;\nconst b = (a;\n');
  expect(await refused(box, ['submit', ...CLUSTER_MODE, 'broken.ts'])).toMatch(/^broken.ts:2:13: Expected "\)"/);
});

test('a missing input in cluster mode is told once, and the embedded cluster goes', async () => {
  const stderr = await refused(sandbox(), ['submit', ...CLUSTER_MODE, example('word-count.ts'), 'absent.txt']);
  expect(stderr.match(/Input path does not exist/g)).toHaveLength(1);
  expect(stderr).toMatch(/is FAILED/);
});

test.each(['client', 'cluster'])('in %s mode, an RM that is configured and down is an error', async (mode) => {
  const { server, port } = await heldPort();
  server.close();
  const env = { SPINDLE_RM: `http://127.0.0.1:${port}` };
  expect(await refused(sandbox(), ['submit', '--master', 'yarn', '--deploy-mode', mode, pi], { env })).toBe(
    `Cannot reach the ResourceManager at ${env.SPINDLE_RM}: connection refused. Start it, or change SPINDLE_RM.`,
  );
});

test.each(['--rm-port', '--history-port'])('a cluster whose %s is in use leaves no daemon', async (flag) => {
  const { port } = await heldPort();
  const stderr = await refused(sandbox(), ['cluster', 'start', '--rm-port', '0', '--history-port', '0', flag, port]);
  expect(stderr).toMatch(new RegExp(`^The .* cannot listen on 127.0.0.1:${port}: the port is in use.*${flag}.*$`));
});

test('a misspelt setting is warned of once, with the nearest name', async () => {
  const { exitCode, stderr } = await sandbox().spindle(['submit', '--conf', 'spark.executor.memroy=2g', pi]);
  expect({ exitCode, stderr }).toEqual({
    exitCode: 0,
    stderr: 'Warning: Unknown setting "spark.executor.memroy". Did you mean "spark.executor.memory"?',
  });
});
