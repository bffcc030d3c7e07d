/** The workloads on Spindle. Usage: spindle.ts NAME INPUT… Each input is a path or a size, and is one timed run. */
import { HashPartitioner, type RDD, SparkContext } from 'spindle';

const PARTITIONS = 8;
const ROUNDS = 10;
const sc = new SparkContext();

/** Spreads the whole numbers over 31 bits. The peers use the same function. */
const mix = (n: number) => Math.imul(n, 0x9e3779b1) >>> 1;
const add = (a: number, b: number) => a + b;
const numbers = (count: number) => sc.range(0, count, 1, PARTITIONS);
const plus = (a: number[], b: number[]) => a.map((x, i) => x + b[i]);

function tally(total: number[], value: number): number[] {
  total[0] += 1;
  total[1] += value;
  return total;
}
const summary = (values: RDD<number>) => values.aggregate([0, 0] as number[], tally, plus);

function listOf(length: number, make: (i: number) => number): number[] {
  const list = [];
  for (let i = 0; i < length; i++) list.push(make(i));
  return list;
}

function nearest(point: number[], centres: number[][]): number {
  let best = 0;
  let least = Infinity;
  for (let c = 0; c < centres.length; c++) {
    let distance = 0;
    for (let d = 0; d < point.length; d++) distance += (point[d] - centres[c][d]) ** 2;
    if (distance < least) {
      best = c;
      least = distance;
    }
  }
  return best;
}

const workloads: Record<string, (input: string) => Promise<unknown>> = {
  'word-count': (path) =>
    summary(
      sc
        .textFile(path)
        .flatMap((line) => line.split(' '))
        .map((word) => [word, 1])
        .reduceByKey(add, PARTITIONS)
        .values(),
    ),

  'reduce-by-key'(size) {
    const keys = Number(size);
    return summary(
      numbers(2 * keys)
        .map((n) => [mix(n % keys), n % 100])
        .reduceByKey(add)
        .values(),
    );
  },

  'group-by-key'(size) {
    const users = Number(size) / 50;
    const orders = numbers(Number(size)).map((n) => ({
      user: `user${mix(n) % users}`,
      item: n,
      price: (mix(n + 1) % 10_000) / 4,
      paid: n % 3 > 0,
    }));
    const groups = orders.map((order) => [order.user, order]).groupByKey();
    return summary(
      groups.values().map((group) => group.reduce((most, { paid, price }) => (paid ? Math.max(most, price) : most), 0)),
    );
  },

  async sort(path) {
    const sorted = sc
      .textFile(path)
      .map((line) => [line.slice(0, 10), line.slice(10)])
      .sortByKey(true, PARTITIONS);
    const checks = sorted.mapPartitions((records) => {
      let [last, inOrder, length] = ['', 0, 0];
      for (const [key, value] of records) {
        if (key >= last) inOrder += 1;
        length += value.length;
        last = key;
      }
      return [[inOrder, length]];
    });
    return checks.reduce((a, b) => [a[0] + b[0], a[1] + b[1]]);
  },

  join(size) {
    const customers = Number(size) / 10;
    const orders = numbers(Number(size)).map((n) => [mix(n) % customers, n % 1000]);
    const names = numbers(customers).map((n) => [n, `customer${n}`]);
    return summary(orders.join(names).map(([, [amount, name]]) => amount + name.length));
  },

  async pagerank(size) {
    const pages = Number(size);
    const partitioner = new HashPartitioner(PARTITIONS);
    const links = numbers(pages)
      .map((n) => [n, listOf(10, (i) => mix(10 * n + i) % pages)])
      .partitionBy(partitioner)
      .cache();
    let ranks = links.mapValues(() => 1);
    for (let round = 0; round < ROUNDS; round++) {
      const shares = links
        .join(ranks)
        .values()
        .flatMap(([targets, rank]) => targets.map((target) => [target, rank / targets.length] as const));
      ranks = shares.reduceByKey(add, partitioner).mapValues((sum) => 0.15 + 0.85 * sum);
    }
    const result = await summary(ranks.values().map((rank) => rank * rank));
    links.unpersist();
    return result;
  },

  async kmeans(size) {
    const points = numbers(Number(size))
      .map((n) => listOf(8, (d) => (mix(mix(8 * n + d)) % 1000) / 8))
      .cache();
    let centres = await points.take(8);
    for (let round = 0; round < ROUNDS; round++) {
      const sums = await points
        .map((point) => [nearest(point, centres), { sum: point, count: 1 }])
        .reduceByKey((a, b) => ({ sum: plus(a.sum, b.sum), count: a.count + b.count }))
        .collect();
      centres = sums.sort((a, b) => a[0] - b[0]).map(([, { sum, count }]) => sum.map((x) => x / count));
    }
    points.unpersist();
    return centres.map((centre) => centre.reduce(add));
  },

  'empty-tasks': async (size) => [await sc.range(0, Number(size), 1, Number(size)).count()],

  async 'round-trips'(size) {
    let total = 0;
    for (let job = 0; job < Number(size); job++)
      total += await sc
        .parallelize([job], 1)
        .map((n) => n + 1)
        .reduce(add);
    return [total];
  },

  'wide-shuffle'(size) {
    const width = Number(size);
    return summary(
      sc
        .range(0, 4 * width * width, 1, width)
        .map((n) => [mix(n), 1])
        .reduceByKey(add, width)
        .values(),
    );
  },
};

const [name, ...inputs] = process.argv.slice(2);
for (const input of inputs) {
  const started = performance.now();
  const result = await workloads[name](input);
  console.log(JSON.stringify({ result, seconds: (performance.now() - started) / 1000 }));
}
await sc.stop();
