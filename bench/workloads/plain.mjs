/** The workloads of spindle.ts as one would write them in one thread of plain Node, with everything in memory. */
import { createReadStream } from 'node:fs';

const mix = (n) => Math.imul(n, 0x9e3779b1) >>> 1;

function summary(values) {
  let [count, sum] = [0, 0];
  for (const value of values) {
    count += 1;
    sum += value;
  }
  return [count, sum];
}

function listOf(length, make) {
  const list = [];
  for (let i = 0; i < length; i++) list.push(make(i));
  return list;
}

async function eachLine(path, use) {
  let rest = '';
  for await (const chunk of createReadStream(path, 'utf8')) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop();
    for (const line of lines) use(line);
  }
}

const workloads = {
  async 'word-count'(path) {
    const counts = new Map();
    await eachLine(path, (line) => {
      for (const word of line.split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1);
    });
    return summary(counts.values());
  },

  'reduce-by-key'(keys) {
    const sums = new Map();
    for (let n = 0; n < 2 * keys; n++) sums.set(mix(n % keys), (sums.get(mix(n % keys)) ?? 0) + (n % 100));
    return summary(sums.values());
  },

  'group-by-key'(size) {
    const groups = new Map();
    for (let n = 0; n < size; n++) {
      const order = { user: `user${mix(n) % (size / 50)}`, item: n, price: (mix(n + 1) % 10_000) / 4, paid: n % 3 > 0 };
      if (!groups.get(order.user)?.push(order)) groups.set(order.user, [order]);
    }
    return summary(
      [...groups.values()].map((group) =>
        group.reduce((most, { paid, price }) => (paid ? Math.max(most, price) : most), 0),
      ),
    );
  },

  async sort(path) {
    const pairs = [];
    await eachLine(path, (line) => pairs.push([line.slice(0, 10), line.slice(10)]));
    pairs.sort((a, b) => (a[0] < b[0] ? -1 : Number(a[0] > b[0])));
    return summary(pairs.filter(([key], i) => i === 0 || key >= pairs[i - 1][0]).map(([, value]) => value.length));
  },

  join(size) {
    const names = new Map(Array.from({ length: size / 10 }, (_, n) => [n, `customer${n}`]));
    let sum = 0;
    for (let n = 0; n < size; n++) sum += (n % 1000) + names.get(mix(n) % names.size).length;
    return [size, sum];
  },

  pagerank(pages) {
    const links = new Map(Array.from({ length: pages }, (_, n) => [n, listOf(10, (i) => mix(10 * n + i) % pages)]));
    let ranks = new Map([...links.keys()].map((page) => [page, 1]));
    for (let round = 0; round < 10; round++) {
      const sums = new Map();
      for (const [page, rank] of ranks) {
        const targets = links.get(page);
        for (const target of targets) sums.set(target, (sums.get(target) ?? 0) + rank / targets.length);
      }
      ranks = new Map([...sums].map(([page, sum]) => [page, 0.15 + 0.85 * sum]));
    }
    return summary([...ranks.values()].map((rank) => rank * rank));
  },

  kmeans(size) {
    const points = Array.from({ length: size }, (_, n) => listOf(8, (d) => (mix(mix(8 * n + d)) % 1000) / 8));
    let centres = points.slice(0, 8);
    for (let round = 0; round < 10; round++) {
      const sums = centres.map(() => ({ sum: new Array(8).fill(0), count: 0 }));
      for (const point of points) {
        let best = 0;
        let least = Infinity;
        for (let c = 0; c < centres.length; c++) {
          let distance = 0;
          for (let d = 0; d < 8; d++) distance += (point[d] - centres[c][d]) ** 2;
          if (distance < least) {
            best = c;
            least = distance;
          }
        }
        for (let d = 0; d < 8; d++) sums[best].sum[d] += point[d];
        sums[best].count += 1;
      }
      centres = sums.map(({ sum, count }) => sum.map((x) => x / count));
    }
    return centres.map((centre) => summary(centre)[1]);
  },
};

const [name, ...inputs] = process.argv.slice(2);
for (const input of inputs) {
  const started = performance.now();
  const result = await workloads[name](Number(input) || input);
  console.log(JSON.stringify({ result, seconds: (performance.now() - started) / 1000 }));
}
