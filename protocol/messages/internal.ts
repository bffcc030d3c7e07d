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

export const NodeRegistration = z.object({
  /** `host:port` of the NodeManager. */
  nodeId: z.string().min(1),
  capacity: ResourcesSchema,
  version: z.string(),
});
export type NodeRegistration = z.output<typeof NodeRegistration>;

export interface NodeRegistered {
  /** Checks container tokens for this node. */
  containerKey: string;
}

export const NodeHeartbeat = z.object({
  nodeId: z.string(),
  turn: z.number().int(),
  /** Containers that are starting or running, and have not been told to stop. */
  live: z.array(ContainerId),
  stopping: z.array(ContainerId),
  /** Repeated until a reply to a heartbeat that listed them arrives. */
  exited: z.array(ContainerExit),
  /** Applications that have files on the node. */
  applications: z.array(z.string()),
});
export type NodeHeartbeat = z.output<typeof NodeHeartbeat>;

export interface NodeOrders {
  /** ApplicationMasters to start. Other containers are started by their AM. */
  start: StartContainer[];
  stop: ContainerExit[];
  endedApplications: string[];
}

export const MasterRegistration = z.object({ host: z.string(), rpcPort: z.number().int(), trackingUrl: z.string() });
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
  asks: z.array(Ask),
  release: z.array(ContainerId),
  progress: z.number().min(0).max(1),
  /** The `sequence` of the last reply that was acted on. */
  acknowledged: z.number().int().min(0),
});
export type AllocateRequest = z.output<typeof AllocateRequest>;

export interface Grant {
  id: string;
  askId: number;
  nodeId: string;
  nodeHttpAddress: string;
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
}

export const MasterFinish = z.object({
  finalStatus: z.enum(['SUCCEEDED', 'FAILED', 'KILLED']),
  diagnostics: z.string(),
  trackingUrl: z.string().optional(),
});
export type MasterFinish = z.output<typeof MasterFinish>;

/** The reply of the long poll that `submit` holds on its application. */
export interface ApplicationNews {
  version: number;
  app: ApplicationReport;
}

/** Where the logs of one container are. */
export interface ContainerLocation {
  id: string;
  nodeHttpAddress: string;
}
