import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { PASSWORD, startMariaDb, USER } from '../../scripts/databases.mjs';
import { CLUSTER_MODE, example, sandbox } from '../support/sandbox.ts';
import { filesIn } from '../support/warehouse.ts';

const maria = await startMariaDb();
afterAll(() => maria.stop());

test('on a cluster, one application fills tables and saves a result, and another writes it to MariaDB', async () => {
  const box = sandbox();
  const lines = (rows) => rows.map((row) => `${row.join('\t')}\n`).join('');
  // Product, city, and how many clicks.
  const clicks = [
    [1, 1, 5],
    [1, 2, 2],
    [1, 3, 1],
    [2, 1, 3],
    [3, 2, 2],
    [4, 3, 1],
    [4, 4, 6],
    [-1, 4, 9],
  ];
  box.write(
    'data/visits.txt',
    lines(clicks.flatMap(([product, city, count]) => Array(count).fill([7, product, city]))),
  );
  box.write(
    'data/cities.txt',
    lines([
      [1, '北京', '华北'],
      [2, '天津', '华北'],
      [3, '保定', '华北'],
      [4, 'Köln', 'West'],
    ]),
  );
  box.write(
    'data/products.txt',
    lines([
      [1, 'tea'],
      [2, 'rice'],
      [3, 'silk'],
      [4, 'ink'],
    ]),
  );
  box.write('database.conf', `spark.export.user ${USER}\nspark.export.password ${PASSWORD}\n`);

  await box.startCluster('--nodes', '2');
  await box.output(['submit', ...CLUSTER_MODE, example('top-products-tables.ts'), 'data']);
  await box.output([
    'submit',
    ...CLUSTER_MODE,
    '--properties-file',
    'database.conf',
    example('export-table.ts'),
    'shop.top_products',
    maria.url,
  ]);
  expect(await maria.query('SELECT * FROM top_products ORDER BY area, place')).toEqual([
    ['West', 'ink', '6', 'Köln 100.0%', '1'],
    ['华北', 'tea', '8', '北京 62.5%, 天津 25.0%, other 12.5%', '1'],
    ['华北', 'rice', '3', '北京 100.0%', '2'],
    ['华北', 'silk', '2', '天津 100.0%', '3'],
  ]);

  const url = `${maria.url}?user=${USER}&password=${encodeURIComponent(PASSWORD)}`;
  box.write(
    'failing.ts',
    `import { SparkSession } from 'spindle/sql';
     const spark = SparkSession.builder().getOrCreate();
     await spark.sql("CREATE TEMP VIEW top USING jdbc OPTIONS (url '${url}', dbtable 'top_products')").collect();
     await spark.sql('SELECT clicks AS place, product_name AS clicks FROM top').write.mode('append').jdbc('${url}', 'top_products');`,
  );
  const failed = await box.spindle(['submit', ...CLUSTER_MODE, 'failing.ts']);
  expect(failed.stderr).toMatch(/Cannot write to top_products at jdbc:mysql:\S+: Incorrect integer value/);

  // The pages are made from the event logs.
  await box.output(['cluster', 'stop']);
  const records = filesIn(box.home).filter((path) => /^events\/|stdout$|stderr$|\.log$/.test(path));
  const written = failed.stderr + records.map((path) => readFileSync(join(box.home, path), 'utf8')).join('');
  expect(written).toContain(`Scan top_products at ${maria.url}`);
  for (const secret of [PASSWORD, encodeURIComponent(PASSWORD)]) expect(written.includes(secret)).toBe(false);
});
