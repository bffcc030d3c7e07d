import { functions as F, Window } from 'spindle/sql';
import { describe, expect, test } from 'vitest';
import { printed, rowsOf, sessionWith, sharedSession } from '../support/sql.ts';

const spark = sharedSession({ 'spark.sql.leafNodeDefaultParallelism': 2 });
const { col, lit } = F;

const people = spark.createDataFrame([
  { name: 'Ada', team: 'red', age: 36 },
  { name: 'Bo', team: 'red', age: 25 },
  { name: '小明', team: 'blue', age: null },
  { name: 'Di', team: null, age: 25 },
]);
const teams = spark.createDataFrame(
  [
    ['red', 1],
    ['green', 3],
  ],
  'team STRING, floor INT',
);

describe('operators', () => {
  test('select, filter and rename columns', async () => {
    const result = people
      .withColumn('age', col('age').plus(1))
      .withColumn('old', F.when(col('age').gt(30), 'yes').otherwise('no'))
      .withColumnRenamed('name', 'who')
      .where(col('team').isin('red', 'green').and(col('who').notEqual('x')))
      .drop('team', 'absent');
    expect(await result.orderBy(col('age').desc()).collect()).toEqual([
      { who: 'Ada', age: 37, old: 'yes' },
      { who: 'Bo', age: 26, old: 'no' },
    ]);
  });

  test('sort and filter by a column that was not selected', async () => {
    expect(await people.select('name').filter('age > 0').orderBy('age', F.desc('name')).limit(2).collect()).toEqual([
      { name: 'Di' },
      { name: 'Bo' },
    ]);
  });

  test('group, roll up and pivot', async () => {
    expect(await people.groupBy('team').agg(F.count('*').as('n'), F.avg('age')).where('n > 1').collect()).toEqual([
      { team: 'red', n: 2, 'avg(age)': 30.5 },
    ]);
    expect(await rowsOf(people.rollup('age').count())).toEqual([
      [null, 1],
      [null, 4],
      [25, 2],
      [36, 1],
    ]);
    expect(await people.groupBy().pivot('team').max('age').collect()).toEqual([{ null: 25, blue: null, red: 36 }]);
  });

  test('join by names or by a condition, and tell the sides of a self-join apart', async () => {
    expect(await rowsOf(people.join(teams, 'team', 'right').select('team', 'name'))).toEqual([
      ['green', null],
      ['red', 'Ada'],
      ['red', 'Bo'],
    ]);
    expect(
      await people
        .join(teams, people.col('team').eq(teams.col('team')))
        .drop(teams.col('team'))
        .columns(),
    ).toEqual(['name', 'team', 'age', 'floor']);
    const young = people.where('age < 30');
    const pairs = people
      .join(young, people.col('age').gt(young.col('age')))
      .select(people.col('name').as('a'), young.col('name').as('b'));
    expect(await rowsOf(pairs)).toEqual([
      ['Ada', 'Bo'],
      ['Ada', 'Di'],
    ]);
  });

  test('combine and deduplicate', async () => {
    expect(await rowsOf(people.select('team').union(teams.select('team')).distinct())).toEqual([
      [null],
      ['blue'],
      ['green'],
      ['red'],
    ]);
    expect(await teams.limit(1).unionByName(teams.selectExpr('2 AS x', 'team').limit(1), true).collect()).toEqual([
      { team: 'red', floor: 1, x: null },
      { team: 'red', floor: null, x: 2 },
    ]);
    expect(await rowsOf(people.dropDuplicates('age').select('age'))).toEqual([[null], [25], [36]]);
    expect(await rowsOf(people.fillna(0).fillna({ team: '-' }).where("name IN ('Di', '小明')"))).toEqual([
      ['Di', '-', 25],
      ['小明', 'blue', 0],
    ]);
  });

  test('windows, generators and lambdas', async () => {
    const running = F.sum('age').over(
      Window.partitionBy('team').orderBy('name').rowsBetween(Window.unboundedPreceding, 0),
    );
    expect(await rowsOf(people.where("team = 'red'").select('name', running))).toEqual([
      ['Ada', 36],
      ['Bo', 61],
    ]);
    expect(await rowsOf(teams.select(F.explode(F.transform(F.array('floor', lit(5)), (x) => x.multiply(2)))))).toEqual([
      [10],
      [10],
      [2],
      [6],
    ]);
  });

  test('repartition and coalesce keep every row', async () => {
    const spread = spark.range(100).repartition(5);
    expect(
      await spread.rdd
        .glom()
        .map((rows) => rows.length)
        .collect(),
    ).toEqual([20, 20, 20, 20, 20]);
    expect(await spread.coalesce(2).rdd.getNumPartitions()).toBe(2);
    expect(await spread.coalesce(2).agg(F.sum('id').as('s')).first()).toEqual({ s: 4950 });
  });

  test('a chain of 200 steps', async () => {
    let frame = spark.range(1).withColumn('n', lit(0));
    for (let i = 0; i < 200; i++) frame = frame.withColumn('n', col('n').plus(1));
    expect(await frame.collect()).toEqual([{ id: 0, n: 200 }]);
  });

  test("JavaScript's operators on a Column are refused", () => expect(() => col('a') > 1).toThrow('Use its methods'));
});

