import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { applicationIdIn, CLIENT_MODE, CLUSTER_MODE, example, printed, sharedSandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';
import {
  book,
  containersOf,
  freshPath,
  GATE,
  getFile,
  hadoop,
  hadoopSandbox,
  namesIn,
  putFile,
  reportOf,
  resourceManager,
  savedLines,
  submitted,
  USER,
  webHdfs,
} from './support/hadoop.ts';

const box = hadoopSandbox({}, sharedSandbox());
const BOOK = `${freshPath()}/book.txt`;
const { text, counted } = book();
beforeAll(() => putFile(BOOK, text));

const eventsIn = async (path) =>
  (await getFile(path))
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

test("every port of Hadoop's daemons is on loopback", async () => {
  const { stdout } = await box.run('ss', ['--no-header', '--listening', '--tcp', '--udp', '--numeric', '--processes']);
  for (const pid of Object.values(hadoop.pids)) {
    const sockets = stdout.split('\n').filter((line) => line.includes(`pid=${pid},`));
    expect(sockets.length).toBeGreaterThan(1);
    for (const socket of sockets) expect(socket.split(/\s+/)[4]).toMatch(/^127\.0\.0\.[12]:\d+$/);
  }
});

describe.each([
  ['cluster', CLUSTER_MODE],
  ['client', CLIENT_MODE],
])('in %s mode', (mode, flags) => {
  test("word count goes from HDFS to HDFS, Hadoop's RM says SUCCEEDED, and the history server shows it", async () => {
    const folder = freshPath();
    const events = `hdfs://${folder}-events`;
    await webHdfs('PUT', `${folder}-events`, { op: 'MKDIRS' });
    const history = box.spindle(['history', '--port', '0', '--log-dir', events], { all: true });
    onTestFinished(() => void history.kill());
    const [server] = /http:\/\/127\.0\.0\.1:\d+/.exec(await printed(history.all, /http:\/\/127\.0\.0\.1:\d+\D/));

    const { exitCode, stdout, stderr } = await box.spindle([
      'submit',
      ...flags,
      ...['--conf', `spark.eventLog.dir=${events}`, '--conf', `spark.yarn.historyServer.address=${server}`],
      ...[example('word-count.ts'), `hdfs://${BOOK}`, `hdfs://${hadoop.addresses.namenode}${folder}/counts`],
    ]);
    expect({ exitCode, stdout }, stderr).toEqual({ exitCode: 0, stdout: '' });
    expect((await savedLines(`${folder}/counts`)).sort()).toEqual(counted);
    const blocks = Math.ceil(Buffer.byteLength(text) / 2 ** 20);
    const parts = Array.from({ length: blocks }, (_, index) => `part-0000${index}`);
    expect(await namesIn(`${folder}/counts`)).toEqual(['_SUCCESS', ...parts]);
    expect(await namesIn(folder)).toEqual(['counts']);

    const id = applicationIdIn(stderr);
    const report = await reportOf(id);
    expect(report).toMatchObject({
      state: 'FINISHED',
      finalStatus: 'SUCCEEDED',
      applicationType: 'SPINDLE',
      user: USER,
    });
    const attempt = mode === 'cluster' ? `${id}/1` : id;
    const link = await until(async () =>
      (await fetch(report.trackingUrl, { redirect: 'manual' })).headers.get('location'),
    );
    expect(link).toBe(`${server}/history/${attempt}`);
    const jobs = await (await fetch(`${server}/api/v1/applications/${attempt}/jobs`)).json();
    expect(jobs).toMatchObject([{ status: 'SUCCEEDED', numCompletedTasks: 2 * blocks }]);
  });

  test('a failing application is FAILED, once, with its cause', async () => {
    box.app('await sc.range(4).map((n) => { if (n === 3) throw new RangeError("no threes"); }).count();', 'fails.ts');
    const { exitCode, stderr } = await box.spindle(['submit', ...flags, 'fails.ts']);
    expect(exitCode).toBe(1);
    expect(stderr.match(/RangeError: no threes/g)).toHaveLength(1);
    const id = applicationIdIn(stderr);
    const { finalStatus, diagnostics } = await reportOf(id);
    expect(finalStatus).toBe('FAILED');
    expect(diagnostics).toMatch(/RangeError: no threes[\s\S]*fails\.ts:2/);
    expect((await resourceManager(`/apps/${id}/appattempts`)).appAttempts.appAttempt).toHaveLength(1);
  });

  test('`application` lists it and kills it, and no process of it is left', async () => {
    box.app(
      `console.log(await sc.range(0, 2, 1, 2).map(() => process.pid).collect().then((pids) => 'pids ' + pids.join(' ')));
       await sc.range(2).foreach(() => new Promise(() => setInterval(() => {}, 1000)));`,
      'endless.ts',
    );
    const { id, run, prints } = await submitted(box, [...flags, 'endless.ts']);
    const [, ...pids] = await prints(/pids (\d+) (\d+)\n/);
    expect(await box.output(['application', 'list'])).toMatch(new RegExp(`${id} +endless.ts .*RUNNING`));
    expect(await box.output(['application', 'status', id])).toContain('root.default');
    await box.output(['application', 'kill', id]);

    expect(await reportOf(id)).toMatchObject({ state: 'KILLED', finalStatus: 'KILLED' });
    const { exitCode, stderr } = await run;
    expect(exitCode).toBe(1);
    expect(stderr).toContain(`${id} is KILLED`);
    expect(stderr).toContain('Killed with `spindle application kill`');
    await until(async () => (await box.run('ps', ['-p', pids.join(',')])).exitCode === 1);
  });
});

test('queue, executors, cores and memory are as asked; tasks run by their blocks; pages and logs can be read', async () => {
  box.app(
    `${GATE}
     await sc.range(0, 8, 1, 8).foreach(() => console.log('said by', process.env.CONTAINER_ID));
     await gate('sized');
     console.log(await sc.textFile('hdfs://${BOOK}').map(() => process.env.NM_HOST).distinct().collect());`,
    'sized.ts',
  );
  // Two such executors do not fit on one node.
  const sizes = ['--num-executors', '2', '--executor-cores', '2', '--executor-memory', '2176m', '--queue', 'reports'];
  const patience = ['spark.locality.wait=1min', 'spark.scheduler.maxRegisteredResourcesWaitingTime=2min'];
  const { id, run, prints } = await submitted(box, [
    ...CLUSTER_MODE,
    ...sizes,
    ...patience.flatMap((setting) => ['--conf', setting]),
    'sized.ts',
  ]);
  await prints(/sized/);
  const report = await reportOf(id);
  expect(report).toMatchObject({ state: 'RUNNING', queue: 'root.reports' });
  const containers = await containersOf(id);
  expect(containers.map((each) => `${each.allocatedMB} ${each.allocatedVCores}`)).toEqual([
    '1024 1',
    '2176 2',
    '2176 2',
  ]);

  const executors = await (await fetch(`${report.trackingUrl}api/v1/applications/${id}/1/executors`)).json();
  const outputs = await Promise.all(
    executors.map(async ({ executorLogs }) => (await fetch(executorLogs.stdout)).text()),
  );
  expect(outputs.map((output) => /sized|said by/.exec(output)?.[0]).sort()).toEqual(['said by', 'said by', 'sized']);
  const page = await fetch(report.trackingUrl);
  const links = [...(await page.text()).matchAll(/(?:href|src)="([^"#]+)"/g)].map(
    ([, link]) => new URL(link, page.url),
  );
  expect(links.length).toBeGreaterThan(3);
  for (const link of links) expect([link.href, (await fetch(link)).status]).toEqual([link.href, 200]);

  for (const { nodeHttpAddress, containerId } of containers) {
    const script = await fetch(`${nodeHttpAddress}/ws/v1/node/containers/${containerId}/logs/launch_container.sh`);
    expect(await script.text()).toMatch(/^(?![\s\S]*_SPEC=)[\s\S]*export CONTAINER_ID=/);
  }

  const expectLogs = (logs) => {
    expect(logs.match(/said by/g)).toHaveLength(8);
    for (const { containerId } of containers.slice(1)) expect(logs).toContain(`said by ${containerId}`);
    expect(logs).toContain('Registered with the ResourceManager');
  };
  expectLogs(await box.output(['logs', id]));
  const followed = box.output(['logs', id, '--follow']);
  box.write('sized', '');
  expect((await run).stdout).toBe("sized\n[ 'localhost' ]");
  expectLogs(await followed);
  expect(await followed).toContain("[ 'localhost' ]");

  // One node keeps its logs, and the other has moved them to HDFS.
  const onSecondNode = `${hadoop.folder}/logs/node2/${id}`;
  await until(async () => (await box.run('test', ['-e', onSecondNode])).exitCode === 1);
  expectLogs(await box.output(['logs', id]));
});

test("files, archives, packages and variables reach containers as they are, and all of the driver's output comes back", async () => {
  box.write('node_modules/outer/package.json', '{"name":"outer","dependencies":{"inner":"1"}}');
  box.write('node_modules/outer/index.js', "exports.word = () => require('inner');");
  box.write('node_modules/inner/package.json', '{"name":"inner"}');
  box.write('node_modules/inner/index.js', "module.exports = 'deep';");
  box.write("it's a {{file}}.txt", 'plain');
  box.write('tools/hello', '#!/bin/sh\necho packed');
  chmodSync(box.path('tools/hello'), 0o755);
  await box.run('tar', ['czf', 'tools.tar.gz', '-C', 'tools', '.']);
  box.app(
    `import { execFileSync } from 'node:child_process';
     import { readFileSync } from 'node:fs';
     import { word } from 'outer';
     const look = () => [
       word(),
       readFileSync(SparkFiles.get("it's a {{file}}.txt"), 'utf8'),
       execFileSync(SparkFiles.get('tools') + '/hello', { encoding: 'utf8' }),
       process.env.TRICKY,
     ];
     console.log(JSON.stringify([look(), await sc.range(1).map(look).first(), process.argv[2]]));
     for (let line = 0; line < 100_000; line++) console.log('é', line);`,
    'ships.ts',
  );
  const tricky = `"; echo $HOME \`id\` $(id) \\ \\" 'é' {{PWD}} <LOG_DIR> <CPS> !\nnext`;
  const stdout = await box.output([
    'submit',
    ...CLUSTER_MODE,
    ...['--files', "it's a {{file}}.txt", '--archives', 'tools.tar.gz#tools'],
    ...['--conf', `spark.executorEnv.TRICKY=${tricky}`, '--conf', `spark.yarn.appMasterEnv.TRICKY=${tricky}`],
    ...['ships.ts', tricky],
  ]);
  const [first, ...lines] = stdout.split('\n');
  const seen = ['deep', 'plain', 'packed\n', tricky];
  expect(JSON.parse(first)).toEqual([seen, seen, tricky]);
  expect(lines.length).toBe(100_000);
  expect(lines.every((line, index) => line === `é ${index}`)).toBe(true);
});

test('a driver that calls process.exit leaves a whole event log, by default in the HDFS home of its user', async () => {
  box.app('console.log(await sc.range(5).count()); process.exit(3);', 'exits.ts');
  const { exitCode, stdout, stderr } = await box.spindle(['submit', ...CLUSTER_MODE, 'exits.ts']);
  expect({ exitCode, stdout }).toEqual({ exitCode: 1, stdout: '5' });
  const id = applicationIdIn(stderr);
  expect(await reportOf(id)).toMatchObject({ finalStatus: 'FAILED', diagnostics: 'The driver exited with code 3.' });
  const folder = `/user/${USER}/.spindle/events`;
  expect(stderr).toContain(`spindle history --log-dir hdfs://${folder}`);
  expect((await namesIn(folder)).filter((name) => name.includes(id))).toEqual([`${id}_1`]);
  const names = (await eventsIn(`${folder}/${id}_1`)).map(({ Event }) => Event);
  expect([names[0], names.at(-1)]).toEqual(['SparkListenerLogStart', 'SparkListenerApplicationEnd']);
  expect(names.filter((name) => name === 'SparkListenerJobEnd')).toHaveLength(1);
});

test.each([
  ['a local master', ['--master', 'local[2]']],
  ["Spindle's own cluster", CLUSTER_MODE],
])('on %s, a job reads, checkpoints and saves in HDFS', async (_, flags) => {
  const conf = box.path('../hdfs-only');
  mkdirSync(conf, { recursive: true });
  for (const name of ['core-site.xml', 'hdfs-site.xml'])
    box.write(`../hdfs-only/${name}`, readFileSync(`${hadoop.conf}/${name}`));
  const folder = freshPath();
  box.app(
    `sc.setCheckpointDir('hdfs://${folder}/checkpoints');
     const lines = sc.textFile('hdfs://${BOOK.replace('book', 'b*')}').filter((line) => line.includes('word999 '));
     lines.checkpoint();
     await lines.count();
     console.log(lines.isCheckpointed(), lines.getCheckpointFile());
     await lines.saveAsTextFile('hdfs://${folder}/out');`,
    'checkpoints.ts',
  );
  const stdout = await box.output(['submit', ...flags, 'checkpoints.ts'], { env: { HADOOP_CONF_DIR: conf } });
  const [, checkpoint] = /^true hdfs:\/\/(\S+)$/.exec(stdout);
  expect(await namesIn(checkpoint)).toContain('part-00000');
  expect(await savedLines(`${folder}/out`)).toEqual(text.split('\n').filter((line) => line.includes('word999 ')));
});

test.each([
  ['cluster', CLUSTER_MODE],
  ['client', CLIENT_MODE],
])('in %s mode, SQL gets its native packages, and goes from CSV to Parquet in HDFS', async (_, flags) => {
  const folder = freshPath();
  await putFile(`${folder}/sales.csv`, 'shop,amount\na,1\nb,2\na,3\n');
  box.write(
    'query.ts',
    `import { SparkSession } from 'spindle/sql';
     const spark = SparkSession.builder().getOrCreate();
     const sales = spark.read.option('header', true).schema('shop STRING, amount INT').csv('hdfs://${folder}/sales.csv');
     await sales.groupBy('shop').sum('amount').toDF('shop', 'total').write.parquet('hdfs://${folder}/totals');
     console.log(JSON.stringify(await spark.read.parquet('hdfs://${folder}/totals').orderBy('shop').collect()));
     await spark.stop();`,
  );
  expect(JSON.parse(await box.output(['submit', ...flags, 'query.ts']))).toEqual([
    { shop: 'a', total: 4 },
    { shop: 'b', total: 2 },
  ]);
  expect(await namesIn(`${folder}/totals`)).toContain('_SUCCESS');
});
