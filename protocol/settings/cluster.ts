import { duration, integer, megabytes, text } from './define.ts';

/** Settings that the ResourceManager and the NodeManagers read. */
export const clusterSettings = {
  'yarn.resourcemanager.am.max-attempts': integer(1)('2', 'The most attempts that any application gets.'),
  'yarn.nm.liveness-monitor.expiry-interval-ms': duration(1)('60s', 'Silence after which a node is lost.'),
  'yarn.nodemanager.resource.memory-mb': megabytes(128)(
    undefined,
    "Memory that a node hands out. Default: the machine's, and at least 8g.",
  ),
  'yarn.nodemanager.resource.cpu-vcores': integer(1)(
    undefined,
    "Cores that a node hands out. Default: the machine's, and at least 8.",
  ),
  'yarn.nodemanager.sleep-delay-before-sigkill.ms': duration(1)('250ms', 'Time between SIGTERM and SIGKILL.'),
  'spindle.tls.certificate': text(undefined, "A daemon's certificate chain, as a PEM file. It turns TLS on."),
  'spindle.tls.key': text(undefined, 'The PEM file of its private key.'),
};
