/** The configuration of a Hadoop cluster on one machine. What it does not name keeps Hadoop's default. */
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';

const HOST = '127.0.0.1';

/** Where loopback has more than one address, the second node gets its own, so that only the first holds HDFS blocks. */
export const NODE_HOSTS = [HOST, process.platform === 'linux' ? '127.0.0.2' : HOST];

const ADDRESSES = [
  'namenode',
  'namenodeWeb',
  'datanode',
  'datanodeIpc',
  'datanodeWeb',
  'client',
  'scheduler',
  'tracker',
  'admin',
  'resourceManagerWeb',
];

/** A free port for each address that must be known before its daemon starts, or outlast its restart. */
export async function pickAddresses() {
  const servers = ADDRESSES.map(() => createServer().listen(0, HOST));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const addresses = Object.fromEntries(ADDRESSES.map((name, i) => [name, `${HOST}:${servers[i].address().port}`]));
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return addresses;
}

const coreSite = (folder, addresses) => ({
  'fs.defaultFS': `hdfs://${addresses.namenode}`,
  'hadoop.tmp.dir': join(folder, 'data'),
});

const hdfsSite = (addresses) => ({
  'dfs.replication': 1,
  'dfs.namenode.http-address': addresses.namenodeWeb,
  'dfs.datanode.hostname': 'localhost',
  'dfs.datanode.address': addresses.datanode,
  'dfs.datanode.ipc.address': addresses.datanodeIpc,
  'dfs.datanode.http.address': addresses.datanodeWeb,
});

/** A NodeManager gets `node.name` and `node.host` as system properties. */
const yarnSite = (folder, addresses) => ({
  'yarn.resourcemanager.hostname': HOST,
  'yarn.resourcemanager.address': addresses.client,
  'yarn.resourcemanager.scheduler.address': addresses.scheduler,
  'yarn.resourcemanager.resource-tracker.address': addresses.tracker,
  'yarn.resourcemanager.admin.address': addresses.admin,
  'yarn.resourcemanager.webapp.address': addresses.resourceManagerWeb,
  'yarn.resourcemanager.recovery.enabled': true,
  'yarn.resourcemanager.fs.state-store.uri': `file://${join(folder, 'data/rm')}`,
  'yarn.resourcemanager.connect.retry-interval.ms': 500,
  'yarn.nodemanager.hostname': `\${node.host}`,
  'yarn.nodemanager.address': `\${node.host}:0`,
  'yarn.nodemanager.localizer.address': `\${node.host}:0`,
  'yarn.nodemanager.webapp.address': `\${node.host}:0`,
  'yarn.nodemanager.local-dirs': join(folder, `data/\${node.name}`),
  'yarn.nodemanager.log-dirs': join(folder, `logs/\${node.name}`),
  'yarn.nodemanager.resource.memory-mb': 4096,
  'yarn.nodemanager.resource.cpu-vcores': 4,
  'yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage': 100,
  'yarn.scheduler.maximum-allocation-mb': 4096,
});

const capacityScheduler = {
  'yarn.scheduler.capacity.resource-calculator': 'org.apache.hadoop.yarn.util.resource.DominantResourceCalculator',
  'yarn.scheduler.capacity.maximum-am-resource-percent': 0.5,
  'yarn.scheduler.capacity.root.queues': 'default,reports',
  'yarn.scheduler.capacity.root.default.capacity': 50,
  'yarn.scheduler.capacity.root.default.user-limit-factor': 2,
  'yarn.scheduler.capacity.root.reports.capacity': 50,
  'yarn.scheduler.capacity.root.reports.user-limit-factor': 2,
};

const LOG4J = `log4j.rootLogger=INFO,out
log4j.appender.out=org.apache.log4j.ConsoleAppender
log4j.appender.out.layout=org.apache.log4j.PatternLayout
log4j.appender.out.layout.ConversionPattern=%d{ISO8601} %p %c{1}: %m%n
`;

export function toXml(properties) {
  const escaped = (text) => String(text).replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const rows = Object.entries(properties).map(
    ([name, value]) => `  <property><name>${name}</name><value>${escaped(value)}</value></property>\n`,
  );
  return `<?xml version="1.0"?>\n<configuration>\n${rows.join('')}</configuration>\n`;
}

/** Writes `conf/` in `folder`. `extra` holds more properties, by the name of their file. */
export function writeConfiguration(folder, addresses, extra) {
  const files = {
    'core-site.xml': coreSite(folder, addresses),
    'hdfs-site.xml': hdfsSite(addresses),
    'yarn-site.xml': yarnSite(folder, addresses),
    'capacity-scheduler.xml': capacityScheduler,
  };
  const conf = join(folder, 'conf');
  mkdirSync(conf, { recursive: true });
  for (const [name, properties] of Object.entries(files))
    writeFileSync(join(conf, name), toXml({ ...properties, ...extra[name] }));
  writeFileSync(join(conf, 'log4j.properties'), LOG4J);
  // HDFS's web servers insist on the folders of their pages, which its jars on Maven Central lack.
  for (const name of ['hdfs', 'datanode']) mkdirSync(join(conf, 'webapps', name), { recursive: true });
  // Java resolves names from this file alone, so the machine's own name is loopback too, and no DNS server is asked.
  writeFileSync(join(conf, 'hosts'), `${HOST} localhost ${hostname()}\n`);
}
