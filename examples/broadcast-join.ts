/** Joins a large RDD to a small table with no shuffle. Usage: spindle submit examples/broadcast-join.ts */
import { SparkContext } from 'spindle';

const sc = new SparkContext({ appName: 'Broadcast join' });

const countries = sc.broadcast(
  new Map([
    [0, 'Brazil'],
    [1, 'Japan'],
    [2, 'Kenya'],
  ]),
);
const orders = sc.range(1_000_000).map((id) => ({ id, country: id % 3, cents: id % 100 }));

const revenue = orders
  .map(({ country, cents }) => [countries.value.get(country) ?? 'unknown', cents])
  .reduceByKey((a, b) => a + b)
  .sortByKey();

for (const [country, cents] of await revenue.collect()) console.log(`${country}\t${(cents / 100).toFixed(2)}`);
await sc.stop();
