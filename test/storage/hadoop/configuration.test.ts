import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Settings } from '../../../protocol/settings/settings.ts';
import { childPath, fileSystemOf, parentOf, qualify } from '../../../storage/file-system.ts';
import { HadoopConfiguration, loadHadoopConfiguration } from '../../../storage/hadoop/configuration.ts';
import { nameNodeOrigins } from '../../../storage/hadoop/name-nodes.ts';

afterEach(() => vi.unstubAllEnvs());

const property = (name, value) => `<property><name>${name}</name><value>${value}</value></property>`;
const site = (body) => `<configuration xmlns:xi="http://www.w3.org/2001/XInclude">${body}</configuration>`;

function load(files, properties = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'conf-'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  vi.stubEnv('HADOOP_CONF_DIR', folder);
  return loadHadoopConfiguration(new Settings(properties));
}

describe("Hadoop's files", () => {
  test('are read as people write them', async () => {
    vi.stubEnv('SITE', 'paris');
    const { properties } = await load({
      'core-site.xml': `\uFEFF<?xml version="1.0" encoding="UTF-8"?>
        <?xml-stylesheet type="text/xsl" href="configuration.xsl"?>
        <!-- Licensed <to> somebody -->
        ${site(`
          <!-- ${property('commented', 'out')} -->
          <property>
            <name> spaced </name>
            <value>
              one, <!-- not this -->two
            </value>
            <description>Says <b>much</b>.</description>
          </property>
          <property name="short" value="form"/>
          <property><name>no.value</name></property>
          <property><name>locked</name><value>first</value><final>true</final></property>
          ${property('escaped', 'a&amp;b &#65; <![CDATA[<c>&amp;]]>')}
          ${property('number', '0080')}
          ${property('replaced', 'early')}
          ${property('derived', `\${host.\${env.SITE}}:\${env.NO_PORT:-80}/\${user.name}/\${unknown}`)}
          <xi:include href="more.xml"/>
          <xi:include href="absent.xml"><xi:fallback>${property('fallen', 'back')}</xi:fallback></xi:include>`)}`,
      'more.xml': site(property('replaced', 'included')),
      'yarn-site.xml': site(property('host.paris', 'rm7') + property('locked', 'second')),
    });
    expect(properties).toEqual({
      spaced: 'one, two',
      short: 'form',
      locked: 'first',
      escaped: 'a&b A <c>&amp;',
      number: '0080',
      replaced: 'included',
      derived: `rm7:80/${userInfo().username}/\${unknown}`,
      fallen: 'back',
      'host.paris': 'rm7',
    });
  });

  test('give way to spark.hadoop settings', async () => {
    const files = { 'core-site.xml': site(property('host', 'a') + property('fs.defaultFS', `hdfs://\${host}`)) };
    expect((await load(files, { 'spark.hadoop.host': 'b' })).defaultFileSystem).toBe('hdfs://b');
  });

  test.each([
    ['<configuration>\n<property>\n</configuration>', /core-site\.xml:3 is not well-formed XML/],
    ['<project/>', /core-site\.xml has no <configuration>/],
    [site('<xi:include href="gone.xml"/>'), /includes .*gone\.xml, which does not exist/],
    [site('<xi:include href="core-site.xml"/>'), /in a ring/],
  ])('are refused with the cause: %s', async (text, message) => {
    await expect(load({ 'core-site.xml': text })).rejects.toThrow(message);
  });

  test('reach a container without their passwords', async () => {
    const files = { 'core-site.xml': site(property('fs.defaultFS', 'hdfs://a') + property('fs.s3a.secret.key', 'x')) };
    for (const [name, value] of Object.entries((await load(files)).forContainers())) vi.stubEnv(name, value);
    const ofTheNode = { 'core-site.xml': site(property('fs.defaultFS', 'hdfs://other')) };
    expect((await load(ofTheNode)).properties).toEqual({ 'fs.defaultFS': 'hdfs://a' });
  });

  test.each([
    ['hadoop.security.authentication', 'Kerberos', 'KERBEROS_UNSUPPORTED'],
    ['dfs.webhdfs.enabled', 'false', 'WEBHDFS_DISABLED'],
    ['fs.defaultFS', 'file:///', 'NO_DEFAULT_HDFS'],
  ])('with %s=%s, HDFS is refused by that name', async (name, value, code) => {
    await load({ 'core-site.xml': site(property(name, value)) });
    await expect(fileSystemOf('hdfs:///a', new Settings()).status('hdfs:///a')).rejects.toMatchObject({
      code,
      message: expect.stringContaining(name),
    });
  });
});

const HA = {
  'fs.defaultFS': 'hdfs://prod',
  'dfs.ha.namenodes.prod': 'a,\n b',
  'dfs.namenode.rpc-address.prod.a': 'one:8020',
  'dfs.namenode.http-address.prod.a': '0.0.0.0:50070',
  'dfs.namenode.rpc-address.prod.b': 'two:8020',
};
const SINGLE = { 'fs.defaultFS': 'hdfs://localhost:9000', 'dfs.namenode.http-address': '0.0.0.0:1234' };

test.each([
  ['hdfs://', HA, ['http://one:50070', 'http://two:9870']],
  ['webhdfs://prod', HA, ['http://one:50070', 'http://two:9870']],
  ['hdfs://one', HA, ['http://one:50070']],
  ['hdfs://prod', { ...HA, 'dfs.http.policy': 'HTTPS_ONLY' }, ['https://one:9871', 'https://two:9871']],
  ['hdfs://', SINGLE, ['http://localhost:1234']],
  ['hdfs://127.0.0.1:9000', SINGLE, ['http://127.0.0.1:1234']],
  ['hdfs://elsewhere:9000', SINGLE, ['http://elsewhere:9870']],
  ['hdfs://[::1]:8020', {}, ['http://[::1]:9870']],
  ['webhdfs://gateway:14000', SINGLE, ['http://gateway:14000']],
  ['swebhdfs://safe', {}, ['https://safe:9871']],
])('the NameNodes of %s are found (%#)', (root, properties, origins) => {
  expect(nameNodeOrigins(root, new HadoopConfiguration(properties))).toEqual(origins);
});

test.each([
  ['hdfs://nn:8020/a//b/../c/', 'hdfs://nn:8020/a/c'],
  ['HDFS:/a', 'hdfs:///a'],
  ['hdfs://nn', 'hdfs://nn/'],
  ['webhdfs://nn/a b%20?#', 'webhdfs://nn/a b%20?#'],
  ['hdfs:notes', '/work/hdfs:notes'],
])('%s is qualified as %s', (written, qualified) => {
  expect(qualify(written, '/work', new Settings())).toBe(qualified);
});

test.each(['hdfs:///a', 'hdfs://nn/a', '/a'])('a sibling of %s is in the same root', (path) => {
  expect(childPath(parentOf(path), 'b')).toBe(path.replace(/a$/, 'b'));
});
