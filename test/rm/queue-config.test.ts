import { expect, test } from 'vitest';
import { SchedulerEdits } from '../../protocol/messages/yarn.ts';
import { edited, readQueueFile } from '../../rm/queue-source.ts';
import { PREFIX } from '../../rm/scheduler/queue-config.ts';
import { queueXml } from '../support/daemons.ts';
import { Core, cores, queueConfig } from '../support/rm-core.ts';
import { sandbox } from '../support/sandbox.ts';

const TWO = { 'root.queues': 'a,b', 'root.a.capacity': 60, 'root.b.capacity': 40 };

test("a file with the keys of Hadoop's stock one loads, and those with no effect are listed", async () => {
  const ignored = {
    'application.fail-fast': false,
    'node-locality-delay': 40,
    'queue-mappings': '',
    'resource-calculator': 'org.apache.hadoop.yarn.util.resource.DefaultResourceCalculator',
    'root.default.acl_application_max_priority': '*',
  };
  const file = sandbox().write(
    'queues.xml',
    queueXml({
      ...ignored,
      'maximum-applications': 10000,
      'maximum-am-resource-percent': 0.1,
      'root.queues': 'default',
      'root.default.capacity': 100,
      'root.default.user-limit-factor': 1,
      'root.default.maximum-capacity': -1,
      'root.default.state': 'RUNNING',
      'root.default.acl_submit_applications': '*',
      'root.default.acl_administer_queue': '*',
      'root.default.maximum-application-lifetime': '-1\n  ',
      'root.default.default-application-lifetime': -1,
    }),
  );
  const config = await readQueueFile(file);
  expect(config.ignored).toEqual(Object.keys(ignored).map((key) => PREFIX + key));
  expect(config.root.children).toMatchObject([
    { name: 'default', maximum: 1, masterShare: 0.1, maxLifetime: Infinity },
  ]);
});

test('in a file, an ACL of one space is nobody, and a leading space means groups', async () => {
  const keys = { ...TWO, 'root.acl_submit_applications': ' ', 'root.a.acl_submit_applications': ' ops,dev' };
  const { root } = await readQueueFile(sandbox().write('queues.xml', queueXml(keys)));
  expect(root.children.map(({ submitters }) => submitters)).toEqual([
    { everyone: false, users: [], groups: ['ops', 'dev'] },
    { everyone: false, users: [], groups: [] },
  ]);
});

test.each([
  [{ 'root.b.capacity': 30 }, /capacities in root add up to 90 \(a 60, b 30\), not to 100/],
  [{ 'root.b.capacity': '' }, /root.b.capacity is "", but must be a percentage/],
  [{ 'root.b.capacity': '1w' }, /mix percentages, weights and fixed/],
  [{ 'root.a.maximum-capacity': 50 }, /root.a.maximum-capacity is "50", but must be at least the queue's capacity, 60/],
  [{ 'root.a.state': 'paused' }, /root.a.state is "paused", but must be RUNNING or STOPPED/],
  [{ 'root.a.user-limit-factor': 'lots' }, /must be a number of 0 or more/],
  [{ 'root.queues': 'a,a' }, /a list of different names/],
  [{ 'root.queues': '' }, /root.queues is "", but must be a comma-separated list/],
])('%j is refused with the key at fault', (keys, message) => {
  expect(() => queueConfig({ ...TWO, ...keys })).toThrow(message);
});

test('fixed capacities shrink alike in a cluster that is too small for them', () => {
  const fixed = { ...TWO, 'root.a.capacity': '[memory=12288,vcores=12]', 'root.b.capacity': '[memory=4g, vcores=4]' };
  const guarantees = (size) =>
    new Core([cores(size)], fixed).state.ledger.queues.leaves.map(({ guarantee }) => guarantee);
  expect(guarantees(32)).toEqual([cores(12), cores(4)]);
  expect(guarantees(8)).toEqual([cores(6), cores(2)]);
});

test("edits add, change and remove queues, and a removed queue's keys go with it", () => {
  const params = (key, value) => ({ entry: { key, value } });
  const edits = SchedulerEdits.parse({
    'remove-queue': 'root.b',
    'add-queue': { 'queue-name': 'root.c', params: params('capacity', 30) },
    'update-queue': [{ 'queue-name': 'root.a', params: params('capacity', '70') }],
  });
  const { properties } = queueConfig(TWO);
  expect(edited(properties, edits)).toEqual(
    queueConfig({ 'root.queues': 'a,c', 'root.a.capacity': 70, 'root.c.capacity': 30 }).properties,
  );
  expect(() => edited(properties, SchedulerEdits.parse({ 'remove-queue': 'root.z' }))).toThrow(
    'Queue root.z does not exist.',
  );
});
