/** YARN's constants and small conversions. Kept apart from the schemas, so that using them does not load zod. */
import type { ApplicationState, ContainerSpec, LocalResource } from './messages/yarn.ts';

export const CLUSTER_API = '/ws/v1/cluster';
export const NODE_API = '/ws/v1/node';
export const SPINDLE_API = '/ws/v1/spindle';

/** The release of Hadoop whose REST API ours follows. */
export const HADOOP_API_VERSION = '3.4.1';

/** The key in `service-data` that gives a NodeManager the right to serve an application's shuffle files. */
export const SHUFFLE_SERVICE = 'spindle_shuffle';

export const ExitStatus = {
  INVALID: -1000,
  ABORTED: -100,
  DISKS_FAILED: -101,
  PREEMPTED: -102,
  OVER_VIRTUAL_MEMORY: -103,
  OVER_PHYSICAL_MEMORY: -104,
  KILLED_BY_AM: -105,
  KILLED_BY_RM: -106,
  KILLED_AFTER_END: -107,
} as const;

/** Characters of diagnostics that the RM keeps. */
export const MAX_DIAGNOSTICS = 16 * 1024;

export const hasEnded = (state: ApplicationState): boolean =>
  state === 'FINISHED' || state === 'FAILED' || state === 'KILLED';

/** How to start a container, with plain maps. */
export interface Launch {
  command: string;
  environment: Record<string, string>;
  /** By the name of the link in the container's folder. */
  resources: Record<string, LocalResource>;
  /** Base64 values. */
  serviceData: Record<string, string>;
}

const toEntries = <Value>(map: Record<string, Value>) => ({
  entry: Object.entries(map).map(([key, value]) => ({ key, value })),
});

const fromEntries = <Value>({ entry }: { entry: { key: string; value: Value }[] }) =>
  Object.fromEntries(entry.map(({ key, value }) => [key, value]));

export const toContainerSpec = (launch: Launch): ContainerSpec => ({
  commands: { command: [launch.command] },
  environment: toEntries(launch.environment),
  'local-resources': toEntries(launch.resources),
  'service-data': toEntries(launch.serviceData),
});

export const fromContainerSpec = (spec: ContainerSpec): Launch => ({
  command: spec.commands.command.join(' '),
  environment: fromEntries(spec.environment),
  resources: fromEntries(spec['local-resources']),
  serviceData: fromEntries(spec['service-data']),
});

/** A log is whatever a container wrote, so a browser must never take it for a page. */
export const LOG_HEADERS = { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' };
