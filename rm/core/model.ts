import type { ContainerExit, MasterFinish, MasterRegistration } from '../../protocol/messages/internal.ts';
import type { Submission } from '../../protocol/messages/yarn.ts';
import type { Resources } from '../../protocol/resources.ts';

export interface Container {
  readonly id: string;
  readonly applicationId: string;
  readonly nodeId: string;
  readonly askId: number;
  readonly resources: Resources;
  /** A container holds its resources until its node reports that it is gone. */
  status: { state: 'granted' } | { state: 'running' } | { state: 'stopping'; exit: ContainerExit };
}

/** What the AM has not acknowledged yet. */
export type News = { sequence: number } & ({ granted: Container } | { exited: ContainerExit });

export interface Attempt {
  readonly number: number;
  master?: Container;
  registration?: MasterRegistration;
  /** What the AM said when it unregistered. It takes effect once the attempt's containers are gone. */
  finish?: MasterFinish;
  nextContainer: number;
  turn: number;
  sequence: number;
  news: News[];
}

export interface Outcome extends MasterFinish {
  at: number;
}

export type Phase =
  | { state: 'active'; attempt: Attempt }
  /** The outcome is settled, and the last containers are being stopped. */
  | { state: 'ending'; outcome: MasterFinish }
  | { state: 'ended'; outcome: Outcome };

/** The part of an application that outlives the RM's process. */
export interface ApplicationRecord {
  readonly submission: Submission;
  readonly user: string;
  readonly submittedAt: number;
  launchedAt: number;
  attempts: number;
  /** Every container that was granted, in order, so that its logs can be found. */
  placements: { id: string; nodeId: string; master: boolean }[];
  outcome?: Outcome;
}

export interface Application {
  readonly id: string;
  readonly record: ApplicationRecord;
  readonly containers: Map<string, Container>;
  phase: Phase;
  progress: number;
  /** Why the attempt before this one failed. */
  lastFailure: string;
  /** Rises whenever the report changes in a way that `submit` shows. */
  version: number;
}

export interface ClusterNode {
  readonly id: string;
  readonly version: string;
  readonly containers: Map<string, Container>;
  heardAt: number;
  turn: number;
}

/** What the shell around the core must do. */
export type Effect =
  { type: 'save'; record: ApplicationRecord } | { type: 'wake-node' | 'wake-master' | 'wake-watchers'; id: string };
