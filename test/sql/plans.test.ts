import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/context.ts';
import { lastExecution, printed, rowsOf, sessionWith, sharedSession } from '../support/sql.ts';

const spark = sharedSession({ 'spark.sql.shuffle.partitions': 4 });
const NO_BROADCAST = { 'spark.sql.autoBroadcastJoinThreshold': -1 };

async function run(sql, settings) {
  const rows = await rowsOf(sessionWith(spark, settings).sql(sql));
  return { rows, plan: (await lastExecution(spark)).AdaptiveExecutionUpdate[0].physicalPlanDescription };
}

/** Checks that turning `setting` off takes `mark` out of the plan that ran, and leaves the answer as it is. */
async function decides(setting, off, sql, mark, others = {}) {
  const [on, without] = [await run(sql, others), await run(sql, { ...others, [setting]: off })];
  expect(on.plan).toMatch(mark);
  expect(without.plan).not.toMatch(mark);
  expect(on.rows).toEqual(without.rows);
  return on.rows;
}

const JOIN = 'count(*), sum(a.id) FROM range(0, 10000, 1, 3) a JOIN range(0, 100, 1, 2) b ON a.id % 200 = b.id';

test('a small side is broadcast, by its size or by a hint', async () => {
  expect(
    await decides('spark.sql.autoBroadcastJoinThreshold', -1, `SELECT ${JOIN}`, /BroadcastHashJoin Inner.*BuildRight/),
  ).toEqual([[5000, 24_747_500]]);
  expect((await run(`SELECT /*+ BROADCAST(a) */ ${JOIN}`, NO_BROADCAST)).plan).toContain('BuildLeft, by a hint');
  expect((await run(`SELECT /*+ MERGE(b) */ ${JOIN}`, {})).plan).toContain('ShuffledHashJoin');
});

test('a side that turns out small is broadcast after all, and the other is then not shuffled', async () => {
  const sql =
    'SELECT count(*) FROM range(0, 40000, 1, 3) a JOIN (SELECT id FROM range(0, 30000, 1, 2) WHERE string(id) LIKE "%777") b USING (id)';
  const settings = { 'spark.sql.autoBroadcastJoinThreshold': '1k' };
  expect(await decides('spark.sql.adaptive.enabled', false, sql, /it turned out small/, settings)).toEqual([[30]]);
  expect((await run(sql, settings)).plan.match(/hashpartitioning/g)).toHaveLength(1);
});

test('small shuffle partitions are merged', async () => {
  const sql = 'SELECT id % 5, count(*) FROM range(0, 100, 1, 2) GROUP BY 1';
  expect(
    await decides('spark.sql.adaptive.coalescePartitions.enabled', false, sql, /coalesced 4 partitions into 1/),
  ).toHaveLength(5);
});

const SKEW = {
  ...NO_BROADCAST,
  'spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes': '10k',
  'spark.sql.adaptive.advisoryPartitionSizeInBytes': '20k',
};
const skewed = (type) =>
  `SELECT k < 0, count(*), sum(a.id), count(b.id) FROM (SELECT id, if(id % 10 > 0, 0, id) AS k FROM range(0, 40000, 1, 4)) a ${type} JOIN range(-5, 1000, 1, 2) b ON k = b.id GROUP BY 1`;

test.each(['INNER', 'LEFT'])('the skewed partition of a %s join is split', (type) =>
  decides(
    'spark.sql.adaptive.skewJoin.enabled',
    false,
    skewed(type),
    /skew=true[\s\S]*split 1 skewed of 4 partitions/,
    SKEW,
  ),
);

test('a skewed partition is split even if its rows compress to less than the others', () =>
  decides(
    'spark.sql.adaptive.skewJoin.enabled',
    false,
    'SELECT count(*) FROM (SELECT if(id % 10 > 0, 0, id) AS k FROM range(0, 200000, 1, 4)) JOIN range(0, 200000, 1, 2) ON k = id',
    /split 1 skewed of 4 partitions/,
    SKEW,
  ));

test('a skewed partition is left whole where splitting would repeat unmatched rows', async () => {
  const { plan, rows } = await run(skewed('RIGHT'), SKEW);
  expect(plan).not.toContain('skew=true');
  expect(rows[0]).toEqual([null, 905, null, 905]);
});

