/** Starts one real Hadoop for the whole suite. With SPINDLE_KEEP_HADOOP=1 it stays up, and the next run uses it. */
import { join } from 'node:path';
import { HadoopCluster } from '../../../scripts/hadoop/cluster.mjs';
import { CACHE } from '../../../scripts/python.mjs';

export const FOLDER = join(CACHE, 'hadoop/test-cluster');

const preemption = 'yarn.resourcemanager.monitor.capacity.preemption';

const PROPERTIES = {
  'hdfs-site.xml': {
    // Small blocks, so that small files have several.
    'dfs.blocksize': '1m',
  },
  'yarn-site.xml': {
    'yarn.resourcemanager.nodemanagers.heartbeat-interval-ms': 100,
    // Left alone, Hadoop 3.4 trusts cgroups with both memory limits, and checks neither.
    'yarn.nodemanager.resource.memory.enforced': false,
    'yarn.nodemanager.container-monitor.interval-ms': 500,
    'yarn.scheduler.minimum-allocation-mb': 128,
    'yarn.resourcemanager.scheduler.monitor.enable': true,
    [`${preemption}.monitoring_interval`]: 500,
    [`${preemption}.max_wait_before_kill`]: 1000,
    [`${preemption}.total_preemption_per_round`]: 1,
    [`${preemption}.natural_termination_factor`]: 1,
    // The second node moves the logs of finished applications to HDFS, and the first keeps them.
    'yarn.log-aggregation-enable': `\${aggregates.\${node.name}}`,
    'aggregates.node2': true,
    'yarn.nodemanager.log-aggregation.compression-type': 'gz',
  },
};

export default async function setUp() {
  const cluster = new HadoopCluster(FOLDER);
  const keep = process.env.SPINDLE_KEEP_HADOOP === '1';
  if (!keep || !cluster.isRunning) await cluster.start(PROPERTIES);
  // Tests restart daemons, so the ids are read anew.
  return () => (keep ? undefined : new HadoopCluster(FOLDER).stop());
}
