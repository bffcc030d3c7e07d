/** A warehouse as several processes use it. */
import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, printed, ROOT, sandbox } from '../../support/sandbox.ts';

const sql = (box, text) => box.output(['sql', '--master', 'local[1]', '-e', text]);

test('applications that create, fill and overwrite tables at once lose nothing', async () => {
  const box = sandbox();
  const script = (n) =>
    `CREATE TABLE IF NOT EXISTS log (n INT); INSERT INTO log VALUES (${n}); INSERT INTO log VALUES (${n});
     CREATE OR REPLACE TABLE latest AS SELECT ${n} n FROM range(0, 4, 1, 2); CREATE TABLE own${n} (a INT)`;
  await Promise.all([1, 2, 3].map((n) => sql(box, script(n))));
  const seen = await sql(
    box,
    'SELECT count(*), sum(n) FROM log; SELECT count(*), count(DISTINCT n) FROM latest; SHOW TABLES',
  );
  expect(seen.split('\n')).toEqual(['6\t12', '4\t1', 'latest', 'log', 'own1', 'own2', 'own3']);
});

test('an application that is killed in the middle of an overwrite leaves the old rows, and holds nobody up', async () => {
  const box = sandbox();
  box.write(
    'app.ts',
    `import { writeSync } from 'node:fs';
     import { SparkSession } from 'spindle/sql';
     const spark = SparkSession.builder().enableHiveSupport().getOrCreate();
     spark.udf.register('stall', (id) => { if (id === 1) { writeSync(1, 'stalled\\n'); for (;;); } return id; }, 'bigint');
     spark.sql('CREATE TABLE t AS SELECT 7L id');
     await spark.sql('INSERT OVERWRITE t SELECT stall(id) FROM range(0, 2, 1, 2)').collect();`,
  );
  const app = box.spindle(['submit', '--master', 'local[1]', 'app.ts']);
  await printed(app.stdout, /stalled/);
  for (const { pid } of box.processes()) process.kill(pid, 'SIGKILL');
  await app;
  expect(
    readdirSync(box.path('spark-warehouse/t'), { recursive: true }).filter((name) => name.endsWith('.parquet')).length,
  ).toBeGreaterThan(1);
  expect(await sql(box, 'SELECT * FROM t; INSERT OVERWRITE t VALUES (8); SELECT * FROM t')).toBe('7\n8');
});

test('a query whose table another application overwrites under it gives the new rows', async () => {
  const box = sandbox();
  box.write(
    'app.ts',
    `import { execFileSync } from 'node:child_process';
     import { existsSync, writeFileSync } from 'node:fs';
     import { SparkSession } from 'spindle/sql';
     const spark = SparkSession.builder().config('spark.sql.files.maxPartitionBytes', 100).getOrCreate();
     const overwrite = [process.argv[2], 'sql', '-e', 'INSERT OVERWRITE t VALUES (70)'];
     spark.udf.register('meddle', (id) => {
       if (!existsSync('done')) writeFileSync('done', execFileSync(process.execPath, overwrite));
       return id;
     }, 'bigint');
     spark.sql('CREATE TABLE t AS SELECT id FROM range(0, 2, 1, 2)');
     console.log(await spark.sql('SELECT meddle(id) id FROM t').collect());`,
  );
  expect(await box.output(['submit', '--master', 'local[1]', 'app.ts', CLI])).toBe('[ { id: 70 } ]');
});

// Never regenerate this fixture: it stands for the warehouses that users have. A new format gets a new folder.
test('a warehouse in format 1 opens whole, wherever it has been moved to, with a change that was left unfinished', async () => {
  const box = sandbox();
  cpSync(join(ROOT, 'test/fixtures/warehouse/format-1'), box.path('spark-warehouse'), { recursive: true });
  const seen = await sql(
    box,
    `SELECT * FROM shop.totals ORDER BY city; SELECT * FROM cities ORDER BY id; SELECT count(*) FROM bucketed WHERE id = 3;
     INSERT INTO shop.sales (day, amount) VALUES (date'2024-01-03', 1); SELECT city FROM shop.sales WHERE amount = 1;
     SHOW PARTITIONS shop.sales; DESCRIBE EXTENDED bucketed id; DROP TABLE cities`,
  );
  expect(seen).toMatch(
    /^Köln\t4\.00\n北京\t2\.50\n1\t北京\n2\tKöln\n1\nnowhere\nday=2024-01-01\nday=2024-01-02\nday=2024-01-03\nday=2024-12-31\n.*max\t4\n/s,
  );
  expect(existsSync(box.path('spark-warehouse/cities'))).toBe(false);
});

test('values that a delimited table reads as NULL are counted in a warning', async () => {
  const box = sandbox();
  box.write('c.txt', '1,a\n2,b\n');
  const script =
    "CREATE TABLE c (id INT, s STRING) ROW FORMAT DELIMITED FIELDS TERMINATED BY '\\t'; LOAD DATA LOCAL INPATH 'c.txt' INTO TABLE c; SELECT * FROM c";
  const { stderr } = await box.spindle(['sql', '-e', script]);
  expect(stderr).toContain('2 lines lack the delimiter "\\t"');
  expect(stderr).toContain('2 values of id are not of type INT');
});
