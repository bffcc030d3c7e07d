import { deepStrictEqual } from 'node:assert';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ensurePython } from '../../scripts/python.mjs';
import { interleaved, median, timed } from '../support/measure.mjs';
import { answers, NUMBERS, parseRuns, QUERIES, SPINDLE_APP, sparkRuns, tpchData } from '../support/tpch.mjs';
import { inWorkspace } from '../support/workspace.mjs';

const EXECUTORS = ['--master', 'yarn', '--num-executors', '2', '--executor-memory', '2g'];
const NODE = ['--nodes', '1', '--node-cores', '4', '--node-memory', '8g'];
const TABLES = 'customer lineitem nation orders part partsupp region supplier'.split(' ');

async function duckdbSeconds(data) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const instance = await DuckDBInstance.create(':memory:', { threads: '2' });
  const connection = await instance.connect();
  for (const table of TABLES) await connection.run(`CREATE VIEW ${table} AS FROM '${data}/${table}.parquet'`);
  const times = [];
  for (const number of NUMBERS)
    times.push(
      (await timed(() => connection.runAndReadAll(readFileSync(join(QUERIES, `q${number}.sql`), 'utf8')))).seconds,
    );
  instance.closeSync();
  return times;
}

/** Seconds for each query, once, in an application that is already running. It fails if an answer is not Spark's. */
const tpch = (scale) => () =>
  inWorkspace(async ({ spindle, startCluster }) => {
    ensurePython();
    const data = await tpchData(scale);
    const spark = await sparkRuns(scale);
    await startCluster(...NODE);
    const ours = parseRuns((await spindle(['submit', ...EXECUTORS, SPINDLE_APP, data, QUERIES, ...NUMBERS])).stdout);
    deepStrictEqual(answers(ours), answers(spark));
    const duckdb = await duckdbSeconds(data);
    const rows = NUMBERS.map((query, i) => ({
      query,
      spindle: ours[i].seconds,
      spark: spark[i].seconds,
      duckdb: duckdb[i],
    }));
    const total = (engine) => rows.reduce((sum, row) => sum + row[engine], 0);
    return [...rows, { query: 'all', spindle: total('spindle'), spark: total('spark'), duckdb: total('duckdb') }];
  });

const SKEWED_JOIN = `
  import { SparkSession } from 'spindle/sql';
  const spark = SparkSession.builder().getOrCreate();
  await spark.range(0, 1e6, 1, 2).count();
  const started = performance.now();
  const [{ total }] = await spark.sql(\`
    SELECT sum(length(sha2(concat(fact.id, label), 256))) AS total
    FROM (SELECT id, if(id % 5 > 0, 0, id % 1000000) AS k FROM range(0, 10000000, 1, 16)) fact
    JOIN (SELECT id AS k, string(id) AS label FROM range(1000000)) dimension USING (k)\`).collect();
  console.log(JSON.stringify({ total, seconds: (performance.now() - started) / 1000 }));
  await spark.stop();`;

/** A shuffled join of 10 million rows, 80% of them on one key, with work to do for each match. */
const skew = () =>
  inWorkspace(async ({ folder, spindle, startCluster }) => {
    writeFileSync(join(folder, 'skew.mjs'), SKEWED_JOIN);
    await startCluster(...NODE);
    const run = (enabled) => async () => {
      const settings = {
        'spark.sql.autoBroadcastJoinThreshold': -1,
        'spark.sql.shuffle.partitions': 8,
        'spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes': '16m',
        'spark.sql.adaptive.advisoryPartitionSizeInBytes': '4m',
        'spark.sql.adaptive.skewJoin.enabled': enabled,
      };
      const flags = Object.entries(settings).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
      const { total, seconds } = JSON.parse((await spindle(['submit', ...EXECUTORS, ...flags, 'skew.mjs'])).stdout);
      deepStrictEqual(total, 64 * 10_000_000);
      return seconds;
    };
    const results = await interleaved({ whole: run(false), split: run(true) });
    return Object.entries(results).map(([partition, seconds]) => ({
      'skewed partition': partition,
      seconds: median(seconds),
    }));
  });

export const benchmarks = { 'tpch-1': tpch(1), 'tpch-10': tpch(10), 'sql-skew': skew };
