/**
 * Copies a table of the warehouse to MySQL, MariaDB or PostgreSQL, in place of any table of that name there.
 *
 *   spindle submit --properties-file database.conf examples/export-table.ts shop.top_products jdbc:mysql://host/reports
 *
 * database.conf sets spark.export.user and spark.export.password, which keeps them off the command line.
 */
import { SparkSession } from 'spindle/sql';

const [table, url] = process.argv.slice(2);
const spark = SparkSession.builder().appName(`Export ${table}`).getOrCreate();

const login = { user: spark.conf.get('spark.export.user'), password: spark.conf.get('spark.export.password') };
await spark.table(table).write.mode('overwrite').jdbc(url, table.replace(/^.*\./, ''), login);
await spark.stop();
