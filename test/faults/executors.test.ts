/** Faults in tasks, executors and their files. Each application injects its own, at the point in the job that matters. */
import { readdirSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { applicationIdIn, CLIENT_MODE, CLUSTER_MODE, printed, sandbox, sharedSandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const box = sharedSandbox();
beforeAll(() => box.startCluster('--nodes', '2'));

const PRELUDE = `import * as fs from 'node:fs';
  const scratch = fs.mkdtempSync(process.cwd() + '/run-');
  /** True for the first caller in any process. */
  const once = (name) => { try { fs.mkdirSync(scratch + '/' + name); return true; } catch { return false; } };
  const note = (name, line) => fs.appendFileSync(scratch + '/' + name, line + '\\n');
  const notes = (name) => fs.readFileSync(scratch + '/' + name, 'utf8').trim().split('\\n');
  const shuffleFiles = (folder) => fs.readdirSync(folder + '/shuffle').filter((name) => name.endsWith('.data')).map((name) => folder + '/shuffle/' + name);
  const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);`;

const QUICK = ['-c', 'spark.executor.heartbeatInterval=200ms', '-c', 'spark.network.timeout=2s'];

async function run(body, flags = [], within = box) {
  const { exitCode, stdout, stderr } = await within.spindle([
    'submit',
    ...CLIENT_MODE,
    ...flags,
    within.app(PRELUDE + body),
  ]);
  await until(async () => (await within.rm('/metrics')).clusterMetrics.allocatedMB === 0);
  return { exitCode, stdout, stderr };
}

test.each(['SIGKILL', 'SIGSTOP'])(
  'an executor that gets %s is replaced, and its finished map tasks are not redone',
  async (signal) => {
    const { stdout, stderr } = await run(
      `const counted = sc.longAccumulator();
    const sums = sc.range(0, 4, 1, 4).map((n) => { note('mapped', n); return [n % 2, n]; }).reduceByKey((a, b) => a + b, 2);
    const total = await sums.map(([, sum]) => { counted.add(1); if (once('fault')) process.kill(process.pid, '${signal}'); return sum; }).sum();
    // These two wait for each other, so there must be two executors again.
    await sc.range(0, 2, 1, 2).foreach((n) => { once('met' + n); while (!fs.existsSync(scratch + '/met' + (1 - n))); });
    console.log(total, counted.value, notes('mapped').length);`,
      QUICK,
    );
    expect(stdout).toBe('6 2 4');
    expect(stderr).toMatch(/Executor \d on .* was lost/);
    expect(box.processes().filter(({ command }) => command.includes('executor.js'))).toEqual([]);
  },
);

test('a task that throws once, and one that runs out of heap once, are tried again and counted once', async () => {
  const { stdout } = await run(
    `const counted = sc.longAccumulator();
    const total = await sc.range(0, 4, 1, 4).map((n) => {
      counted.add(1);
      note('tried', n);
      if (n === 1 && once('thrown')) throw new Error('only once');
      if (n === 2 && once('hoarded')) for (const hoard = []; ; ) hoard.push(new Array(1000).fill(n));
      return n;
    }).sum();
    console.log(total, counted.value, notes('tried').sort().join(''));`,
    ['--executor-memory', '512m'],
  );
  expect(stdout).toBe('6 4 011223');
});

test("after too many failures, the cause is the task's own error rather than the loss of an executor", async () => {
  const { exitCode, stderr } = await run(`await sc.range(0, 1, 1, 1).foreach(() => {
    if (once('fault')) process.kill(process.pid, 'SIGKILL');
    throw new Error('attempt ' + TaskContext.get().attemptNumber());
  });`);
  expect(exitCode).toBe(1);
  expect(stderr).toMatch(/failed 4 times.\nError: attempt 1/);
});

test('missing and damaged shuffle and cache files are made again, and no others', async () => {
  const { stdout } =
    await run(`const flip = (file) => { const bytes = fs.readFileSync(file); bytes[bytes.length - 1] ^= 1; fs.writeFileSync(file, bytes); };
    const mapped = sc.range(0, 16, 1, 16).map((n) => { note('mapped', process.env.LOCAL_DIRS); return [0, n]; });
    const sum = mapped.reduceByKey((a, b) => a + b, 1).values();
    await sum.first();
    const files = [...new Set(notes('mapped'))].flatMap(shuffleFiles);
    files.slice(0, 6).forEach((file) => fs.rmSync(file));
    files.slice(-6).forEach(flip);
    console.log(await sum.first(), notes('mapped').length);

    const cached = sc.range(0, 3, 1, 3).map((n) => { note('cached', process.cwd()); return n; }).persist(StorageLevel.DISK_ONLY);
    await cached.count();
    const blocks = [...new Set(notes('cached'))].flatMap((cwd) => fs.readdirSync(cwd + '/.scratch').map((name) => cwd + '/.scratch/' + name));
    fs.rmSync(blocks[0]);
    flip(blocks[1]);
    console.log(await cached.sum(), notes('cached').length);`);
  expect(stdout).toBe('120 28\n3 5');
});

test('damaged cached partitions are dropped by their holders, whoever reads them, and count as no failure', async () => {
  const { stdout } = await run(
    `const cached = sc.range(0, 8, 1, 8).map((n) => { note('cached', process.cwd()); return n; }).persist(StorageLevel.DISK_ONLY);
    await cached.count();
    for (const cwd of new Set(notes('cached'))) {
      for (const name of fs.readdirSync(cwd + '/.scratch')) fs.writeFileSync(cwd + '/.scratch/' + name, 'damage', { flag: 'r+' });
    }
    console.log(await cached.coalesce(1).sum(), new Set(notes('cached')).size);`,
    ['-c', 'spark.task.maxFailures=1', '-c', 'spark.scheduler.maxRegisteredResourcesWaitingTime=60s'],
  );
  expect(stdout).toBe('28 2');
});

test('a node whose disk is full is excluded, and its tasks succeed elsewhere', async () => {
  const { stdout, stderr } =
    await run(`const [full] = await sc.range(0, 1, 1, 1).map(() => process.env.LOCAL_DIRS).collect();
    const result = sc.range(0, 40, 1, 40).map((n) => {
      const file = process.env.LOCAL_DIRS + '/shuffle/0_0_' + TaskContext.get().taskAttemptId() + '.data';
      if (process.env.LOCAL_DIRS === full) fs.symlinkSync('/dev/full', file);
      return n;
    });
    console.log(await result.repartition(2).sum());
    console.log(await sc.range(0, 8, 1, 8).filter(() => process.env.LOCAL_DIRS === full).count());`);
  expect(stdout).toBe('780\n0');
  expect(stderr).toMatch(/Node .* gets no more tasks .* 2 tasks failed on it and succeeded elsewhere/);
});

test('when every disk is full, the error says so', async () => {
  const { exitCode, stderr } = await run(`await sc.range(0, 1, 1, 1).map((n) => {
    fs.symlinkSync('/dev/full', process.env.LOCAL_DIRS + '/shuffle/0_0_' + TaskContext.get().taskAttemptId() + '.data');
    return n;
  }).repartition(1).count();`);
  expect(exitCode).toBe(1);
  expect(stderr).toMatch(/The disk is full: ENOSPC.*Free space on this node/);
});

test('a slow task gets a second copy, and only one of them commits and counts', async () => {
  const { stdout } = await run(
    `const counted = sc.longAccumulator();
    await sc.range(0, 4, 1, 4).map((n) => { counted.add(1); if (n === 3 && once('slow')) block(600_000); return n; }).saveAsTextFile('speculated');
    console.log(counted.value);`,
    ['-c', 'spark.speculation=true', '-c', 'spark.speculation.quantile=0.5'],
  );
  expect([stdout, box.saved('speculated')]).toEqual(['4', ['0', '1', '2', '3']]);
  expect(readdirSync(box.cwd).filter((name) => name.includes('speculated'))).toEqual(['speculated']);
});

test('a driver or a task that blocks its thread for longer than the timeout is not given up', async () => {
  const { stdout, stderr } = await run(
    `const job = sc.range(0, 2, 1, 2).map((n) => { once('started'); block(5000); return n; }).sum();
    while (!fs.existsSync(scratch + '/started')) await new Promise((resolve) => setTimeout(resolve, 10));
    block(4000);
    console.log(await job);`,
    QUICK,
  );
  expect(stdout).toBe('1');
  expect(stderr).not.toMatch(/lost/);
});

test('after a node is lost with its disk, operators that depend on order give the same records', async () => {
  const own = sandbox();
  const { nodes } = await own.startCluster('--nodes', '2');
  const { stdout, stderr } = await run(
    `const nodes = ${JSON.stringify(nodes)};
    const pipeline = (midway) => sc.range(0, 20_000, 1, 5).keyBy((n) => n % 3000).groupByKey(4).repartition(6).sample(false, 0.7, 1)
      .zipWithIndex().sortBy(([[key]]) => key % 50, true, 4).repartition(8).mapPartitionsWithIndex(midway).zipWithUniqueId().collect();
    const expected = await pipeline((_, records) => records);
    const found = await pipeline((index, records) => {
      if (index === 4 && once('fault')) {
        process.kill(nodes.find(({ url }) => url.endsWith(':' + process.env.NM_HTTP_PORT)).pid, 'SIGKILL');
        fs.rmSync(process.env.LOCAL_DIRS, { recursive: true });
        process.kill(process.pid, 'SIGKILL');
      }
      return records;
    });
    console.log(expected.length > 2000, JSON.stringify(found) === JSON.stringify(expected));`,
    ['--num-executors', '2'],
    own,
  );
  expect(stdout, stderr).toBe('true true');
});

test('a driver that is killed with its container in mid-save leaves no staged files', async () => {
  const app = box.app(`${PRELUDE} const folder = process.cwd();
    await sc.range(0, 1, 1, 1).filter(() => {
      // Enough that removing them takes longer than killing a container does.
      const staged = folder + '/' + fs.readdirSync(folder).find((name) => name.startsWith('.doomed'));
      for (let i = 0; i < 5000; i++) fs.writeFileSync(staged + '/' + i, '');
      fs.writeFileSync(folder + '/staged', '');
      block(600_000);
    }).saveAsTextFile('doomed');`);
  const submit = box.spindle(['submit', ...CLUSTER_MODE, '-c', 'spark.yarn.maxAppAttempts=1', app]);
  await until(() => readdirSync(box.cwd).includes('staged'));
  process.kill(box.processes().find(({ command }) => command.includes('appmaster.js')).pid, 'SIGKILL');
  expect((await submit).exitCode).toBe(1);
  await until(() => !readdirSync(box.cwd).some((name) => name.includes('doomed')), 10_000);
});

test.each([
  ['client', CLIENT_MODE, 'KILLED'],
  ['cluster', CLUSTER_MODE, 'FINISHED'],
])(
  'when submit is interrupted in %s mode, the application ends or carries on as it should',
  async (mode, flags, state) => {
    const gate = box.path(`gate-${mode}`);
    const app = box.app(`${PRELUDE} await sc.range(1).count(); console.log('ready');
    await sc.range(2).filter(() => { while (!fs.existsSync('${gate}')) block(10); }).saveAsTextFile('out-${mode}');`);
    const submit = box.spindle(['submit', ...flags, app]);
    await printed(submit.stdout, /ready/);
    submit.kill('SIGINT');
    const { signal, stderr } = await submit;
    box.write(`gate-${mode}`, '');
    expect(signal).toBe('SIGINT');
    await until(async () => (await box.rm(`/apps/${applicationIdIn(stderr)}`)).app.state === state);
    const outputs = () => readdirSync(box.cwd).filter((name) => name.includes(`out-${mode}`));
    await until(() => outputs().join() === (mode === 'cluster' ? 'out-cluster' : ''));
  },
);
