import type { Resources } from '../../protocol/resources.ts';
import type { Queue } from './queues.ts';

/** The ask under which an attempt's first container is granted. An AM's own asks count from 0. */
export const MASTER_ASK = -1;

export interface SchedulerNode {
  readonly id: string;
  /** Its place in the pool. */
  slot: number;
  capacity: Resources;
  /** The sum of `holdings`. It is more than `capacity` only after an admin has lowered that. */
  used: Resources;
  /** Whether it takes new containers. */
  open: boolean;
  readonly holdings: Set<Holding>;
  reservation?: Reservation;
}

/** A standing request for containers of one size. */
export interface Demand {
  readonly askId: number;
  readonly resources: Resources;
  total: number;
  granted: number;
}

/** An application, as the scheduler sees it. */
export interface Tenant {
  readonly id: string;
  readonly user: string;
  /** Rises with each submission. */
  readonly order: number;
  priority: number;
  queue: Queue;
  used: Resources;
  /** `used` as a share of the cluster, while it is in a fair queue's line. */
  share: number;
  readonly demands: Map<number, Demand>;
  /** The first demand that is not met. It is in its queue's line exactly when it has one. */
  next?: Demand;
  /** The AM of the present attempt. */
  master?: Holding;
  /** Its other containers that are not leaving. */
  executors: number;
  /** The size of the one executor without which it cannot go on, if it has said. */
  need?: Resources;
  /** The slot at which the search for its next node starts, so that its containers are spread. */
  cursor: number;
}

/** The room that one container holds. */
export interface Holding {
  readonly tenant: Tenant;
  readonly node: SchedulerNode;
  readonly askId: number;
  readonly resources: Resources;
  /** Holdings and reservations are numbered in the order of their making. */
  readonly serial: number;
  /** It has been told to stop. */
  leaving: boolean;
}

/** Room that is kept, as it comes free, for a container that smaller ones would otherwise keep overtaking. */
export interface Reservation {
  readonly tenant: Tenant;
  readonly resources: Resources;
  /** Without one, only room in the queue is kept. */
  readonly node?: SchedulerNode;
  readonly serial: number;
  /** The container that is being preempted to make this room. Until it has gone, nobody else may count on the room. */
  readonly victim?: Holding;
}

/** Why a container cannot be granted now. */
export type Obstacle =
  | { kind: 'no-nodes' | 'never-fits' | 'no-room' | 'master-share' | 'running-limit' }
  | { kind: 'queue-full'; queue: Queue }
  | { kind: 'user-limit'; limit: Resources }
  | { kind: 'would-strand'; stranded: Tenant };

export const wantsFirstExecutor = ({ next, executors }: Tenant): boolean =>
  next !== undefined && next.askId !== MASTER_ASK && executors === 0;
