/**
 * Counts words. Usage: spindle submit examples/word-count.ts INPUT [OUTPUT]
 * With OUTPUT it saves every count there, and without it prints the ten most common words.
 */
import { SparkContext } from 'spindle';

const [input, output] = process.argv.slice(2);
if (!input) throw new Error('Usage: word-count.ts INPUT [OUTPUT]');

const sc = new SparkContext({ appName: 'Word count' });
const counts = sc
  .textFile(input)
  .flatMap((line) => line.split(' '))
  .filter((word) => word !== '')
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b);

if (output) {
  await counts.map(([word, count]) => `${word}\t${count}`).saveAsTextFile(output);
} else {
  const commonest = await counts.sortBy(([word, count]) => [-count, word]).take(10);
  for (const [word, count] of commonest) console.log(`${word}\t${count}`);
}
await sc.stop();
