/**
 * Random pipelines. Each step says what it needs and what it leaves, so that only what Spark defines is compared:
 * `placed` while the records' partitions are defined, `ordered` while their order is, and `counted` while the number of
 * partitions is. on_spark.py has the same steps.
 */
import { HashPartitioner } from 'spindle';

const add = (a, b) => a + b;
const sum = (values) => [...values].reduce(add, 0);
const SHUFFLED = { placed: false, ordered: false, counted: true };
const SORTED = { placed: false, ordered: true, counted: false };
const both = ([a, b]) => 7 * (a ?? 101) + (b ?? 103);

/** By the kind of RDD and by name: what the step does, what it needs, and what it changes. */
export const STEPS = {
  numbers: {
    map: [(rdd, n) => rdd.map((x) => (x * 7 + n) % 97)],
    filter: [(rdd, n) => rdd.filter((x) => x % (n + 1) !== 0)],
    flatMap: [(rdd) => rdd.flatMap((x) => Array.from({ length: x % 3 }, (_, i) => x + i))],
    union: [(rdd, _, other) => rdd.union(other), { counted: false }],
    distinct: [(rdd, n) => rdd.distinct(n), SHUFFLED],
    intersection: [(rdd, _, other) => rdd.intersection(other), { ...SHUFFLED, counted: false }],
    subtract: [(rdd, n, other) => rdd.subtract(other, n), SHUFFLED],
    cartesian: [
      (rdd, _, other) => rdd.cartesian(other.filter((x) => x % 4 === 0)).map(both),
      { placed: false, ordered: false },
    ],
    repartition: [(rdd, n) => rdd.repartition(n), SHUFFLED],
    coalesce: [(rdd, n) => rdd.coalesce(n), { placed: false, ordered: false }],
    sortBy: [(rdd, n) => rdd.sortBy((x) => x, n % 2 === 0, n), SORTED],
    glom: [(rdd) => rdd.glom().map((part) => sum(part) + part.length), {}, 'placed'],
    mapPartitionsWithIndex: [
      (rdd) => rdd.mapPartitionsWithIndex((index, part) => [...part].map((x, i) => x + i * index)),
      {},
      'placed',
    ],
    zip: [(rdd) => rdd.zip(rdd.map((x) => x % 5)).map(both), {}, 'placed'],
    zipWithIndex: [(rdd) => rdd.zipWithIndex(), { kind: 'pairs' }, 'ordered'],
    zipWithUniqueId: [(rdd) => rdd.zipWithUniqueId(), { kind: 'pairs' }, 'placed'],
    keyBy: [(rdd, n) => rdd.keyBy((x) => x % (3 * n)), { kind: 'pairs' }],
    groupBy: [(rdd, n) => rdd.groupBy((x) => x % 5, n).mapValues(sum), { ...SHUFFLED, kind: 'pairs' }],
    viaText: [
      (rdd, n) =>
        rdd
          .map((x) => [[`é${x % 9}`, x % 2], x])
          .reduceByKey(add, n)
          .values(),
      SHUFFLED,
    ],
  },
  pairs: {
    keys: [(rdd) => rdd.keys(), { kind: 'numbers' }],
    values: [(rdd) => rdd.values(), { kind: 'numbers' }],
    mapValues: [(rdd, n) => rdd.mapValues((x) => (x + n) % 50)],
    flatMapValues: [(rdd) => rdd.flatMapValues((x) => (x % 2 ? [x, x + 1] : []))],
    reduceByKey: [(rdd, n) => rdd.reduceByKey(add, n), SHUFFLED],
    foldByKey: [(rdd, n) => rdd.foldByKey(5, add, n), SHUFFLED, 'placed'],
    aggregateByKey: [(rdd, n) => rdd.aggregateByKey(0, Math.max, add, n), SHUFFLED, 'placed'],
    combineByKey: [(rdd, n) => rdd.combineByKey((x) => 2 * x, add, add, n), SHUFFLED, 'placed'],
    groupByKey: [(rdd, n) => rdd.groupByKey(n).mapValues((xs) => sum(xs) * xs.length), SHUFFLED],
    partitionBy: [
      (rdd, n) =>
        rdd
          .partitionBy(new HashPartitioner(n))
          .mapPartitionsWithIndex((index, part) => [...part].map(([k, v]) => [k, v + index])),
      SHUFFLED,
    ],
    sortWithin: [
      (rdd, n) => rdd.repartitionAndSortWithinPartitions(n).keys(),
      { placed: true, ordered: true, counted: true, kind: 'numbers' },
    ],
    sortByKey: [(rdd, n) => rdd.sortByKey(n % 2 === 0, n).keys(), { ...SORTED, kind: 'numbers' }],
    subtractByKey: [(rdd, n, other) => rdd.subtractByKey(other, n), SHUFFLED],
    cogroup: [(rdd, n, other) => rdd.cogroup(other, n).mapValues((sides) => both(sides.map(sum))), SHUFFLED],
    ...Object.fromEntries(
      ['join', 'leftOuterJoin', 'rightOuterJoin', 'fullOuterJoin'].map((join) => [
        join,
        [(rdd, n, other) => rdd[join](other, n).mapValues(both), SHUFFLED],
      ]),
    ),
  },
};

