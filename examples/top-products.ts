/**
 * The three most clicked products of each area, with the cities that their clicks came from.
 *
 *   spindle submit examples/top-products.ts FOLDER
 *
 * FOLDER holds tab-separated visits.txt (user, product, city), cities.txt (id, name, area) and products.txt (id, name).
 * A visit that was no click has the product -1.
 */
import { SparkSession } from 'spindle/sql';
import { cityShares } from './city-shares.ts';

const spark = SparkSession.builder().appName('Top products').getOrCreate();

const tables = {
  visits: 'user_id BIGINT, product_id BIGINT, city_id BIGINT',
  cities: 'city_id BIGINT, city_name STRING, area STRING',
  products: 'product_id BIGINT, product_name STRING',
};
for (const [name, columns] of Object.entries(tables))
  spark.read.schema(columns).csv(`${process.argv[2]}/${name}.txt`, { sep: '\t' }).createOrReplaceTempView(name);

spark.udf.registerAggregate('city_shares', cityShares, 'string');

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