test("joins are ordered by cost, from Parquet's own statistics", async () => {
  const folder = scratchFolder();
  await spark.sql('SELECT id, id % 100 AS shop FROM range(20000)').write.parquet(join(folder, 'sales'));
  await spark.sql('SELECT id AS sale FROM range(20000)').write.parquet(join(folder, 'notes'));
  await spark.sql('SELECT id AS shop FROM range(100)').write.parquet(join(folder, 'shops'));
  const table = (name) => `parquet.\`${folder}/${name}\` ${name}`;
  const sql = `SELECT count(*) FROM ${table('sales')} JOIN ${table('notes')} ON id = sale JOIN ${table('shops')} ON sales.shop = shops.shop WHERE shops.shop < 2`;
  expect(await decides('spark.sql.cbo.joinReorder.enabled', false, sql, /\(id = sale\)[\s\S]*\(shop = shop\)/)).toEqual(
    [[400]],
  );
  expect(await printed(() => spark.sql(sql).explain('cost'))).toMatch(/Scan parquet .*shops.*rowCount=100\)/);
});

test("the small side's keys filter the large side before it is aggregated", async () => {
  const sql =
    'SELECT id, n FROM range(3) JOIN (SELECT id, count(*) AS n FROM range(0, 100000, 1, 2) GROUP BY id) USING (id)';
  const setting = 'spark.sql.optimizer.runtimeFilter.semiJoinReduction.enabled';
  expect(await decides(setting, false, sql, /HashAggregate partial[\s\S]*runtime filter/)).toEqual([
    [0, 1],
    [1, 1],
    [2, 1],
  ]);
});

test('rows that are placed by their key already are not shuffled again', async () => {
  const { plan, rows } = await run(
    'SELECT id, count(*) FROM range(0, 3, 1, 2) a JOIN range(0, 3, 1, 2) b USING (id) GROUP BY id',
    { ...NO_BROADCAST, 'spark.sql.adaptive.enabled': false },
  );
  expect([plan.match(/Exchange/g).length, rows.length]).toEqual([2, 3]);
});

test('a sort is spread by ranges, and a top-N sends only N rows from each task', async () => {
  const session = sessionWith(spark, { 'spark.sql.adaptive.enabled': false });
  const parts = await session
    .sql('SELECT (id * 7919) % 1000 AS n FROM range(0, 1000, 1, 3) ORDER BY n DESC')
    .rdd.glom()
    .collect();
  expect(parts.flat().map(({ n }) => n)).toEqual(Array.from({ length: 1000 }, (_, i) => 999 - i));
  expect(parts.map(({ length }) => length > 100)).toEqual([true, true, true, true]);

  expect(await session.sql('SELECT id FROM range(0, 1000, 1, 3) ORDER BY id DESC LIMIT 2').collect()).toEqual([
    { id: 999 },
    { id: 998 },
  ]);
  const events = await lastExecution(spark);
  const exchangeIn = (node) => (node.nodeName === 'Exchange' ? node : exchangeIn(node.children[0]));
  const { metrics } = exchangeIn(events.AdaptiveExecutionUpdate[0].sparkPlanInfo);
  expect(
    new Map(events.DriverAccumUpdates[0].accumUpdates).get(
      metrics.find(({ name }) => name === 'shuffle records written').accumulatorId,
    ),
  ).toBe(6);
  expect([events.ExecutionStart[0].description, events.JobStart.length, events.ExecutionEnd[0].errorMessage]).toEqual([
    expect.stringContaining('LIMIT 2'),
    2,
    '',
  ]);
});

test("a stage is named for its operators and for the user's line", async () => {
  await spark.sql('SELECT id % 3, count(*) FROM range(0, 100, 1, 2) GROUP BY 1').collect();
  expect((await lastExecution(spark)).StageSubmitted.map((event) => event['Stage Info']['Stage Name'])).toEqual([
    expect.stringMatching(/^Scan, HashAggregate at plans.test.ts:\d+$/),
    expect.stringMatching(/^collect at plans.test.ts:\d+$/),
  ]);
});