const entries = async (map) => [...(await map)].sort((a, b) => a[0] - b[0]);

export const ACTIONS = {
  numbers: {
    count: [(rdd) => rdd.count()],
    sum: [(rdd) => rdd.treeAggregate(0, add, add)],
    top: [(rdd) => Promise.all([rdd.top(3), rdd.takeOrdered(3)])],
    countByValue: [(rdd) => entries(rdd.countByValue())],
    take: [(rdd) => rdd.take(5), 'ordered'],
    fold: [(rdd) => rdd.fold(3, add), 'placed'],
  },
  pairs: {
    countByKey: [(rdd) => entries(rdd.countByKey())],
    lookup: [async (rdd) => (await rdd.lookup(2)).sort((a, b) => a - b)],
  },
};

export function randomPipeline(below) {
  const source = () => ({
    values: Array.from({ length: below(8) === 0 ? 0 : below(40) }, () => below(60)),
    slices: 1 + below(3),
    asFile: below(4) === 0,
  });
  const state = { kind: 'numbers', placed: true, ordered: true, counted: true };
  const pick = (table, needAt) => {
    const names = Object.keys(table).filter((name) => state[table[name][needAt] ?? 'kind']);
    return names[below(names.length)];
  };
  const steps = Array.from({ length: 1 + below(5) }, () => {
    // Half of the steps lead to pairs or keep them, so that their operators are met as often.
    const name = state.kind === 'numbers' && below(3) === 0 ? 'keyBy' : pick(STEPS[state.kind], 2);
    const step = { kind: state.kind, name, n: 1 + below(3), other: source() };
    Object.assign(state, STEPS[state.kind][name][1]);
    return step;
  });
  return { source: source(), steps, action: pick(ACTIONS[state.kind], 1), ...state };
}

export async function runPipeline(sc, { source, steps, action, kind, placed, ordered, counted }) {
  const open = ({ values, slices, path }) =>
    path ? sc.textFile(path, slices).map(Number) : sc.parallelize(values, slices);
  let rdd = open(source);
  for (const step of steps) {
    const other = step.kind === 'pairs' ? open(step.other).keyBy((x) => x % 7) : open(step.other);
    rdd = STEPS[step.kind][step.name][0](rdd, step.n, other);
  }
  const parts = await rdd.glom().collect();
  const byValue = (a, b) => (kind === 'pairs' ? a[0] - b[0] || a[1] - b[1] : a - b);
  const records = placed ? parts : ordered ? parts.flat() : parts.flat().sort(byValue);
  return { records, partitions: counted ? parts.length : null, answer: await ACTIONS[kind][action][0](rdd) };
}
