/** Our history server and Spark's read the same folder, and must give the same answers. */
import { cpSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { PYTHON, SPARK_ENV } from '../../scripts/python.mjs';
import { startSparkHistory } from '../../scripts/spark-history.mjs';
import { CORPUS, clientOf, historyServer } from '../support/history.ts';
import { CLUSTER_MODE, ROOT, sharedSandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const box = sharedSandbox();
const folder = box.path('logs');
let spark;
let ours;
let applications;

/** Spark's default changes between versions. */
const SECRETS = 'secret|password|token';

const OUR_JOB = `
  const seen = sc.longAccumulator('seen');
  const numbers = sc.range(0, 1000, 1, 4).map((n) => {
    if (n === 0 && TaskContext.get().attemptNumber() === 0) throw new Error('only the first attempt fails');
    seen.add(1);
    return n;
  }).cache();
  const sums = numbers.map((n) => [n % 7, n]).reduceByKey((a, b) => a + b, 3);
  await sums.collect();
  await sums.join(sums).count();
  await numbers.foreach((n) => { if (n === 500) throw new RangeError('always fails'); }).catch(() => {});`;

beforeAll(async () => {
  mkdirSync(folder);
  if (CORPUS) cpSync(join(CORPUS, 'events'), folder, { recursive: true });
  const pyspark = await box.run(PYTHON, [join(ROOT, 'test/interop/spark-logs.py'), folder], { env: SPARK_ENV });
  expect(pyspark.exitCode, pyspark.stderr).toBe(0);
  const submit = ['submit', '-c', `spark.eventLog.dir=${folder}`];
  await box.output([...submit, '--master', 'local[2,2]', '--name', 'ours local', box.app(OUR_JOB)]);
  await box.output([...submit, ...CLUSTER_MODE, '--name', 'ours on YARN', box.app(OUR_JOB)]);
  const query = 'SELECT id % 7 AS k, count(*) FROM range(0, 1000, 1, 4) GROUP BY 1 ORDER BY k';
  await box.output(['sql', '-c', `spark.eventLog.dir=${folder}`, '--name', 'a query of ours', '-e', query]);

  const server = await startSparkHistory(folder, { settings: { 'spark.redaction.regex': SECRETS } });
  spark = { ...server, ...clientOf(server.url) };
  ours = await historyServer(box, folder, `spark.redaction.regex=${SECRETS}`);
  const logs = readdirSync(folder).filter((name) => !name.startsWith('.')).length;
  applications = await until(async () => {
    const listed = await spark.api('');
    return listed.flatMap(({ attempts }) => attempts).length === logs && listed;
  });
});
afterAll(() => spark?.stop());

/** Fields that Spark has gained since the version whose API we serve, and those that depend on when one asks. */
const IGNORED = /^(logSourceName|logSourceFullPath|lastUpdated|lastUpdatedEpoch)$/;
/** Lists that Spark sends in the order of a hash table. */
const UNORDERED = /^(accumulatorUpdates|partitions|dataDistribution|successJobIds)$/;

/** Spark adds and subtracts reports of blocks, and drifts when one is repeated or a task fails. We keep each block's last report. */
const MISCOUNTED = /^(dataDistribution|rddBlocks|memoryUsed|usedOnHeapStorageMemory)$/;

const idOf = (wanted) => applications.find(({ name }) => name === wanted).id;

async function replyOf(server, path) {
  const reply = await fetch(`${server.url}/api/v1/applications${path}`);
  const text = await reply.text();
  if (!reply.ok) return { status: reply.status, text };
  return JSON.parse(text, (name, value) => {
    if (IGNORED.test(name) || (path.startsWith(`/${idOf('features')}`) && MISCOUNTED.test(name))) return undefined;
    // Which of several tasks with a SQL metric's highest value Spark names depends on a hash table too.
    if (name === 'value') return value.replace(/\(stage [^)]*\)/, '');
    const keyOf = (item) => String(item.id ?? item.blockName ?? item.address ?? item);
    return UNORDERED.test(name) ? value.sort((a, b) => keyOf(a).localeCompare(keyOf(b))) : value;
  });
}

async function expectSame(path) {
  const [theirs, mine] = await Promise.all([replyOf(spark, path), replyOf(ours, path)]);
  expect.soft(mine, path).toEqual(theirs);
  return theirs;
}

async function expectSameAttempt(base, completed) {
  const whole = [
    '',
    '/jobs?status=failed',
    '/jobs/0',
    '/jobs/999',
    '/environment',
    '/allmiscellaneousprocess',
    '/stages?status=failed&status=skipped',
    '/stages?details=true&withSummaries=true&taskStatus=failed&quantiles=0.9,0.1',
    '/stages/999',
    '/storage/rdd/999',
    '/sql?offset=1&length=2&details=false&planDescription=false',
    '/sql/0',
    '/sql/999',
    '/executors/driver/threads',
    '/jobs',
    '/sql',
  ];
  // The driver of an unfinished application has run until the moment of asking.
  for (const route of [...whole, ...(completed ? ['/executors', '/allexecutors'] : [])]) await expectSame(base + route);
  for (const { id } of await expectSame(`${base}/storage/rdd`)) await expectSame(`${base}/storage/rdd/${id}`);
  for (const { stageId, attemptId, numTasks } of await expectSame(`${base}/stages`)) {
    const stage = `${base}/stages/${stageId}`;
    for (const route of ['', '/99', `/${attemptId}?details=false&withSummaries=true`]) await expectSame(stage + route);
    const table = `taskTable?start=1&length=5&numTasks=${numTasks}`;
    for (const route of [
      'taskSummary',
      'taskSummary?quantiles=1,0,0.33',
      'taskList',
      'taskList?sortBy=runtime&offset=1&length=7',
      'taskList?sortBy=-runtime',
      'taskList?sortBy=DECREASING_RUNTIME&status=success&offset=2&length=3',
      'taskList?status=failed&status=killed',
      `${table}&columnNameToSort=GC Time&order[0][dir]=desc`,
      `${table}&columnNameToSort=Executor ID&order[0][dir]=asc`,
    ])
      await expectSame(`${stage}/${attemptId}/${route}`);
  }
}

const basesOf = ({ id, attempts }) =>
  attempts.map(({ attemptId, completed }) => [`/${id}${attemptId ? `/${attemptId}` : ''}`, completed]);
const isOurs = ({ name }) => name.startsWith('ours');

test('the list of applications is the same under every filter', async () => {
  for (const query of [
    '',
    'status=completed',
    'status=RUNNING',
    'limit=4',
    'minDate=2015-02-10',
    'maxDate=2015-02-03T16:42:40.000GMT',
    'maxDate=2015-02-03T11:42:40.000EST',
    'minEndDate=2015-05-06T13:03:00.950GMT',
    'maxEndDate=2017-01-01&minDate=2015-03-16',
    'minDate=2015-05-06T15:03:00.000%2B0200',
    'minDate=soon',
  ])
    await expectSame(`?${query}`);
  for (const path of ['/none', '/none/jobs', '/none/1', '/none/1/jobs']) await expectSame(path);
});

describe("Spark's logs", () => {
  test('include every codec, a log that has rolled and one in progress', () => {
    const names = readdirSync(folder, { recursive: true }).join('\n');
    for (const pattern of [/\.lz4$/m, /\.snappy$/m, /\.lzf$/m, /events_2_.*\.zstd$/m, /\.zstd\.inprogress$/m])
      expect(names).toMatch(pattern);
  });

  test('give the same reply on every route', async () => {
    for (const [base, completed] of applications.filter((each) => !isOurs(each)).flatMap(basesOf))
      await expectSameAttempt(base, completed);
  });

  test('are diagnosed', async () => {
    const findingsIn = async (name) =>
      JSON.parse(await box.output(['diagnose', idOf(name), '--log-dir', folder, '--json'])).findings;
    expect(await findingsIn('uneven')).toContainEqual(expect.objectContaining({ kind: 'skew' }));
    expect(await findingsIn('features')).toContainEqual(
      expect.objectContaining({
        kind: 'failure',
        evidence: expect.arrayContaining(['ZeroDivisionError: division by zero']),
      }),
    );
  });
});

describe('our logs', () => {
  test('give the same reply on every route', async () => {
    const bases = applications.filter(isOurs).flatMap(basesOf);
    expect(bases).toHaveLength(2);
    const before = spark.output().length;
    for (const [base, completed] of bases) {
      await expectSameAttempt(base, completed);
      expect(await spark.api(`${base}/jobs`)).toMatchObject([
        { status: 'FAILED' },
        { status: 'SUCCEEDED', numSkippedStages: 1, numCompletedTasks: 3 },
        { status: 'SUCCEEDED', numCompletedTasks: 7, numFailedTasks: 1 },
      ]);
    }
    expect(spark.output().slice(before)).not.toMatch(/ERROR|Malformed line/);
  });

  test("hold a query's plan with the rows of each exchange", async () => {
    const base = `/${idOf('a query of ours')}`;
    await expectSameAttempt(base, true);
    const [{ status, nodes }] = await spark.api(`${base}/sql`);
    expect(status).toBe('COMPLETED');
    expect(nodes.flatMap(({ metrics }) => metrics)).toContainEqual({
      name: 'shuffle records written',
      value: expect.stringMatching(/^[1-9]/),
    });
  });

  test("open on each of Spark's own pages", async () => {
    const [[base]] = applications.filter(isOurs).flatMap(basesOf);
    for (const page of [
      'jobs/',
      'jobs/job/?id=1',
      'stages/',
      'stages/stage/?id=0&attempt=0',
      'storage/',
      'environment/',
      'executors/',
    ])
      expect((await fetch(`${spark.url}/history${base}/${page}`)).status, page).toBe(200);
  });
});
