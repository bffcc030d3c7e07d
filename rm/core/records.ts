/**
 * What outlives the RM's process. It is all that a new RM needs to carry on where the last one stopped. These shapes
 * are the stored format: a change needs a new format version, and a migration in the store.
 */
import type { MasterFinish, MasterRegistration, NodeRegistration } from '../../protocol/messages/internal.ts';
import type { ContainerSpec } from '../../protocol/messages/yarn.ts';
import type { Resources } from '../../protocol/resources.ts';

export interface AttemptRecord {
  readonly number: number;
  readonly startedAt: number;
  master?: { id: string; nodeId: string; nodeUrl: string };
  registration?: MasterRegistration;
  /** What the AM said when it unregistered. It takes effect once its container is gone. */
  finish?: MasterFinish;
  /** `counts` is false where the cluster was at fault, not the application. */
  failure?: { at: number; diagnostics: string; counts: boolean };
}

/** Of the containers that have exited. */
export interface Usage {
  memorySeconds: number;
  vcoreSeconds: number;
  preempted: Resources;
  preemptedMasters: number;
  preemptedOthers: number;
}

export interface ApplicationRecord {
  readonly id: string;
  readonly user: string;
  /** It came with a user's token, so its logs are not for anonymous readers. */
  readonly personal: boolean;
  readonly name: string;
  readonly type: string;
  readonly tags: string[];
  /** The queue as the user wrote it, and its path. */
  queue: string;
  queuePath: string;
  priority: number;
  readonly maxAttempts: number;
  /** Failures older than this are forgiven. */
  readonly failureWindowMs?: number;
  readonly acls: { view?: string; modify?: string };
  readonly masterSize: Resources;
  readonly executorSize?: Resources;
  /** Dropped at the end, since it holds the application's secret. */
  spec?: ContainerSpec;
  readonly submittedAt: number;
  launchedAt: number;
  expiresAt?: number;
  /** Never empty. */
  readonly attempts: AttemptRecord[];
  usage: Usage;
  /** Settled, while the last containers are still being stopped. */
  outcome?: MasterFinish;
  /** Set once there is an outcome and nothing of the application runs. */
  endedAt?: number;
}

/** `sequence` numbers the news of one attempt, so that its AM hears of each grant and each exit once. */
export interface ContainerRecord {
  readonly id: string;
  readonly applicationId: string;
  readonly attempt: number;
  readonly nodeId: string;
  readonly nodeUrl: string;
  readonly askId: number;
  readonly resources: Resources;
  readonly grantedAt: number;
  readonly sequence: number;
  exit?: { exitStatus: number; diagnostics: string; at: number; sequence: number };
}

export interface NodeRecord extends NodeRegistration {
  /** Present while it is being decommissioned: when its containers are no longer waited for. */
  drainUntil?: number;
}

export type Change =
  | { type: 'application'; record: ApplicationRecord }
  | { type: 'container'; record: ContainerRecord }
  | { type: 'node'; record: NodeRecord }
  | { type: 'forget-application' | 'forget-node'; id: string };

export interface Snapshot {
  nodes: NodeRecord[];
  /** In the order of their submission. */
  applications: ApplicationRecord[];
  /** In the order of their granting. */
  containersOf(applicationId: string): ContainerRecord[];
}
