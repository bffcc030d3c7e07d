/**
 * The three most clicked products of each area, with the cities that their clicks came from.
 *
 *   spindle submit examples/top-products.ts FOLDER
 *
 * FOLDER holds tab-separated visits.txt (user, product, city), cities.txt (id, name, area) and products.txt (id, name).
 * A visit that was no click has the product -1.
 */
import { SparkSession } from 'spindle/sql';

const spark = SparkSession.builder().appName('Top products').getOrCreate();

const tables = {
  visits: 'user_id BIGINT, product_id BIGINT, city_id BIGINT',
  cities: 'city_id BIGINT, city_name STRING, area STRING',
  products: 'product_id BIGINT, product_name STRING',
};
for (const [name, columns] of Object.entries(tables))
  spark.read.schema(columns).csv(`${process.argv[2]}/${name}.txt`, { sep: '\t' }).createOrReplaceTempView(name);

type Clicks = Map<string, number>;

const add = (clicks: Clicks, city: string, count = 1) => clicks.set(city, (clicks.get(city) ?? 0) + count);

spark.udf.registerAggregate<Clicks>(
  'city_shares',
  {
    zero: new Map(),
    reduce: (clicks, city: string) => add(clicks, city),
    merge: (a, b) => [...b].reduce((clicks, [city, count]) => add(clicks, city, count), a),
    finish(clicks) {
      const total = [...clicks.values()].reduce((a, b) => a + b);
      const leading = [...clicks].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)).slice(0, 2);
      const others = total - leading.reduce((sum, [, count]) => sum + count, 0);
      if (others > 0) leading.push(['other', others]);
      return leading
        .map(([city, count]) => `${city} ${(Math.round((1000 * count) / total) / 10).toFixed(1)}%`)
        .join(', ');
    },
  },
  'string',
);

await spark
  .sql(`
    WITH clicks AS (
      SELECT area, product_name, count(*) AS clicks, city_shares(city_name) AS cities
      FROM visits JOIN cities USING (city_id) JOIN products USING (product_id)
      GROUP BY area, product_name
    )
    SELECT area, product_name, clicks, cities
    FROM (SELECT *, row_number() OVER (PARTITION BY area ORDER BY clicks DESC, product_name) AS place FROM clicks)
    WHERE place <= 3
    ORDER BY area, place`)
  .show(100, false);
await spark.stop();
