import { expect, test } from 'vitest';
import { context } from '../../support/context.ts';
import { sandbox } from '../../support/sandbox.ts';
import { pyspark } from './spark.ts';

const SCRIPT = `
from pyspark import SparkContext
sc = SparkContext()
io = "org.apache.hadoop.io."
for name in ["text-int", "long-double", "int-bytes"]:
    pairs = sc.sequenceFile(name, minSplits=3).collect()
    print(len(pairs), pairs[-1])
rdd = sc.range(0, 20000, 1, 1)
rdd.map(lambda n: (f"é{n}", n)).saveAsSequenceFile("spark-text-int")
rdd.map(lambda n: (n + 2**40, n / 2)).saveAsSequenceFile("spark-long-double", io + "compress.DefaultCodec")
rdd.map(lambda n: (n, bytearray([n % 256, 0]))).saveAsSequenceFile("spark-int-bytes")
`;

const KINDS = {
  'text-int': (n) => [`é${n}`, n],
  'long-double': (n) => [n + 2 ** 40, n / 2],
  'int-bytes': (n) => [n, Buffer.of(n % 256, 0)],
};

test('Spark reads our sequence files, and we read its, split or compressed', async () => {
  const [box, sc] = [sandbox(), context()];
  for (const [name, pairOf] of Object.entries(KINDS))
    await sc.range(0, 20_000, 1, 1).map(pairOf).saveAsSequenceFile(box.path(name));
  const { stdout } = await pyspark(box, box.write('exchange.py', SCRIPT));
  expect(stdout.split('\n').filter((line) => line.startsWith('20000 '))).toEqual([
    "20000 ('é19999', 19999)",
    '20000 (1099511647775, 9999.5)',
    expect.stringMatching(/^20000 \(19999, (bytearray\()?b'\\x1f\\x00'/),
  ]);
  for (const [name, pairOf] of Object.entries(KINDS)) {
    expect(await sc.sequenceFile(box.path(`spark-${name}`), 4).collect()).toEqual(
      Array.from({ length: 20_000 }, (_, n) => pairOf(n)),
    );
  }
});
