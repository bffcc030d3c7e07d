/** What the ResourceManager's REST API says of itself, in Hadoop's spelling. Fields that start with `spindle` are ours. */
import { z } from 'zod';
import { USER_NAME } from '../auth.ts';
import { ApplicationReport } from './yarn.ts';

const numbers = <const Name extends string>(...names: Name[]) =>
  Object.fromEntries(names.map((name) => [name, z.number()])) as Record<Name, z.ZodNumber>;
const strings = <const Name extends string>(...names: Name[]) =>
  Object.fromEntries(names.map((name) => [name, z.string()])) as Record<Name, z.ZodString>;

const Amount = z.object(numbers('memory', 'vCores'));

export const ClusterInfo = z.object({
  ...numbers('id', 'startedOn'),
  ...strings('state', 'rmStateStoreName', 'haZooKeeperConnectionState', 'spindleVersion'),
  ...strings('resourceManagerVersion', 'resourceManagerBuildVersion', 'resourceManagerVersionBuiltOn'),
  ...strings('hadoopVersion', 'hadoopBuildVersion', 'hadoopVersionBuiltOn'),
  haState: z.enum(['ACTIVE', 'STANDBY']),
});
export type ClusterInfo = z.output<typeof ClusterInfo>;

export const ClusterMetrics = z.object({
  ...numbers('appsSubmitted', 'appsCompleted', 'appsPending', 'appsRunning', 'appsFailed', 'appsKilled'),
  ...numbers('reservedMB', 'availableMB', 'allocatedMB', 'pendingMB', 'totalMB'),
  ...numbers('reservedVirtualCores', 'availableVirtualCores', 'allocatedVirtualCores'),
  ...numbers('pendingVirtualCores', 'totalVirtualCores'),
  ...numbers('containersAllocated', 'containersReserved', 'containersPending'),
  ...numbers('totalNodes', 'activeNodes', 'lostNodes', 'unhealthyNodes', 'decommissioningNodes'),
  ...numbers('decommissionedNodes', 'rebootedNodes', 'shutdownNodes'),
});
export type ClusterMetrics = z.output<typeof ClusterMetrics>;

export const Timeout = z.object({
  type: z.literal('LIFETIME'),
  expiryTime: z.string(),
  remainingTimeInSeconds: z.number(),
});
export type Timeout = z.output<typeof Timeout>;

export const FullApplicationReport = ApplicationReport.extend({
  ...numbers('reservedMB', 'reservedVCores', 'memorySeconds', 'vcoreSeconds'),
  ...numbers('queueUsagePercentage', 'clusterUsagePercentage', 'preemptedResourceMB', 'preemptedResourceVCores'),
  ...numbers('numNonAMContainerPreempted', 'numAMContainerPreempted'),
  masterNodeId: z.string().optional(),
  logAggregationStatus: z.string(),
  unmanagedApplication: z.boolean(),
  timeouts: z.object({ timeout: z.array(Timeout) }).optional(),
});
export type FullApplicationReport = z.output<typeof FullApplicationReport>;

export const AttemptReport = z.object({
  ...numbers('id', 'startTime', 'finishedTime'),
  ...strings('appAttemptId', 'containerId', 'nodeId', 'nodeHttpAddress', 'logsLink', 'appAttemptState'),
  ...strings('blacklistedNodes', 'diagnostics'),
});
export type AttemptReport = z.output<typeof AttemptReport>;

// Hadoop writes the numbers of these two as strings.
export const AttemptDetails = z.object({
  ...strings('appAttemptId', 'host', 'rpcPort', 'trackingUrl', 'originalTrackingUrl', 'diagnosticsInfo'),
  ...strings('appAttemptState', 'amContainerId', 'startedTime', 'finishedTime'),
});
export type AttemptDetails = z.output<typeof AttemptDetails>;

export const ContainerReport = z.object({
  ...strings('containerId', 'assignedNodeId', 'logUrl', 'containerState', 'nodeHttpAddress', 'nodeId'),
  ...strings('allocatedMB', 'allocatedVCores', 'priority', 'startedTime', 'finishedTime', 'elapsedTime'),
  ...strings('containerExitStatus', 'diagnosticsInfo'),
});
export type ContainerReport = z.output<typeof ContainerReport>;

export const NodeState = z.enum([
  'NEW',
  'RUNNING',
  'UNHEALTHY',
  'DECOMMISSIONING',
  'DECOMMISSIONED',
  'LOST',
  'REBOOTED',
  'SHUTDOWN',
]);
export type NodeState = z.output<typeof NodeState>;

export const NodeReport = z.object({
  ...strings('id', 'rack', 'nodeHostName', 'nodeHTTPAddress', 'version', 'healthReport'),
  ...numbers('lastHealthUpdate', 'numContainers', 'usedMemoryMB', 'availMemoryMB'),
  ...numbers('usedVirtualCores', 'availableVirtualCores'),
  state: NodeState,
  resourceUtilization: z.object(
    numbers('nodePhysicalMemoryMB', 'nodeCPUUsage', 'aggregatedContainersPhysicalMemoryMB'),
  ),
  usedResource: Amount,
  availableResource: Amount,
  totalResource: Amount,
  spindleEnforcement: z.string().optional(),
});
export type NodeReport = z.output<typeof NodeReport>;

const Capacities = z.object({
  ...numbers('capacity', 'usedCapacity', 'maxCapacity'),
  ...numbers('absoluteCapacity', 'absoluteUsedCapacity', 'absoluteMaxCapacity'),
});

const LeafFields = z.object({
  type: z.string(),
  ...numbers('numActiveApplications', 'numPendingApplications', 'numContainers', 'maxApplications'),
  ...numbers('userLimit', 'userLimitFactor', 'configuredMaxAMResourceLimit', 'defaultPriority'),
  ...numbers('maxApplicationLifetime', 'defaultApplicationLifetime'),
  AMResourceLimit: Amount,
  usedAMResource: Amount,
  orderingPolicyInfo: z.string(),
  preemptionDisabled: z.boolean(),
  users: z.object({
    user: z
      .array(
        z.object({
          username: z.string(),
          resourcesUsed: Amount,
          ...numbers('numActiveApplications', 'numPendingApplications'),
        }),
      )
      .optional(),
  }),
});

const QueueFields = z.object({
  ...strings('queueName', 'queuePath', 'state', 'queueType'),
  ...Capacities.shape,
  ...numbers('numApplications', 'allocatedContainers', 'pendingContainers'),
  resourcesUsed: Amount,
  minEffectiveCapacity: Amount,
  maxEffectiveCapacity: Amount,
  capacities: z.object({ queueCapacitiesByPartition: z.array(Capacities.extend({ partitionName: z.string() })) }),
  ...LeafFields.partial().shape,
});

/** Leaves have no `queues`. */
export type QueueReport = z.output<typeof QueueFields> & { queues?: { queue: QueueReport[] } };
export const QueueReport: z.ZodType<QueueReport> = QueueFields.extend({
  queues: z.object({ queue: z.array(z.lazy(() => QueueReport)) }).optional(),
});

export const QueuesLoaded = z.object({ queues: z.array(z.string()), ignored: z.array(z.string()) });
export type QueuesLoaded = z.output<typeof QueuesLoaded>;

const Name = z.string().regex(USER_NAME, 'expected a name of letters, digits and . _ @ -');

export const NewToken = z.object({
  user: Name,
  groups: z.array(Name).max(100).default([]),
  admin: z.boolean().default(false),
});
export const TokenReport = NewToken.extend({ id: z.string(), createdAt: z.number() });
