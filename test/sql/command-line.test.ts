import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLUSTER_MODE, ROOT, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

test('spindle sql prints rows as spark-sql does, and stops at a failure unless told to go on', async () => {
  const box = sandbox();
  box.write(
    'a.sql',
    "\uFEFFSELECT 'a;b', NULL, array('x'); -- a comment; with a semicolon\nSELECT nope;\n/* ; */ SELECT 2",
  );
  expect(await box.spindle(['sql', '-f', 'a.sql'])).toMatchObject({
    exitCode: 1,
    stdout: 'a;b\tNULL\t["x"]',
    stderr: expect.stringContaining('`nope`'),
  });
  expect(await box.spindle(['sql', '--ignore-errors'], { input: readFileSync(box.path('a.sql')) })).toMatchObject({
    exitCode: 0,
    stdout: 'a;b\tNULL\t["x"]\n2',
    stderr: expect.stringContaining('`nope`'),
  });
});

test('a thread whose task was killed in mid-query can define a function for the next', async () => {
  const script = `SELECT sum(1 / (id - 30000000)) FROM range(0, 1e13, 1, 2);
    SELECT DISTINCT soundex('Robert' || id) FROM range(0, 40, 1, 20)`;
  expect(await sandbox().output(['sql', '--master', 'local[2]', '--ignore-errors', '-e', script])).toBe('R163');
});

test('a command that fails with nobody waiting for it fails the application', async () => {
  const box = sandbox();
  box.write(
    'app.ts',
    "import { SparkSession } from 'spindle/sql'; SparkSession.builder().getOrCreate().sql('CREATE TEMP VIEW v AS SELECT nope');",
  );
  expect(await box.spindle(['submit', 'app.ts'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('`nope`'),
  });
});

test('a program that uses only RDDs imports nothing of SQL', () => {
  const reached = new Set(['index.js', 'driver.js', 'executor.js', 'task-thread.js', 'task-code.js', 'spindle.js']);
  for (const name of reached) {
    const code = readFileSync(join(ROOT, 'dist', name), 'utf8');
    expect(code, name).not.toMatch(/^\/\/ sql\/|from "@duckdb/m);
    for (const [, chunk] of code.matchAll(/^(?:import|\}).*"\.\/(.+)";$/gm)) reached.add(chunk);
  }
  expect(reached.size).toBeGreaterThan(6);
});

test('a setting that would change answers is refused on the command line too', async () => {
  const run = await sandbox().spindle(['sql', '--conf', 'spark.sql.caseSensitive=true', '-e', 'SELECT 1']);
  expect(run).toMatchObject({ exitCode: 1, stdout: '', stderr: expect.stringContaining('caseSensitive=true') });
});

test('in cluster mode, an executor that is killed in mid-query changes no answer', async () => {
  const box = sandbox();
  // The first task to reach the last stage notes its process, and waits to be killed.
  box.write(
    'app.ts',
    `import { mkdirSync, writeFileSync } from 'node:fs';
    import { SparkSession } from 'spindle/sql';
    const spark = SparkSession.builder().config({ 'spark.sql.shuffle.partitions': 4, 'spark.sql.autoBroadcastJoinThreshold': -1 }).getOrCreate();
    const folder = ${JSON.stringify(box.path('victim'))};
    spark.udf.register('stall', (n) => {
      if (mkdirSync(folder, { recursive: true })) {
        writeFileSync(folder + '/' + process.pid, '');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
      }
      return n;
    }, 'bigint');
    const rows = await spark.sql('SELECT count(*) n, sum(stall(a.id)) s FROM range(0, 20000, 1, 4) a JOIN range(0, 20000, 2, 4) b USING (id)').collect();
    console.log(JSON.stringify(rows));
    await spark.stop();`,
  );
  const running = box.spindle(['submit', ...CLUSTER_MODE, 'app.ts']);
  const victim = await until(() => existsSync(box.path('victim')) && readdirSync(box.path('victim'))[0]);
  process.kill(Number(victim), 'SIGKILL');
  expect(await running).toMatchObject({ exitCode: 0, stdout: '[{"n":10000,"s":99990000}]' });
});
