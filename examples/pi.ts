/** Estimates π from random points. Usage: spindle submit examples/pi.ts [PARTITIONS] */
import { SparkContext } from 'spindle';

const sc = new SparkContext({ appName: 'Pi' });
const partitions = Number(process.argv[2] ?? 2);
const points = 100_000 * partitions;

const inside = await sc
  .range(0, points, 1, partitions)
  .filter(() => Math.random() ** 2 + Math.random() ** 2 <= 1)
  .count();

console.log(`Pi is roughly ${(4 * inside) / points}`);
await sc.stop();
