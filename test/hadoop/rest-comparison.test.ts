import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';
import { hadoop, hadoopSandbox } from './support/hadoop.ts';
import { differences, tour } from './support/rest-tour.ts';

test('x', async () => {
  const own = sandbox();
  own.write('../home/conf/capacity-scheduler.xml', readFileSync(`${hadoop.conf}/capacity-scheduler.xml`));
  const { rm } = await own.startCluster('--nodes', '2', '--node-cores', '4', '--node-memory', '4g');
  const theirs = await tour(hadoopSandbox(), hadoop.resourceManagerUrl, {});
  writeFileSync('/tmp/hadoop-replies.json', JSON.stringify(theirs, null, 1));
  const ours = await tour(own, rm.url, { authorization: `Bearer ${own.token}` });
  const d = differences(theirs, ours);
  writeFileSync(
    '/tmp/hadoop-diff.txt',
    Object.entries(d)
      .map(([k, v]) => `## ${k}\n${[...v].join('\n')}`)
      .join('\n'),
  );
});
