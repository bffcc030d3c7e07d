import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  answers,
  NUMBERS,
  parseRuns,
  QUERIES,
  SPINDLE_APP,
  sparkRuns,
  tpchData,
} from '../../../bench/support/tpch.mjs';
import { PYTHON, SPARK_ENV } from '../../../scripts/python.mjs';
import { CLUSTER_MODE, example, ROOT, sharedSandbox } from '../../support/sandbox.ts';
import { sharedSession } from '../../support/sql.ts';
import { hasCorpus } from '../../support/sql-corpus.mjs';

const box = sharedSandbox();
const spark = sharedSession({ 'spark.sql.session.timeZone': 'Asia/Tokyo' });
const python = async (script, ...args) => {
  const { exitCode, stdout, stderr } = await box.run(PYTHON, [join(ROOT, 'test/interop/sql', script), ...args], {
    env: SPARK_ENV,
    stripFinalNewline: false,
  });
  if (exitCode !== 0) throw new Error(stderr);
  return stdout;
};

const FLAT = `id, if(id = 1, NULL, 'a,"b" \\\\ 北京\n' || id) s, tinyint(id) t, float(id / 3) f, id / 7 d, CAST(id / 8 AS DECIMAL(5, 3)) small,
  12345678901234567890.12 * id big, DATE '2020-02-28' + int(id) day, TIMESTAMP '2020-01-02 03:04:05.678' at, TIMESTAMP_NTZ '1999-12-31 23:59:59' wall, id > 0 ok`;
const NESTED =
  "array(named_struct('n', id, 'at', TIMESTAMP '2001-01-01'), NULL) list, map('k', array(1.5)) m, X'41ff' bytes";
const query = (columns) =>
  `SELECT ${columns}, CASE id WHEN 0 THEN 'a/b c' WHEN 1 THEN NULL ELSE '北京' END part FROM range(0, 4, 1, 2)`;
const FORMATS = {
  parquet: [query(`${FLAT}, ${NESTED}, INTERVAL 3 HOURS span`), {}],
  json: [query(`${FLAT}, ${NESTED}`), {}],
  csv: [query(FLAT), { header: 'true', multiLine: 'true' }],
};

function writeShop() {
  const cities = ['北京', '上海', '深圳', 'Oslo', 'Bergen', 'Tromsø', 'Lima'];
  box.write(
    'shop/cities.txt',
    cities.map((name, i) => `${i}\t${name}\t${['华北', 'Norway', 'Peru'][Math.floor(i / 3)]}\n`).join(''),
  );
  box.write('shop/products.txt', Array.from({ length: 20 }, (_, i) => `${i}\t商品_${i}\n`).join(''));
  let seed = 1;
  const random = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
  box.write(
    'shop/visits.txt',
    Array.from({ length: 20_000 }, () => `${random(100)}\t${random(21) - 1}\t${random(7)}\n`).join(''),
  );
}

describe('beside PySpark', () => {
  let peer;
  beforeAll(async () => {
    writeShop();
    for (const [format, [sql, options]] of Object.entries(FORMATS))
      await spark
        .sql(sql)
        .write.format(format)
        .options(options)
        .partitionBy('part')
        .save(box.path(`spindle-${format}`));
    peer = JSON.parse(await python('peer.py', JSON.stringify(FORMATS)));
  });

  test.each(Object.keys(FORMATS))('Spark reads our %s', (format) => {
    const { made, read, types } = peer.files[format];
    expect({ read, types }).toEqual({ read: made, types: true });
  });

  test.each(Object.keys(FORMATS))("we read Spark's %s", async (format) => {
    const [sql, options] = FORMATS[format];
    const fields = await spark.sql(sql).schema();
    const reader = spark.read.format(format).options(options);
    const frame = (
      format === 'parquet' ? reader : reader.schema(fields.map(({ name, type }) => `${name} ${type}`).join())
    ).load(box.path(`spark-${format}`));
    expect((await frame.schema()).map(({ type }) => type)).toEqual(fields.map(({ type }) => type));
    const rows = await frame
      .selectExpr(fields.map(({ name }) => `string(${name})`))
      .orderBy('id')
      .collect();
    expect(rows.map(Object.values)).toEqual(peer.files[format].made);
  });

  test('the top products example prints what Spark does, in cluster mode', async () => {
    expect((await box.output(['submit', ...CLUSTER_MODE, example('top-products.ts'), 'shop'])).trim()).toBe(
      peer.top.trim(),
    );
  });
});

test.each(['semantics', 'statements'])("the recorded answers of %s.sql are Spark's", async (name) => {
  const file = join(ROOT, `test/fixtures/sql/${name}.sql`);
  expect(await python('answers.py', file)).toBe(readFileSync(`${file}.out`, 'utf8'));
});

test.skipIf(!hasCorpus)("TPC-H gives Spark's answers on two executors, with and without broadcast joins", async () => {
  const [data, expected] = [await tpchData(0.1), answers(await sparkRuns(0.1))];
  for (const threshold of ['10m', '-1']) {
    const flags = [
      '--conf',
      `spark.sql.autoBroadcastJoinThreshold=${threshold}`,
      '--conf',
      'spark.sql.files.openCostInBytes=64k',
    ];
    expect(
      answers(
        parseRuns(await box.output(['submit', ...CLUSTER_MODE, ...flags, SPINDLE_APP, data, QUERIES, ...NUMBERS])),
      ),
    ).toEqual(expected);
  }
});
