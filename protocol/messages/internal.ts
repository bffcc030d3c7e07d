/**
 * What YARN says over Hadoop IPC, we say over REST under `/ws/v1/spindle`. Each request states its sender's whole
 * position, so a message that is lost, repeated or late does no harm.
 */
import { z } from 'zod';
import { type ApplicationReport, ContainerId, ContainerSpec, ResourcesSchema } from './yarn.ts';

export const ContainerExit = z.object({ id: ContainerId, exitStatus: z.number().int(), diagnostics: z.string() });
export type ContainerExit = z.output<typeof ContainerExit>;

/** What a container token proves: the RM granted this much, on this node, to this user. */
export interface ContainerClaims {
  id: string;
  nodeId: string;
  user: string;
  resources: z.output<typeof ResourcesSchema>;
}

export const StartContainer = z.object({ token: z.string(), spec: ContainerSpec });
export type StartContainer = z.output<typeof StartContainer>;

/** One life of a NodeManager. What was granted to one incarnation cannot be started on another. */
export const NodeIdentity = z.object({
  /** `host:port` of the NodeManager. */
  nodeId: z.string().regex(/^[\w.:[\]-]{1,300}:\d{1,5}$/, 'expected host:port'),
  /** Rises from each to the next. */
  incarnation: z.number().int(),
});
export type NodeIdentity = z.output<typeof NodeIdentity>;

export const NodeRegistration = NodeIdentity.extend({
  capacity: ResourcesSchema,
  version: z.string(),
  /** Present if the node speaks TLS: the plain port on which it serves shuffle files. */
  shufflePort: z.number().int().optional(),
  /** How limits are enforced there, in words. */
  enforcement: z.string().default(''),
});
export type NodeRegistration = z.output<typeof NodeRegistration>;

export interface NodeRegistered {
  /** Checks container tokens for this incarnation. */
  containerKey: string;
  /** Whether the RM keeps copies of containers' logs. */
  keepsLogs: boolean;
}

export const NodeHeartbeat = NodeIdentity.extend({
  turn: z.number().int(),
  /** Containers that are starting or running, and have not been told to stop. */
  live: z.array(ContainerId),
  stopping: z.array(ContainerId),
  /** Repeated until a reply to a heartbeat that listed them arrives. */
  exited: z.array(ContainerExit),
  /** Applications that have files on the node. */
  applications: z.array(z.string()),
  /** What is wrong with the node. Empty if it is healthy. */
  healthReport: z.string().default(''),
  /** Memory in use, in MiB, on the machine and in its containers; and cores that are busy. */
  utilization: z.object({ machineMB: z.number(), containersMB: z.number(), load: z.number() }).optional(),
});
export type NodeHeartbeat = z.output<typeof NodeHeartbeat>;

export interface NodeOrders<Start = StartContainer> {
  /** ApplicationMasters to start. Other containers are started by their AM. */
  start: Start[];
  stop: ContainerExit[];
  endedApplications: string[];
  /** The node is decommissioned, and its NodeManager is to exit. */
  shutDown: boolean;
}

/** Pages link to it. A bad one is dropped, not refused, or a mistyped setting would fail the application at its end. */
const TrackingUrl = z
  .string()
  .regex(/^https?:\/\/\S{1,2000}$/)
  .catch('');

export const MasterRegistration = z.object({
  host: z.string().max(300),
  rpcPort: z.number().int(),
  trackingUrl: TrackingUrl,
});
export type MasterRegistration = z.output<typeof MasterRegistration>;

export const Ask = z.object({
  id: z.number().int().min(0),
  resources: ResourcesSchema,
  /** Containers wanted under this id since it was first used, those already granted included. */
  total: z.number().int().min(0),
});
export type Ask = z.output<typeof Ask>;

export const AllocateRequest = z.object({
  turn: z.number().int(),
  asks: z.array(Ask).max(64),
  release: z.array(ContainerId),
  progress: z.number().min(0).max(1),
  /** The `sequence` of the last reply that was acted on. */
  acknowledged: z.number().int().min(0),
  /** What that reply said in words. The request is held only while there is nothing new to say. */
  heard: z.object({ waiting: z.string(), notice: z.string() }).default({ waiting: '', notice: '' }),
});
export type AllocateRequest = z.output<typeof AllocateRequest>;

export interface Grant {
  id: string;
  askId: number;
  nodeId: string;
  nodeHttpAddress: string;
  /** Present if the node speaks TLS: where it serves shuffle files. */
  shuffleAddress?: string;
  resources: ContainerClaims['resources'];
  token: string;
}

export interface AllocateReply {
  sequence: number;
  /** Everything after `acknowledged`. */
  granted: Grant[];
  exited: ContainerExit[];
  /** Why the asks that remain are not granted, in plain words. Empty when nothing waits. */
  waiting: string;
  /** Which containers are about to be preempted, and why, in plain words. */
  notice?: string;
}

export const MasterFinish = z.object({
  finalStatus: z.enum(['SUCCEEDED', 'FAILED', 'KILLED']),
  diagnostics: z.string(),
  trackingUrl: TrackingUrl.optional(),
});
export type MasterFinish = z.output<typeof MasterFinish>;

/** The reply of the long poll that `submit` holds on its application. */
export interface ApplicationNews {
  version: number;
  app: ApplicationReport;
}

export const ContainerListing = z.object({
  id: ContainerId,
  nodeHttpAddress: z.string(),
  master: z.boolean(),
  state: z.enum(['RUNNING', 'COMPLETE']),
});
export type ContainerListing = z.output<typeof ContainerListing>;

/** Where the logs of one container are. */
export type ContainerLocation = Pick<ContainerListing, 'id' | 'nodeHttpAddress'>;

export const LogFile = z.object({ fileName: z.string(), fileSize: z.number() });
export type LogFile = z.output<typeof LogFile>;

export const LogName = z.object({
  id: ContainerId,
  file: z.string().regex(/^\w[\w.-]{0,200}$/, 'expected the name of a log file'),
});

export const LogQuery = z.object({
  offset: z.coerce.number().int().min(0).default(0),
  follow: z.stringbool().default(false).describe('Go on until the container has exited.'),
});
