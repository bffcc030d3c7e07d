import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, sandbox } from '../support/sandbox.ts';
import { hadoop, hadoopSandbox } from './support/hadoop.ts';
import { differences, tour } from './support/rest-tour.ts';

/** The rows of a table on the page, as cells without backticks. */
function documented(heading) {
  const page = readFileSync(join(ROOT, 'docs/hadoop-rest.md'), 'utf8');
  const section = page.split(/^## /m).find((each) => each.startsWith(heading));
  const rows = section.split('\n').filter((line) => line.startsWith('| `'));
  return rows.map((row) =>
    row
      .replaceAll('`', '')
      .split(/ ?\| ?/)
      .slice(1, -1),
  );
}

const fieldsIn = (heading) =>
  documented(heading).flatMap(([owner, names]) => names.split(', ').map((name) => `${owner}.${name}`));

test("our RM answers as Hadoop's does, except where docs/hadoop-rest.md says so", async () => {
  const own = sandbox();
  own.write('../home/conf/capacity-scheduler.xml', readFileSync(`${hadoop.conf}/capacity-scheduler.xml`));
  const { rm } = await own.startCluster('--nodes', '2', '--node-cores', '4', '--node-memory', '4g');
  const [theirs, ours] = await Promise.all([
    tour(hadoopSandbox(), hadoop.resourceManagerUrl, {}),
    tour(own, rm.url, { authorization: `Bearer ${own.token}` }),
  ]);
  const { statuses, types, missing, added } = differences(theirs, ours);

  expect(types).toEqual([]);
  expect(statuses.sort()).toEqual(
    documented('Other statuses')
      .map((cells) => cells.slice(0, 3))
      .sort(),
  );
  expect([...missing].sort()).toEqual(fieldsIn('Fields left out').sort());
  expect([...added].filter((field) => !field.includes('.spindle')).sort()).toEqual(fieldsIn('Fields added').sort());
});
