/** TPC-H's data, and Spark's answers and times for it. Both are kept in the cache, since they take long to make. */
import { appendFileSync, existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { CACHE, PYTHON, SPARK_ENV, VENV } from '../../scripts/python.mjs';
import { ROOT } from '../../scripts/source-files.mjs';

export const QUERIES = join(process.env.SPINDLE_CORPUS ?? join(ROOT, '../shared/corpus'), 'sql/tpch');
export const NUMBERS = Array.from({ length: 22 }, (_, i) => String(i + 1));
export const SPINDLE_APP = join(ROOT, 'bench/tpch/spindle.mjs');

export const parseRuns = (text) => text.split('\n').filter(Boolean).map(JSON.parse);

export async function tpchData(scale) {
  const folder = join(CACHE, `tpch/sf${scale}`);
  if (existsSync(folder)) return folder;
  await execa(join(VENV, 'bin/tpchgen-cli'), ['parquet', '-s', String(scale), '--output-dir', `${folder}.partial`]);
  renameSync(`${folder}.partial`, folder);
  return folder;
}

/** Runs only the queries that the cache lacks. */
export async function sparkRuns(scale) {
  const file = join(CACHE, `tpch/spark-sf${scale}.jsonl`);
  const data = await tpchData(scale);
  const known = () => (existsSync(file) ? parseRuns(readFileSync(file, 'utf8')) : []);
  const missing = NUMBERS.filter((number) => !known().some(({ query }) => query === Number(number)));
  if (missing.length > 0) {
    const spark = execa(PYTHON, [join(ROOT, 'bench/tpch/spark.py'), data, QUERIES, ...missing], {
      env: SPARK_ENV,
      cwd: CACHE,
    });
    for await (const line of spark) appendFileSync(file, `${line}\n`);
  }
  return known().sort((a, b) => a.query - b.query);
}

/** By query. Rows that tie in the ORDER BY may come in any order, so they are sorted. */
export const answers = (runs) =>
  Object.fromEntries(runs.map(({ query, rows }) => [query, rows.map((row) => row.join('|')).sort()]));
