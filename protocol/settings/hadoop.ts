import { duration, flag, text } from './define.ts';

/** Settings for running on a Hadoop cluster. */
export const hadoopSettings = {
  'spark.yarn.stagingDir': text(
    'hdfs:///user',
    "The HDFS folder that holds a folder for each user. Spindle's files go into `USER/.spindle` there.",
  ),
  'spindle.yarn.stagingRetention': duration(1000)('7d', 'How long a staged file is kept after its last use.'),
  'spindle.yarn.node': text(
    undefined,
    'The Node binary to send to the nodes, or `local:PATH` for one that they have. Default: the one that runs `submit`.',
  ),
  'spindle.yarn.shipSql': flag(
    undefined,
    "Send SQL's native packages to the nodes. Default: if the application imports `spindle/sql`.",
  ),
  'spark.yarn.scheduler.heartbeat.interval-ms': duration(1)(
    '1s',
    "The longest time between two calls of the ApplicationMaster to Hadoop's ResourceManager.",
  ),
};
