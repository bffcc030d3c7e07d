import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { applicationIdIn, CLIENT_MODE, CLUSTER_MODE, example, sharedSandbox } from '../support/sandbox.ts';
import { hadoop, hadoopSandbox, reportOf, resourceManager } from './support/hadoop.ts';

const PI = example('pi.ts');
const box = hadoopSandbox({}, sharedSandbox());
const submissions = async () => (await resourceManager('/metrics')).clusterMetrics.appsSubmitted;

async function refusal(sandbox, args, options = {}) {
  const { exitCode, stdout, stderr } = await sandbox.spindle(['submit', ...args], options);
  expect({ exitCode, stdout }, stderr).toEqual({ exitCode: 1, stdout: '' });
  expect(stderr).not.toMatch(/^\s+at (org\.apache|.*\/dist\/)/m);
  return stderr;
}

test.each([
  ['Kerberos', { 'core-site.xml': { 'hadoop.security.authentication': 'kerberos' } }, [], /not support Kerberos yet/],
  ['no WebHDFS', { 'hdfs-site.xml': { 'dfs.webhdfs.enabled': false } }, [], /dfs\.webhdfs\.enabled is false/],
  ['an executor too large', {}, ['--executor-memory', '5g'], /5 GiB.*no more than 4 GiB.*maximum-allocation-mb/],
  ['a variable that bash cannot set', {}, ['--conf', 'spark.executorEnv.a;b=c'], /cannot set .* "a;b"/],
  ['a name that bash would expand', {}, ['--files', `${PI}#$(id)`], /cannot give a file the name "\$\(id\)"/],
  ['a local staging folder', {}, ['--conf', 'spark.yarn.stagingDir=/tmp'], /must be an hdfs:\/\/ folder/],
])('%s is refused before anything is submitted', async (_, changes, flags, message) => {
  const before = await submissions();
  expect(await refusal(hadoopSandbox(changes), [...CLUSTER_MODE, ...flags, PI])).toMatch(message);
  expect(await submissions()).toBe(before);
});

test('a user with no home in HDFS is told what to do', async () => {
  const stderr = await refusal(box, [...CLUSTER_MODE, PI], { env: { HADOOP_USER_NAME: 'newcomer' } });
  expect(stderr).toMatch(/Permission denied: user=newcomer.*spark\.yarn\.stagingDir/);
});

test("Hadoop's RM in SPINDLE_RM serves `application`, and `submit` asks for the rest of the configuration", async () => {
  const env = { SPINDLE_RM: hadoop.resourceManagerUrl, HADOOP_CONF_DIR: undefined };
  expect(await box.output(['application', 'list'], { env })).toMatch(/^ID /);
  expect(await refusal(box, [...CLUSTER_MODE, PI], { env })).toMatch(/is Hadoop's\. Point HADOOP_CONF_DIR at/);
});

test.each([CLUSTER_MODE, CLIENT_MODE].map((flags) => [flags]))(
  'with %j, a refused queue is named with the others',
  async (flags) => {
    const stderr = await refusal(box, [...flags, '--queue', 'etl', PI]);
    expect(stderr).toContain('unknown queue: etl. Queues: default, reports. Pick one with --queue.');
  },
);

test('a Node binary for another architecture is named as the cause', async () => {
  const binary = readFileSync('/bin/true');
  binary.writeUInt16LE(0x5a, 18); // the ELF header's machine: a processor that nothing here emulates
  writeFileSync(box.path('foreign'), binary);
  const stderr = await refusal(box, [...CLUSTER_MODE, '--conf', 'spindle.yarn.node=foreign', PI]);
  const told = /which is Linux \w+, cannot run Node\. .*foreign, is for another architecture.*spindle\.yarn\.node/g;
  expect(stderr.match(told), stderr).toHaveLength(1);
  expect((await reportOf(applicationIdIn(stderr))).state).toBe('FAILED');
});

test('containers of the default size pass the virtual-memory check with large heaps, fetch and two threads', async () => {
  box.app(
    `const fill = async (mb) => {
       await fetch('${hadoop.resourceManagerUrl}/ws/v1/cluster/info');
       const held = Array.from({ length: mb }, () => new Array(2 ** 17).fill(0.5));
       await new Promise((resolve) => setTimeout(resolve, 2000)); // several rounds of the check
       return held.length;
     };
     console.log(await Promise.all([fill(600), sc.range(0, 2, 1, 2).mapAsync(() => fill(200)).sum()]));`,
    'full.ts',
  );
  const flags = ['--num-executors', '1', '--executor-cores', '2', '--conf', 'spark.executor.maxNumFailures=1'];
  expect(await box.output(['submit', ...CLUSTER_MODE, ...flags, 'full.ts'])).toBe('[ 600, 400 ]');
});

test.each([
  ['an executor', ['--executor-memory', '256m', '--conf', 'spark.executor.maxNumFailures=1']],
  ['a driver', ['--driver-memory', '256m', '--conf', 'spark.yarn.maxAppAttempts=1']],
])('when that check kills %s, the message names the settings', async (_, flags) => {
  box.app('await sc.range(2).foreach(() => new Promise(() => setInterval(() => {}, 1000)));', 'waits.ts');
  const stderr = await refusal(box, [...CLUSTER_MODE, ...flags, 'waits.ts']);
  expect(stderr).toMatch(/beyond the 'VIRTUAL' memory limit[\s\S]*set yarn\.nodemanager\.vmem-check-enabled to false/);
  expect(stderr).not.toContain('Dump of the process-tree');
});
