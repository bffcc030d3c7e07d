import { expect, test } from 'vitest';
import { freshPath, hadoopSandbox, namesIn, putFile } from './support/hadoop.ts';

test('a warehouse in HDFS takes loads, overwrites and ORC, and another application on YARN reads it', async () => {
  const box = hadoopSandbox();
  const folder = freshPath();
  await putFile(`${folder}/in/visits.txt`, '1\tOslo\n2\t北京\n3\tOslo\n');
  const sql = (master, script) =>
    box.output(['sql', '--master', master, '--conf', `spark.sql.warehouse.dir=hdfs://${folder}/w`, '-e', script]);

  await sql(
    'local[2]',
    `CREATE TABLE visits (id INT, city STRING) ROW FORMAT DELIMITED FIELDS TERMINATED BY '\\t';
    LOAD DATA INPATH 'hdfs://${folder}/in/visits.txt' INTO TABLE visits;
    CREATE TABLE cities USING orc PARTITIONED BY (city) AS SELECT id, city FROM visits;
    INSERT OVERWRITE cities PARTITION (city = 'Oslo') SELECT id * 10 FROM cities WHERE city = 'Oslo';
    DROP TABLE visits`,
  );
  expect(await sql('yarn', 'SELECT city, sum(id) FROM cities GROUP BY city ORDER BY city')).toBe('Oslo\t40\n北京\t2');
  expect(await namesIn(`${folder}/in`)).toEqual([]);
  expect(await namesIn(`${folder}/w`)).toEqual(['_spindle-catalog', 'cities']);
  expect((await namesIn(`${folder}/w/cities`)).filter((name) => name.includes('staging'))).toEqual([]);
});
