/** ORC against Spark, and JDBC, on two cores. Each engine times its own statements, after start-up. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { startMariaDb, startPostgres } from '../../scripts/databases.mjs';
import { ensurePython, PYTHON, SPARK_ENV } from '../../scripts/python.mjs';
import { median } from '../support/measure.mjs';
import { inWorkspace } from '../support/workspace.mjs';

const ROUNDS = 3;

const rows = (
  count,
) => `SELECT id, int(id % 1000) k, id / 7 d, cast(id / 100 AS decimal(15,2)) m, concat('city ', id % 50) c,
  md5(string(id)) u, date_add(date'2000-01-01', int(id % 9000)) day, timestamp_micros(id * 1000003) at FROM range(0, ${count}, 1, 2)`;
const everyColumn = (source) =>
  `SELECT sum(id), sum(k), max(d), sum(m), max(c), max(u), max(day), count(at) FROM ${source}`;

/** Both print, for each statement, its seconds in each round and its first column. */
const SPINDLE = `import { SparkSession } from 'spindle/sql';
const spark = SparkSession.builder().getOrCreate();
for (const text of JSON.parse(process.argv[2])) {
  const seconds = [];
  let answer;
  for (let round = 0; round < ${ROUNDS}; round++) {
    const started = performance.now();
    answer = await spark.sql(text).collect();
    seconds.push((performance.now() - started) / 1000);
  }
  console.log(JSON.stringify({ seconds, first: answer.map((row) => Object.values(row)[0]) }));
}
await spark.stop();`;

const SPARK = `import json, sys, time
from pyspark.sql import SparkSession
spark = SparkSession.builder.master('local[2]').config('spark.ui.enabled', 'false').getOrCreate()
for text in json.loads(sys.argv[1]):
    seconds = []
    for _ in range(${ROUNDS}):
        started = time.time()
        answer = spark.sql(text).collect()
        seconds.append(time.time() - started)
    print(json.dumps({'seconds': seconds, 'first': [row[0] for row in answer]}))`;

const parsed = ({ stdout }) => stdout.split('\n').map((line) => JSON.parse(line));

async function inSpindle({ folder, spindle }, statements) {
  writeFileSync(join(folder, 'timed.mjs'), SPINDLE);
  return parsed(
    await spindle([
      'submit',
      '--master',
      'local[2]',
      '--conf',
      'spark.ui.port=0',
      'timed.mjs',
      JSON.stringify(statements),
    ]),
  );
}

export const benchmarks = {
  orc: () =>
    inWorkspace(async (workspace) => {
      ensurePython();
      const { folder } = workspace;
      await workspace.spindle([
        'sql',
        '--conf',
        'spark.ui.port=0',
        '-e',
        `INSERT OVERWRITE DIRECTORY 'input' USING parquet ${rows(3e6)}`,
      ]);
      // Both engines read the files that Spark wrote.
      const work = (engine) => ({
        'Parquet to ORC': `INSERT OVERWRITE DIRECTORY '${folder}/${engine}' USING orc SELECT * FROM parquet.\`${folder}/input\``,
        'read every column': everyColumn(`orc.\`${folder}/spark\``),
        'read two columns': `SELECT sum(k), max(c) FROM orc.\`${folder}/spark\``,
      });
      const sparks = parsed(
        await execa(PYTHON, ['-c', SPARK, JSON.stringify(Object.values(work('spark')))], {
          cwd: folder,
          env: SPARK_ENV,
        }),
      );
      const ours = await inSpindle(workspace, Object.values(work('spindle')));
      return Object.keys(work('')).map((name, index) => {
        if (String(ours[index].first) !== String(sparks[index].first))
          throw new Error(`The answers to "${name}" differ.`);
        return { work: name, 'Spindle s': median(ours[index].seconds), 'Spark s': median(sparks[index].seconds) };
      });
    }),

  jdbc: () =>
    inWorkspace(async (workspace) => {
      const count = 200_000;
      const figures = [];
      for (const [name, start] of Object.entries({ MariaDB: startMariaDb, PostgreSQL: startPostgres })) {
        const { url, properties, stop } = await start();
        const options = `url '${url}', dbtable 'orders', user '${properties.user}', password '${properties.password}'`;
        const [, write, read] = await inSpindle(workspace, [
          `CREATE OR REPLACE TABLE orders USING jdbc OPTIONS (${options}) AS ${rows(0)}`,
          `INSERT OVERWRITE orders ${rows(count)}`,
          everyColumn('orders'),
        ]).finally(stop);
        if (read.first[0] !== (count * (count - 1)) / 2) throw new Error(`${name} did not give back what was written.`);
        const rate = ({ seconds }) => Math.round(count / median(seconds));
        figures.push({ database: name, 'rows written a second': rate(write), 'rows read a second': rate(read) });
      }
      return figures;
    }),
};
