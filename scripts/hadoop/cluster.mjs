import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { NODE_HOSTS, pickAddresses, writeConfiguration } from './configuration.mjs';
import { ensureJars } from './jars.mjs';

const START_MS = 240_000;
const POLL_MS = 200;

const nodeManager = (index) => [
  `-Dnode.name=node${index + 1}`,
  `-Dnode.host=${NODE_HOSTS[index]}`,
  'org.apache.hadoop.yarn.server.nodemanager.NodeManager',
];

const DAEMONS = {
  namenode: ['org.apache.hadoop.hdfs.server.namenode.NameNode'],
  datanode: ['org.apache.hadoop.hdfs.server.datanode.DataNode'],
  resourcemanager: ['org.apache.hadoop.yarn.server.resourcemanager.ResourceManager'],
  node1: nodeManager(0),
  node2: nodeManager(1),
};

const JVM_FLAGS = [
  // Five JVMs share a small machine with the jobs.
  '-Xmx384m',
  '-XX:+UseSerialGC',
  '-XX:TieredStopAtLevel=1',
  '-XX:-UsePerfData',
  '-Djava.net.preferIPv4Stack=true',
  '--add-opens=java.base/java.lang=ALL-UNNAMED',
  '--add-exports=java.base/sun.net.dns=ALL-UNNAMED',
  '--add-exports=java.base/sun.net.util=ALL-UNNAMED',
];

const getJson = async (url) => (await fetch(url, { signal: AbortSignal.timeout(20_000) })).json();

/** Apache Hadoop's daemons on loopback, with all their files in one folder. They outlive the process that starts them. */
export class HadoopCluster {
  constructor(folder) {
    this.folder = folder;
    /** For HADOOP_CONF_DIR. */
    this.conf = join(folder, 'conf');
    this.stateFile = join(folder, 'cluster.json');
    const state = existsSync(this.stateFile) ? JSON.parse(readFileSync(this.stateFile, 'utf8')) : {};
    this.addresses = state.addresses;
    this.pids = state.pids ?? {};
  }

  get resourceManagerUrl() {
    return `http://${this.addresses.resourceManagerWeb}`;
  }

  get nameNodeUrl() {
    return `http://${this.addresses.namenodeWeb}`;
  }

  get isRunning() {
    return Object.keys(DAEMONS).every((name) => this.runs(name));
  }

  /** Starts an empty cluster. `extra` holds more properties, by the name of their file. */
  async start(extra = {}) {
    await this.stop();
    ensureJars();
    rmSync(this.folder, { recursive: true, force: true });
    mkdirSync(join(this.folder, 'logs'), { recursive: true });
    mkdirSync(join(this.folder, 'tmp'));
    this.addresses = await pickAddresses();
    writeConfiguration(this.folder, this.addresses, extra);
    try {
      await this.launch('resourcemanager');
      const [code] = await once(await this.java('format', [...DAEMONS.namenode, '-format', '-nonInteractive']), 'exit');
      if (code !== 0) throw this.failure('format');
      for (const name of ['namenode', 'node1', 'node2', 'datanode']) await this.launch(name);
      await this.ready();
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Kills one daemon, and starts it again with what it had stored. `properties` hold for that run alone. */
  async restart(name, properties = {}) {
    await this.kill(name);
    await this.launch(name, properties);
    await this.ready();
  }

  async stop() {
    await Promise.all(Object.keys(this.pids).map((name) => this.kill(name)));
    rmSync(this.stateFile, { force: true });
    this.pids = {};
  }

  /** A NodeManager's containers go with it. */
  async kill(name) {
    if (!this.runs(name)) return;
    signal(this.pids[name], 'SIGSTOP');
    const doomed = [this.pids[name]];
    const all = processes();
    for (const ancestor of doomed)
      doomed.push(...all.filter(({ parent }) => parent === ancestor).map(({ pid }) => pid));
    for (const pid of doomed) signal(pid, 'SIGKILL');
    while (this.runs(name)) await delay(20);
  }

  /** A recorded id may since have gone to another program. */
  runs(name) {
    return processes().some(({ pid, command }) => pid === this.pids[name] && command.includes(this.conf));
  }

  async launch(name, properties = {}) {
    const options = Object.entries(properties).map(([key, value]) => `-D${key}=${value}`);
    const child = await this.java(name, [...DAEMONS[name], ...options]);
    child.unref();
    this.pids[name] = child.pid;
    writeFileSync(this.stateFile, JSON.stringify({ addresses: this.addresses, pids: this.pids }));
  }

  async java(name, args) {
    const log = openSync(this.logOf(name), 'a');
    const properties = [`-Djdk.net.hosts.file=${join(this.conf, 'hosts')}`, `-Djava.io.tmpdir=${this.folder}/tmp`];
    const classPath = `${this.conf}:${ensureJars()}/*`;
    const child = spawn('java', [...JVM_FLAGS, ...properties, '-cp', classPath, ...args], {
      cwd: this.folder,
      // Containers inherit little of this, and nothing of the caller's Hadoop.
      env: { PATH: process.env.PATH, JAVA_HOME: process.env.JAVA_HOME, LANG: 'C.UTF-8' },
      stdio: ['ignore', log, log],
      detached: true,
    });
    closeSync(log);
    await once(child, 'spawn').catch((cause) => {
      throw new Error('Hadoop needs Java 17, and `java` is not on the PATH.', { cause });
    });
    return child;
  }

  async ready() {
    const serves = async () => {
      const { clusterMetrics } = await getJson(`${this.resourceManagerUrl}/ws/v1/cluster/metrics`);
      const { beans } = await getJson(`${this.nameNodeUrl}/jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState`);
      const [{ NumLiveDataNodes, CapacityRemaining, FSState }] = beans;
      const hdfs = NumLiveDataNodes === 1 && CapacityRemaining > 0 && FSState === 'Operational';
      return hdfs && clusterMetrics.activeNodes === NODE_HOSTS.length;
    };
    for (const deadline = Date.now() + START_MS; !(await serves().catch(() => false)); await delay(POLL_MS)) {
      const dead = Object.keys(DAEMONS).find((name) => !this.runs(name));
      if (dead) throw this.failure(dead);
      if (Date.now() > deadline) throw new Error(`Hadoop did not come up. Its logs are in ${this.folder}/logs.`);
    }
  }

  logOf(name) {
    return join(this.folder, 'logs', `${name}.log`);
  }

  failure(name) {
    const end = readFileSync(this.logOf(name), 'utf8').slice(-3000);
    return new Error(`Hadoop's ${name} failed. ${this.logOf(name)} ends:\n${end}`);
  }
}

function processes() {
  const { stdout } = spawnSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,args='], { encoding: 'utf8', maxBuffer: 2 ** 26 });
  return [...stdout.matchAll(/^ *(\d+) +(\d+) (.*)$/gm)].map(([, pid, parent, command]) => ({
    pid: Number(pid),
    parent: Number(parent),
    command,
  }));
}

function signal(pid, name) {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}
