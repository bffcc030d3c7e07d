/** Finds the centres of three clouds of points. Usage: spindle submit examples/k-means.ts */
import { SparkContext } from 'spindle';

type Point = number[];

const squaredDistance = (a: Point, b: Point) => a.reduce((sum, x, i) => sum + (x - b[i]) ** 2, 0);

function nearest(point: Point, centres: Point[]): number {
  const distances = centres.map((centre) => squaredDistance(point, centre));
  return distances.indexOf(Math.min(...distances));
}

const sc = new SparkContext({ appName: 'k-means' });
const clouds = [
  [1, 1],
  [5, 9],
  [9, 2],
];
const points = sc
  .range(90_000)
  .map((n) => clouds[n % 3].map((x) => x + 2 * Math.random() - 1))
  .cache();

let centres = await points.take(3);
for (let moved = Infinity; moved > 1e-6; ) {
  const means = await points
    .map((point) => [nearest(point, centres), { sum: point, count: 1 }])
    .reduceByKey((a, b) => ({ sum: a.sum.map((x, i) => x + b.sum[i]), count: a.count + b.count }))
    .mapValues(({ sum, count }) => sum.map((x) => x / count))
    .collectAsMap();
  const next = centres.map((centre, i) => means.get(i) ?? centre);
  moved = Math.max(...next.map((centre, i) => squaredDistance(centre, centres[i])));
  centres = next;
}

for (const centre of centres) console.log(centre.map((x) => x.toFixed(1)).join('\t'));
await sc.stop();