describe('values', () => {
  const row = {
    small: 1,
    big: 2n ** 60n,
    real: -0.5,
    text: 'a string of more than twelve bytes 😀',
    at: new Date('2020-01-02T03:04:05.678Z'),
    bytes: Buffer.from([0, 255]),
    list: [[1, null], []],
    map: new Map([['k', { deep: true }]]),
    none: null,
  };

  test('keep their type through a shuffle, a UDF, the cache and an RDD', async () => {
    const frame = spark.createDataFrame([row, row]).repartition(2).cache();
    expect(await frame.collect()).toEqual([row, row]);
    expect(await spark.createDataFrame(frame.rdd).collect()).toEqual([row, row]);
    expect(
      await frame.select(F.udf((map) => map, 'map<string, struct<deep: boolean>>')('map').as('map')).first(),
    ).toEqual({ map: row.map });
  });

  test('a decimal is a number when that is exact, and otherwise its text', async () => {
    expect(await rowsOf(spark.sql('SELECT 1.50 a, -12345678901234567890.12 b, date "2020-01-02" c'))).toEqual([
      [1.5, '-12345678901234567890.12', new Date('2020-01-02')],
    ]);
  });

  test('that do not fit the schema are refused by name', async () => {
    expect(() => spark.createDataFrame([{ n: 1.5 }], 'n INT')).toThrow('`n` must be INT, but is 1.5');
    const late = spark.sparkContext.range(0, 2000).map((n) => (n < 1500 ? { n } : { n, extra: 1 }));
    await expect(spark.createDataFrame(late).count()).rejects.toThrow('`extra`');
  });
});

describe('output', () => {
  test('show aligns wide characters, and says when there are more rows', async () => {
    expect(await printed(() => people.select('name', 'age').show(3))).toBe(
      [
        '+----+----+',
        '|name| age|',
        '+----+----+',
        '| Ada|  36|',
        '|  Bo|  25|',
        '|小明|NULL|',
        '+----+----+',
        'only showing top 3 rows',
        '',
      ].join('\n'),
    );
  });

  test('printSchema', async () => {
    expect(await printed(() => spark.range(1).selectExpr('id', 'array(1.5) AS a').printSchema())).toBe(
      'root\n |-- id: long (nullable = false)\n |-- a: array (nullable = true)\n |    |-- element: decimal(2,1) (containsNull = true)\n',
    );
  });

  test('toLocalIterator gives the rows in order', async () => {
    const seen = [];
    for await (const { id } of sessionWith(spark, { 'spark.sql.shuffle.partitions': 3 })
      .range(50)
      .orderBy(F.desc('id'))
      .toLocalIterator())
      seen.push(id);
    expect(seen).toEqual(Array.from({ length: 50 }, (_, i) => 49 - i));
  });
});

