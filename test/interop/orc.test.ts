import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PYTHON, SPARK_ENV } from '../../scripts/python.mjs';
import { ROOT, sandbox } from '../support/sandbox.ts';

/** Dates cross the change of calendar, but miss the ten days that Spark cannot read. Times cross 1900, 1970 and changes of the clocks. */
const QUERY = `SELECT id, id % 3 = 0 flag, cast(id % 256 - 128 AS tinyint) tiny, cast(id - 9000 AS smallint) small, hash(id) noise, xxhash64(id) wide,
  if(id % 211 = 0, xxhash64(id), id % 17) outliers, cast(id / 8 AS float) quarter, if(id % 9 = 0, double('NaN'), -id / 4) half,
  cast(hash(id) * 0.01 AS decimal(12,2)) price, cast(xxhash64(id) * 1234567.890123 AS decimal(38,6)) huge,
  concat('w', id % 50, '語') word, if(id % 4 = 0, NULL, md5(string(id))) text, unhex(hex(hash(id))) bytes,
  date_add(date'0900-01-12', int(id) * 29) day, timestamp_micros((id * 37 - 500001) * 8640012345 + 1000000) at, timestamp'1500-06-01 12:00:00.25' old,
  timestampadd(SECOND, id, timestamp_ntz'2021-03-14 00:00:00') wall, make_ym_interval(0, int(id)) months, make_dt_interval(0, 0, int(id)) span,
  if(id % 7 = 0, NULL, named_struct('list', array_repeat(if(id % 5 = 0, NULL, named_struct('n', id)), int(id % 4)), 'map', map(string(id % 3), array(id / 2)))) nested
  FROM range(0, 20000, 1, 1)`;
/** The bytes are compared in hex, since they are not UTF-8, and a string of ours cannot hold them. */
const DIGEST = `SELECT count(*), sum(crc32(string(struct(*)))), first(typeof(struct(*)))
  FROM (SELECT * EXCEPT (bytes), hex(bytes) hexed, typeof(bytes) kind FROM SOURCE)`;

const OURS = ['none', 'zlib', 'snappy', 'zstd', 'lz4'];
const SPARKS = [...OURS, 'lzo'];

test('Spark reads our ORC files and we read its, in every compression, outside UTC', async () => {
  const box = sandbox();
  const env = { ...SPARK_ENV, TZ: 'America/Los_Angeles' };
  const sql = async (statements) => (await box.output(['sql', '-e', statements.join(';')], { env })).split('\n');

  await sql(
    OURS.map(
      (codec) =>
        `INSERT OVERWRITE DIRECTORY 'spindle/${codec}' USING orc OPTIONS (compression '${codec}', 'orc.stripe.size' 500000) ${QUERY}`,
    ),
  );
  const { stdout } = await box.run(PYTHON, [join(ROOT, 'test/interop/orc.py'), QUERY, DIGEST, ...SPARKS], {
    env,
    reject: true,
  });
  const { query, filtered, ...sparkRead } = JSON.parse(stdout);
  expect(query).toMatch(/^20000\t\d+\tstruct</);
  expect(filtered).toBe(10);
  for (const codec of OURS) expect(sparkRead[`spindle/${codec}`], codec).toBe(query);

  const weRead = await sql(SPARKS.map((codec) => DIGEST.replace('SOURCE', `orc.\`spark/${codec}\``)));
  expect(weRead).toEqual(SPARKS.map((codec) => sparkRead[`spark/${codec}`]));
});
