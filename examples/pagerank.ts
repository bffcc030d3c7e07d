/**
 * Ranks pages by their links. Usage: spindle submit examples/pagerank.ts [LINKS] [ROUNDS]
 * Each line of LINKS has a page and a page that it links to.
 */
import { HashPartitioner, SparkContext } from 'spindle';

const [input, rounds = '10'] = process.argv.slice(2);
const sc = new SparkContext({ appName: 'PageRank' });
const lines = input ? sc.textFile(input) : sc.parallelize(['1 2', '1 3', '1 4', '2 1', '3 1', '4 1']);

// Links and ranks share a partitioner, so each round's join needs no shuffle.
const partitioner = new HashPartitioner(sc.defaultParallelism);
const links = lines
  .map((line) => line.trim().split(/\s+/))
  .filter((pages) => pages.length === 2)
  .map(([from, to]) => [from, to])
  .distinct()
  .groupByKey(partitioner)
  .cache();

let ranks = links.mapValues(() => 1);
for (let round = 0; round < Number(rounds); round++) {
  ranks = links
    .join(ranks)
    .values()
    .flatMap(([targets, rank]) => targets.map((target) => [target, rank / targets.length]))
    .reduceByKey((a, b) => a + b, partitioner)
    .mapValues((sum) => 0.15 + 0.85 * sum);
}

for (const [page, rank] of await ranks.sortBy(([page, rank]) => [-rank, page]).take(10))
  console.log(`${page}\t${rank.toFixed(4)}`);
await sc.stop();