describe("users' functions", () => {
  test('see their variables as they were at the action, and a cache spares calling them again', async () => {
    const calls = spark.sparkContext.longAccumulator();
    let bonus = 1;
    spark.udf.register(
      'raised',
      (age) => {
        calls.add(1);
        return age === null ? null : age + bonus;
      },
      'int',
    );
    const raised = people.selectExpr('raised(age) AS age');
    const total = raised.agg(F.sum('age').as('s')).first();
    bonus = 100;
    expect(await total).toEqual({ s: 89 });
    expect([await raised.cache().count(), await raised.where('age > 130').count(), calls.value]).toEqual([4, 1, 8]);
  });

  test('an aggregate combines on the map side, beside built-in ones', async () => {
    class Tally {
      seen = new Set();
    }
    const merges = spark.sparkContext.longAccumulator();
    const aggregator = {
      zero: () => new Tally(),
      reduce(tally, n) {
        tally.seen.add(n);
        return tally;
      },
      merge(a, b) {
        merges.add(Number(b instanceof Tally));
        for (const n of b.seen) a.seen.add(n);
        return a;
      },
      finish: ({ seen }) => seen.size,
    };
    spark.udf.registerAggregate('kinds', aggregator, 'int');
    const grouped = spark.sql(
      'SELECT id % 2 k, kinds(id % 10) a, kinds(id % 10) FILTER (WHERE id < 4) b, max(id) c FROM range(0, 1000, 1, 4) GROUP BY 1',
    );
    expect(await rowsOf(grouped)).toEqual([
      [0, 5, 2, 998],
      [1, 5, 2, 999],
    ]);
    expect(merges.value).toBe(6);
    expect(await rowsOf(spark.sql('SELECT kinds(id) FROM range(0)'))).toEqual([[0]]);
    expect(await rowsOf(spark.sql('SELECT kinds(id) OVER (ORDER BY id) n FROM range(2)'))).toEqual([[1], [2]]);
  });

  test('what they throw, or return wrongly, reaches the caller', async () => {
    const failing = F.udf(() => {
      throw new RangeError('no good');
    });
    await expect(people.select(failing('age')).collect()).rejects.toThrow('RangeError: no good');
    await expect(people.select(F.udf(() => 'x', 'int')('age')).collect()).rejects.toThrow("must be INT, but is 'x'");
    await expect(people.select(F.udf(async () => 1)('age')).collect()).rejects.toThrow('promise');
  });
});

describe('commands', () => {
  test('run in the order given, and a DataFrame keeps the view that it was made with', async () => {
    const session = spark.newSession();
    session.sql('CREATE TEMP VIEW v AS SELECT 1 AS n');
    const before = session.sql('SELECT n FROM v');
    session.sql('CREATE OR REPLACE TEMP VIEW v AS SELECT 2 AS n');
    expect([await before.first(), await session.table('v').first()]).toEqual([{ n: 1 }, { n: 2 }]);
  });

  test('a failure stops those after it, and is thrown once by the next action', async () => {
    const session = spark.newSession();
    session.sql('CREATE TEMP VIEW a AS SELECT nope');
    session.sql('CREATE TEMP VIEW b AS SELECT 1');
    await expect(session.range(1).count()).rejects.toThrow('`nope`');
    expect(await session.range(1).count()).toBe(1);
    await expect(session.table('b').count()).rejects.toMatchObject({ code: 'TABLE_OR_VIEW_NOT_FOUND' });
  });

  test('a query that is cancelled leaves its threads fit for the next', async () => {
    const running = spark.sql('SELECT id % 7, count(*) FROM range(0, 1e13, 1, 2) GROUP BY 1').collect();
    const { dag } = spark.sparkContext.app;
    await expect.poll(() => [...dag.jobs].length).toBe(1);
    spark.sparkContext.cancelAllJobs();
    await expect(running).rejects.toMatchObject({ code: 'JOB_CANCELLED' });
    expect(await spark.range(0, 10, 1, 2).count()).toBe(10);
  });
});
