/** An RM, two nodes and a user, each on a network of its own and with a SPINDLE_HOME of its own. */
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { conf, containerProcesses, startNode, startRm, TWO_PHASES } from '../support/daemons.ts';
import { applicationIdIn, CLI, CLIENT_MODE, CLUSTER_MODE, printed, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';
import { network } from './network.ts';

async function makeCertificate(box, addresses) {
  const names = `subjectAltName=${addresses.map((address) => `IP:${address}`).join(',')}`;
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'key.pem'];
  await box.run('openssl', ['req', '-x509', ...key, '-out', 'cert.pem', '-subj', '/CN=spindle', '-addext', names]);
  return conf({ 'spindle.tls.certificate': box.path('cert.pem'), 'spindle.tls.key': box.path('key.pem') });
}

async function startMachines({ tls = false, settings = {} } = {}) {
  const machines = network(4).map((machine) => ({ ...machine, box: sandbox() }));
  const [master, user, ...workers] = machines;
  const flags = tls
    ? await makeCertificate(
        master.box,
        machines.map(({ address }) => address),
      )
    : [];
  for (const { box } of tls ? machines : []) copyFileSync(master.box.path('cert.pem'), join(box.home, 'conf/ca.pem'));
  const placed = ({ address }) => ['--host', '0.0.0.0', '--advertise', address, ...flags, ...conf(settings)];
  const { url } = await startRm(master.box, ['--port', '8088', ...placed(master)], master);
  for (const worker of workers) {
    copyFileSync(join(master.box.home, 'token'), join(worker.box.home, 'token'));
    worker.node = await startNode(worker.box, url, ['--port', '8042', ...placed(worker)], worker);
  }
  for (const machine of machines) {
    const [program, ...rest] = machine.prefix;
    machine.run = (args, env = {}) => machine.box.run(program, [...rest, process.execPath, ...args], { env });
    machine.spindle = (args, env = {}) => machine.run([CLI, ...args], { SPINDLE_RM: url, ...env });
    machine.json = async (...args) => JSON.parse((await machine.spindle([...args, '--json'])).stdout);
  }
  user.box.write('../home/token', (await master.spindle(['token', 'create', 'ann'])).stdout);
  return { url, master, user, workers };
}

const SUM = `
  const sums = sc.range(100).map((n) => [n % 5, n]).reduceByKey((a, b) => a + b, 4);
  await sums.foreach(() => console.log('on', process.env.NM_HOST));
  console.log(await sums.values().sum());`;

test('jobs run across machines, in both modes and on port 7077, and logs outlive their node', async () => {
  const { url, master, user, workers } = await startMachines();
  const app = user.box.app(SUM);
  const standalone = ['--master', `spark://${master.address}:7077`, '--total-executor-cores', '2'];
  let id = '';
  for (const flags of [CLIENT_MODE, standalone, [...standalone, '--deploy-mode', 'cluster']]) {
    const everyExecutor = conf({ 'spark.scheduler.maxRegisteredResourcesWaitingTime': '60s' });
    const { exitCode, stdout, stderr } = await user.spindle(['submit', ...flags, ...everyExecutor, app]);
    expect([exitCode, stdout], stderr).toEqual([0, '4950']);
    id = applicationIdIn(stderr);
  }
  for (const { node } of workers) await node.end('SIGKILL');
  const { stdout: logs } = await user.spindle(['logs', id]);
  expect(new Set(logs.match(/^on \S+/gm))).toEqual(new Set(workers.map(({ address }) => `on ${address}`)));

  const status = async (path) =>
    (await user.run(['-e', `fetch('${url}${path}').then((reply) => console.log(reply.status))`])).stdout;
  expect([await status('/ws/v1/cluster/apps'), await status('/metrics'), await status('/ws/v1/cluster/info')]).toEqual([
    '401',
    '401',
    '200',
  ]);
});

test('with TLS a job runs, and a client that does not trust the certificate is told how to', async () => {
  const { url, user } = await startMachines({ tls: true });
  expect(url).toMatch(/^https:/);
  const { exitCode, stdout, stderr } = await user.spindle(['submit', ...CLUSTER_MODE, user.box.app(SUM)]);
  expect([exitCode, stdout], stderr).toEqual([0, '4950']);
  expect((await user.spindle(['logs', applicationIdIn(stderr)])).stdout).toContain('4950');
  const wary = await user.spindle(['node', 'list'], { SPINDLE_CA_FILE: user.box.path('none.pem') });
  expect(wary.stderr).toMatch(/self.signed certificate.*To trust it, put .* in .*none.pem/);
});

test.each(['an executor', 'the AM'])(
  'when the node of %s is cut off, work moves on, and healing leaves nothing',
  async (what) => {
    const { master, user, workers } = await startMachines({
      settings: { 'yarn.nm.liveness-monitor.expiry-interval-ms': '4s' },
    });
    const go = user.box.path('go');
    const submit = user.spindle([
      'submit',
      ...CLUSTER_MODE,
      user.box.app(`${TWO_PHASES}\nawait sums.saveAsTextFile(process.argv[2] + '.out');`),
      go,
    ]);
    const [status] = await Promise.all([printed(submit.stderr, /Submitted \S+ /), printed(submit.stdout, /started/)]);
    const id = applicationIdIn(status);
    const { amHostHttpAddress } = await master.json('application', 'status', id);
    const victim = workers.find(({ node }) => (node.id === amHostHttpAddress) === (what === 'the AM'));
    await until(() => containerProcesses(victim.box).length > 0);
    const stateOfVictim = async () =>
      (await master.json('node', 'list')).find((node) => node.id === victim.node.id).state;

    const restarted = what === 'the AM' && printed(submit.stdout, /started/);
    victim.cutOff();
    await until(async () => (await stateOfVictim()) === 'LOST');
    await restarted;
    // The far side cannot know that it has been given up.
    expect(containerProcesses(victim.box)).not.toEqual([]);
    if (restarted) {
      victim.heal();
      await until(async () => (await stateOfVictim()) === 'RUNNING');
    }
    user.box.write('go', '');
    const { exitCode, stdout, stderr } = await submit;
    expect([exitCode, stdout.split('\n').at(-1)], stderr).toEqual([0, '4950']);
    expect(user.box.saved('go.out')).toHaveLength(5);

    if (!restarted) victim.heal();
    await until(async () => (await stateOfVictim()) === 'RUNNING');
    expect(workers.flatMap(({ box }) => containerProcesses(box))).toEqual([]);
    expect((await master.json('node', 'list')).map(({ numContainers }) => numContainers)).toEqual([0, 0]);
    expect((await master.json('application', 'status', id)).finalStatus).toBe('SUCCEEDED');
  },
);
