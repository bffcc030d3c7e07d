/** As spark.py, on Spindle. */
import { readFileSync } from 'node:fs';
import { SparkSession } from 'spindle/sql';

const [data, queries, ...numbers] = process.argv.slice(2);
const spark = SparkSession.builder().getOrCreate();
for (const table of 'customer lineitem nation orders part partsupp region supplier'.split(' '))
  spark.read.parquet(`${data}/${table}.parquet`).createOrReplaceTempView(table);
await spark.sql('SELECT max(l_tax) FROM lineitem JOIN supplier ON l_suppkey = s_suppkey').collect();

for (const number of numbers) {
  const started = performance.now();
  const result = spark.sql(readFileSync(`${queries}/q${number}.sql`, 'utf8'));
  const names = (await result.columns()).map((_, i) => `c${i}`);
  const rows = await result
    .toDF(names)
    .selectExpr(names.map((name) => `string(${name})`))
    .collect();
  console.log(
    JSON.stringify({
      query: Number(number),
      seconds: (performance.now() - started) / 1000,
      rows: rows.map(Object.values),
    }),
  );
}
await spark.stop();
