/**
 * top-products.ts with a warehouse: LOAD DATA fills three tables, and the result is saved as shop.top_products.
 *
 *   spindle submit examples/top-products-tables.ts FOLDER
 *
 * FOLDER is as in top-products.ts. export-table.ts then copies the result to a database.
 */
import { SparkSession } from 'spindle/sql';
import { cityShares } from './city-shares.ts';

const spark = SparkSession.builder().appName('Top products, from tables').enableHiveSupport().getOrCreate();
spark.udf.registerAggregate('city_shares', cityShares, 'string');

// Commands run in the order given, and the next action waits for them.
spark.sql('CREATE DATABASE IF NOT EXISTS shop');
spark.sql('USE shop');

const tables = {
  visits: 'user_id BIGINT, product_id BIGINT, city_id BIGINT',
  cities: 'city_id BIGINT, city_name STRING, area STRING',
  products: 'product_id BIGINT, product_name STRING',
};
for (const [name, columns] of Object.entries(tables)) {
  spark.sql(`CREATE TABLE IF NOT EXISTS ${name} (${columns}) ROW FORMAT DELIMITED FIELDS TERMINATED BY '\\t'`);
  spark.sql(`LOAD DATA LOCAL INPATH :file OVERWRITE INTO TABLE ${name}`, { file: `${process.argv[2]}/${name}.txt` });
}

spark.sql(`
  CREATE OR REPLACE TABLE top_products AS
  SELECT * FROM (
    SELECT area, product_name, count(*) AS clicks, city_shares(city_name) AS cities,
      row_number() OVER (PARTITION BY area ORDER BY count(*) DESC, product_name) AS place
    FROM visits JOIN cities USING (city_id) JOIN products USING (product_id)
    GROUP BY area, product_name
  )
  WHERE place <= 3`);

await spark.table('top_products').orderBy('area', 'place').show(100, false);
await spark.stop();
