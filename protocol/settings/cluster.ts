import { bytes, choice, decimal, duration, flag, integer, megabytes, port, text } from './define.ts';

/** Settings that the ResourceManager and the NodeManagers read. */
export const clusterSettings = {
  'yarn.resourcemanager.bind-host': text(
    undefined,
    'The address that the RM binds. Default: its hostname, or loopback.',
  ),
  'yarn.resourcemanager.hostname': text(undefined, 'The name at which others reach it. Default: the bound address.'),
  'spindle.rm.standalonePort': port(
    undefined,
    "A second port, for `spark://` masters. Default: 7077 if it is free, unless the RM's own port is 0.",
  ),
  'yarn.resourcemanager.am.max-attempts': integer(1)('2', 'The most attempts that any application gets.'),
  'yarn.cluster.max-application-priority': integer(0)(undefined, 'Higher priorities are lowered to this.'),
  'yarn.resourcemanager.max-completed-applications': integer(1)('1000', 'Ended applications that the RM remembers.'),
  'yarn.nm.liveness-monitor.expiry-interval-ms': duration(1)('60s', 'Silence after which a node is lost.'),
  'yarn.am.liveness-monitor.expiry-interval-ms': duration(1)('120s', 'Silence after which an AM is killed.'),
  'yarn.resourcemanager.rm.container-allocation.expiry-interval-ms': duration(1)(
    '10min',
    'How long an AM has to start a container that it was granted.',
  ),
  'yarn.resourcemanager.scheduler.monitor.enable': flag('true', 'Preempt containers to give a queue its guarantee.'),
  'yarn.resourcemanager.monitor.capacity.preemption.max_wait_before_kill': duration(1)(
    '15s',
    'The notice that an application gets before a container is preempted.',
  ),
  'yarn.resourcemanager.nodemanager-graceful-decommission-timeout-secs': duration(1000)(
    '1h',
    'How long a node that is being decommissioned waits for its applications.',
  ),
  'spindle.rm.maxUploadSize': bytes('2g', 'The largest file that an application may ship.'),
  'spindle.rm.uploads.maxSize': bytes(
    '10g',
    'Above this, the RM deletes the shipped files that were used longest ago.',
  ),
  'yarn.log-aggregation-enable': flag('true', "Keep a copy of containers' logs on the RM, which outlives their node."),
  'yarn.log-aggregation.retain-seconds': duration(1000)('7d', 'How long the RM keeps those copies.'),
  'spindle.rm.logs.maxSize': bytes('10g', 'Above this, the RM deletes the oldest copies.'),
  'spindle.rm.logs.maxFileSize': bytes('256m', 'How much of one log file the RM copies.'),

  'yarn.nodemanager.bind-host': text(undefined, 'The address that a node binds. Default: its hostname, or loopback.'),
  'yarn.nodemanager.hostname': text(undefined, 'The name at which others reach it. Default: the bound address.'),
  'yarn.nodemanager.resource.memory-mb': megabytes(128)(
    undefined,
    "Memory that a node hands out. Default: the machine's, and at least 8g.",
  ),
  'yarn.nodemanager.resource.cpu-vcores': integer(1)(
    undefined,
    "Cores that a node hands out. Default: the machine's, and at least 8.",
  ),
  'yarn.nodemanager.local-dirs': text(undefined, 'One folder for scratch files. Default: `nodes/` in `SPINDLE_HOME`.'),
  'yarn.nodemanager.log-dirs': text(undefined, "One folder for containers' logs. Default: `logs/applications/` there."),
  'yarn.nodemanager.pmem-check-enabled': flag('true', 'Kill a container that uses more memory than it was granted.'),
  'spindle.nodemanager.enforcement': choice(
    'auto',
    'cgroups',
    'polling',
  )('auto', 'How limits are enforced. `auto` uses cgroups where they are writable.'),
  'yarn.nodemanager.container-monitor.interval-ms': duration(1)('500ms', "How often containers' memory is measured."),
  'yarn.nodemanager.linux-container-executor.cgroups.strict-resource-usage': flag(
    'false',
    'Hold a container to its cores even while others are idle.',
  ),
  'yarn.nodemanager.linux-container-executor.nonsecure-mode.local-user': text(
    undefined,
    "The user that containers run as, when the NodeManager is root. Default: the NodeManager's own.",
  ),
  'yarn.nodemanager.sleep-delay-before-sigkill.ms': duration(1)('250ms', 'Time between SIGTERM and SIGKILL.'),
  'yarn.resourcemanager.connect.max-wait.ms': duration(1)(
    '15min',
    'How long a node keeps its containers running while it can reach no RM.',
  ),
  'yarn.nodemanager.disk-health-checker.interval-ms': duration(1)('10s', 'How often a node checks its disks.'),
  'yarn.nodemanager.disk-health-checker.min-free-space-per-disk-mb': megabytes(0)(
    '256m',
    'With less free space, a node is unhealthy and takes no containers.',
  ),
  'yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage': decimal(0, 100)(
    '100',
    'The same, for a disk that is fuller than this.',
  ),
  'yarn.nodemanager.localizer.cache.cleanup.interval-ms': duration(1)(
    '10min',
    'How often daemons delete old logs, uploads and cached files.',
  ),
  'yarn.nodemanager.localizer.cache.target-size-mb': megabytes(0)(
    '10g',
    'Above this, a node deletes the cached files that were used longest ago.',
  ),
  'spindle.cache.maxAge': duration(1000)('7d', 'Uploads and cached files that go unused for this long are deleted.'),
  'yarn.nodemanager.log.retain-seconds': duration(1000)('7d', "How long a node keeps an ended application's logs."),
  'spindle.nodemanager.logs.maxSize': bytes('10g', 'Above this, a node deletes the oldest of them.'),

  'spark.shuffle.service.port': port('0', "Under TLS, the plain port of a node's shuffle service. 0 picks a free one."),
  'spindle.tls.certificate': text(undefined, "A daemon's certificate chain, as a PEM file. It turns TLS on."),
  'spindle.tls.key': text(undefined, 'The PEM file of its private key.'),
};
