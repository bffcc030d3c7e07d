import type { ContainerExit, NodeHeartbeat } from '../../protocol/messages/internal.ts';
import type { Holding, Obstacle, SchedulerNode, Tenant } from '../scheduler/model.ts';
import type { ApplicationRecord, AttemptRecord, Change, ContainerRecord, NodeRecord } from './records.ts';

export interface ClusterRules {
  /** How many RMs have had this state before. */
  epoch: number;
  maxAttempts: number;
  maxPriority: number;
  /** How many ended applications are remembered. */
  maxEnded: number;
  nodeExpiryMs: number;
  masterExpiryMs: number;
  /** How long a container may be granted and not started. */
  grantExpiryMs: number;
  preempts: boolean;
  preemptionNoticeMs: number;
}

/** A container holds its room until its node reports that it is gone, or the node is. */
export interface Container {
  readonly record: ContainerRecord;
  readonly application: Application;
  readonly node: ClusterNode;
  readonly holding: Holding;
  status: { state: 'granted'; since: number } | { state: 'running' } | { state: 'stopping'; exit: ContainerExit };
}

/** What the AM has not acknowledged yet. */
export type News = { sequence: number } & ({ granted: ContainerRecord } | { exited: ContainerExit });

export interface Attempt {
  readonly record: AttemptRecord;
  readonly containerId: (sequence: number) => string;
  nextContainer: number;
  turn: number;
  sequence: number;
  news: News[];
  heardAt: number;
  progress: number;
  /** Why its next container waits, and how many do. The words are fixed when first read, so that an AM hears of each obstacle once. */
  waiting?: { obstacle: Obstacle; missing: number; words?: string };
  /** Which of its containers are about to be preempted, in words. */
  notice: string;
}

export type Phase =
  { state: 'active'; tenant: Tenant; attempt: Attempt } | { state: 'ending'; tenant: Tenant } | { state: 'ended' };

export interface Application {
  readonly id: string;
  readonly record: ApplicationRecord;
  readonly containers: Map<string, Container>;
  phase: Phase;
  /** Rises whenever the report changes in a way that `submit` shows. */
  version: number;
}

export interface ClusterNode {
  readonly record: NodeRecord;
  readonly url: string;
  readonly room: SchedulerNode;
  readonly containers: Map<string, Container>;
  heardAt: number;
  /** It should have been heard from by now. It keeps its containers, and gets no more. */
  silent: boolean;
  turn: number;
  /** The applications that have files there. */
  applications: readonly string[];
  healthReport: string;
  utilization?: NodeHeartbeat['utilization'];
}

export interface DepartedNode {
  readonly record: NodeRecord;
  readonly state: 'LOST' | 'SHUTDOWN' | 'DECOMMISSIONED';
  readonly why: string;
  readonly at: number;
}

/** What the shell must do: make the changes durable, and only then answer anyone. */
export class Effects {
  changes: Change[] = [];
  readonly wake = { node: new Set<string>(), master: new Set<string>(), watchers: new Set<string>() };
}
