import { expect, test } from 'vitest';
import { checksVirtualMemory, resourceManagerUrls, schedulerAddresses } from '../../../driver/cluster/yarn-site.ts';
import { HadoopConfiguration } from '../../../storage/hadoop/configuration.ts';

const under = (prefix, properties) =>
  new HadoopConfiguration(
    Object.fromEntries(Object.entries(properties).map(([name, value]) => [prefix + name, value])),
  );

const HA = {
  'ha.enabled': 'true',
  'ha.rm-ids': 'rm1, rm2',
  'hostname.rm1': 'one',
  'hostname.rm2': 'two',
  'webapp.address.rm2': '0.0.0.0:80',
  'scheduler.address.rm1': 'inner:1',
};

test.each([
  [{}, ['http://127.0.0.1:8088'], ['answered:8030']],
  [{ hostname: 'boss' }, ['http://boss:8088'], ['boss:8030']],
  [{ hostname: '0.0.0.0', 'webapp.address': 'web:1' }, ['http://web:1'], ['answered:8030']],
  [{ 'scheduler.address': `\${yarn.resourcemanager.hostname}:9` }, ['http://127.0.0.1:8088'], ['answered:9']],
  [HA, ['http://one:8088', 'http://two:80'], ['inner:1', 'two:8030']],
  [{ ...HA, 'ha.enabled': 'false', hostname: 'boss' }, ['http://boss:8088'], ['boss:8030']],
])('the ResourceManagers of %j are found', (properties, urls, schedulers) => {
  const configuration = under('yarn.resourcemanager.', properties);
  expect(resourceManagerUrls(configuration)).toEqual(urls);
  expect(schedulerAddresses(configuration, 'answered')).toEqual(schedulers);
});

test.each([
  ['3.4.1', {}, false],
  ['3.4.1', { 'resource.memory.enforced': 'false' }, true],
  ['3.1.0', {}, true],
  ['3.1.0', { 'vmem-check-enabled': 'FALSE' }, false],
])('Hadoop %s with %j checks virtual memory: %s', (version, properties, expected) => {
  expect(checksVirtualMemory(under('yarn.nodemanager.', properties), version)).toBe(expected);
});
