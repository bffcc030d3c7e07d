import { bytes, choice, decimal, duration, flag, integer, list, megabytes, port, text } from './define.ts';

/** Settings that an application reads. */
export const applicationSettings = {
  'spark.app.name': text(undefined, "The name shown on pages and in lists. Default: the application file's name."),
  'spark.master': text(
    'local[*]',
    'Where tasks run: `local`, `local[N]`, `local[N,F]`, `local[*]`, `yarn` or `spark://HOST:PORT`.',
  ),
  'spark.submit.deployMode': choice('client', 'cluster')('client', 'Where the driver runs.'),
  'spark.files': list('', 'Files to place beside every executor. Find them with `SparkFiles.get(name)`.'),
  'spark.archives': list('', 'Archives to unpack beside every executor; `data.tgz#name` picks the folder name.'),
  'spark.local.dir': text(undefined, "Scratch space in local mode. Default: the system's temporary folder."),
  'spark.default.parallelism': integer(1)(
    undefined,
    'Partitions of `parallelize` and of shuffles. Default: all cores, and the largest parent for shuffles.',
  ),
  'spark.files.maxPartitionBytes': bytes('128m', 'The most that `binaryFiles` packs into one partition.'),
  'spindle.files.maxLineLength': bytes('64m', 'The longest line that `textFile` accepts.'),

  'spark.driver.memory': megabytes(128)('1g', "The driver's heap limit; in cluster mode, the size of its container."),
  'spark.driver.cores': integer(1)('1', "Cores of the driver's container in cluster mode."),
  'spark.driver.maxResultSize': bytes('1g', 'The most that one action may bring to the driver. 0 lifts the limit.'),
  'spark.driver.host': text(
    undefined,
    "The address at which executors reach the driver. Default: this machine's on its route to the ResourceManager.",
  ),
  'spark.driver.bindAddress': text(undefined, 'The address that the driver binds. Default: `spark.driver.host`.'),
  'spark.driver.port': port('0', 'The port on which the driver listens for executors.'),

  'spark.executor.instances': integer(1)('2', 'How many executors to ask for.'),
  'spark.executor.cores': integer(1)('1', 'Cores of each executor. Each core is one task thread.'),
  'spark.executor.memory': megabytes(128)('1g', "The size of each executor's container: heaps, cache and buffers."),
  'spark.executor.memoryOverhead': megabytes(0)('0', 'Extra container memory, for child processes and native code.'),
  'spark.executor.heartbeatInterval': duration(1)('10s', 'How often an executor tells the driver that it is alive.'),
  'spark.executor.maxNumFailures': integer(1)(
    undefined,
    'Lost executors after which the application fails. Default: twice the executors, and at least 3.',
  ),
  'spark.cores.max': integer(1)(undefined, 'Cores over all executors, on a `spark://` master.'),
  'spark.dynamicAllocation.enabled': flag('false', 'Ask for executors while tasks wait, and give idle ones back.'),
  'spark.dynamicAllocation.minExecutors': integer(0)('0', 'The fewest executors to keep.'),
  'spark.dynamicAllocation.maxExecutors': integer(1)(undefined, 'The most executors to have. Default: no limit.'),
  'spark.dynamicAllocation.initialExecutors': integer(0)(
    undefined,
    'Executors to start with, if that is more than the minimum and than `--num-executors`.',
  ),
  'spark.dynamicAllocation.executorAllocationRatio': decimal(0.001, 1)(
    '1',
    'The share of tasks that should have a core.',
  ),
  'spark.dynamicAllocation.schedulerBacklogTimeout': duration(1000)(
    '1s',
    'How long tasks wait before more executors are asked for.',
  ),
  'spark.dynamicAllocation.sustainedSchedulerBacklogTimeout': duration(1000)(
    undefined,
    'The time between later requests, each twice as large. Default: the same.',
  ),
  'spark.dynamicAllocation.executorIdleTimeout': duration(1000)(
    '60s',
    'How long an executor idles before it is given back. On Hadoop, one that holds shuffle files stays.',
  ),
  'spark.dynamicAllocation.cachedExecutorIdleTimeout': duration(1000)(
    undefined,
    'The same, for one that holds cached partitions. Default: it stays.',
  ),
  'spark.memory.fraction': decimal(0.05, 0.95)('0.6', 'The share of executor memory for execution and the cache.'),
  'spark.memory.storageFraction': decimal(0, 0.9)('0.2', 'The part of that share which execution cannot take.'),
  'spark.shuffle.compress': flag('true', 'Compress shuffle and spill files with LZ4 where that makes them smaller.'),

  'spark.task.maxFailures': integer(1)('4', 'Failures of one task after which its job fails. Local masters use 1.'),
  'spark.stage.maxConsecutiveAttempts': integer(1)('4', 'Attempts of a stage that may fail to fetch their input.'),
  'spark.speculation': flag(
    'false',
    'Run a second copy of a slow task on another executor, and use the first to finish.',
  ),
  'spark.speculation.quantile': decimal(0, 1)(
    '0.9',
    "The share of a stage's tasks that must be done before any is copied.",
  ),
  'spark.speculation.multiplier': decimal(0, 1000)('3', 'How many times the median a task must have run to be slow.'),
  'spark.speculation.minTaskRuntime': duration(1)('100ms', 'A task that has run for less is never slow.'),
  'spark.excludeOnFailure.enabled': flag(
    'true',
    'Give no tasks to a node that keeps failing, unless there is no other.',
  ),
  'spark.excludeOnFailure.timeout': duration(1)('1h', 'How long such a node is excluded.'),
  'spindle.excludeOnFailure.maxFailuresPerNode': integer(1)(
    '2',
    'Tasks in a row that fail only on a node, or stage attempts that cannot read its files, before it is excluded.',
  ),
  'spark.locality.wait': duration(1)('3s', 'How long a task waits for the executor or host that holds its data.'),
  'spark.network.timeout': duration(1000)('120s', 'Silence after which an executor or a fetch is given up.'),
  'spark.scheduler.minRegisteredResourcesRatio': decimal(0, 1)(
    '0.8',
    'The share of executors that a first job awaits.',
  ),
  'spark.scheduler.maxRegisteredResourcesWaitingTime': duration(1)('3s', 'The longest that it awaits them.'),

  'spark.yarn.queue': text('default', 'The queue to submit to.'),
  'spark.yarn.tags': list('', "Tags for the ResourceManager's list of applications."),
  'spark.yarn.priority': integer(0)('0', 'Higher priorities are served first within a queue.'),
  'spark.yarn.am.memory': megabytes(128)(
    '256m',
    "The size of the ApplicationMaster's container in client mode. On Hadoop the default is 512m.",
  ),
  'spark.yarn.maxAppAttempts': integer(1)('2', 'Attempts for an application whose driver or AM is killed.'),
  'spark.yarn.submit.waitAppCompletion': flag('true', 'In cluster mode, whether `submit` stays until the end.'),
  'spark.yarn.historyServer.address': text(undefined, "Where a finished application's tracking link leads."),

  'spark.eventLog.enabled': flag('true', 'Write an event log for the history server.'),
  'spark.eventLog.dir': text(
    undefined,
    "Where event logs go, here or in HDFS. Default: `events/` in `SPINDLE_HOME`; in cluster mode on Hadoop, `.spindle/events` in the user's HDFS home.",
  ),
  'spark.redaction.regex': text(
    '(?i)secret|password|token|access[.]?key',
    'Settings whose name or value matches are hidden in event logs and on pages.',
  ),
  'spark.ui.enabled': flag('true', "Serve the running application's pages."),
  'spark.ui.port': port('4040', 'Their port. If it is taken, the next ones are tried.'),
  'spark.port.maxRetries': integer(0)('16', 'How many next ports are tried.'),
  'spark.ui.showConsoleProgress': flag(undefined, 'Draw the stage progress bar. Default: at a terminal.'),
};

/** Families of settings whose last part is the user's choice. */
export const openPrefixes = {
  'spark.executorEnv.': 'An environment variable for executors.',
  'spark.yarn.appMasterEnv.': 'An environment variable for the ApplicationMaster, and for the driver in cluster mode.',
  'spark.hadoop.': 'A Hadoop property, such as `mapreduce.input.fileinputformat.split.minsize`.',
};
