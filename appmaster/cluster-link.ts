import type {
  AllocateReply,
  AllocateRequest,
  ContainerLocation,
  Grant,
  MasterFinish,
  MasterRegistration,
} from '../protocol/messages/internal.ts';
import type { Launch } from '../protocol/yarn.ts';

/** All that the AM wants, stated whole each time. */
export type Position = Pick<AllocateRequest, 'asks' | 'release' | 'progress'>;

export interface ClusterListener {
  position(): Position;
  /** Each grant and each exit is delivered once. */
  news(news: Omit<AllocateReply, 'sequence'>): void;
  /** The RM will grant nothing more: it refused an ask, or the attempt is over. */
  refused(error: unknown): void;
}

/** A cluster as the AM sees it. The allocator and the driver do not know whose ResourceManager is behind it. */
export interface ClusterLink {
  /** Whether NodeManagers serve shuffle files. If not, executors serve their own. */
  readonly servesShuffle: boolean;
  /** What Node needs, to live in a container of this size there. */
  nodeFlags?(memoryMb: number): string[];
  register(registration: MasterRegistration, listener: ClusterListener): Promise<void>;
  /** Tells the RM the listener's position now, without waiting for a heartbeat. */
  positionChanged(): void;
  start(grant: Grant, launch: Launch): Promise<void>;
  logUrl(container: ContainerLocation, file: string): string;
  finish(finish: MasterFinish): Promise<void>;
}
