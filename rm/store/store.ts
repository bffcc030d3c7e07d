import type { Properties } from '../../protocol/settings/settings.ts';
import type { Change, ContainerRecord, Snapshot } from '../core/records.ts';

/** Queue settings that were changed over REST, and the file's settings that they were changed from. */
export interface QueueEdits {
  base: Properties;
  edited: Properties;
}

/** What the RM must remember across a restart. Each write is durable when it returns. */
export interface Store {
  /** When the cluster was first started. It is part of every id. */
  readonly clusterTimestamp: number;
  /** How many times an RM has had this store before. */
  readonly epoch: number;
  nextApplicationNumber(): number;
  snapshot(): Snapshot;
  containersOf(applicationId: string): ContainerRecord[];
  container(applicationId: string, id: string): ContainerRecord | undefined;
  /** All of the changes, or none. */
  commit(changes: readonly Change[]): void;
  queueEdits(): QueueEdits | undefined;
  saveQueueEdits(edits: QueueEdits | undefined): void;
  close(): void;
}

/** The store of an embedded cluster, which ends with its one job, and so need not load SQLite. */
export function transientStore(): Store {
  const containers = new Map<string, ContainerRecord>();
  const containersOf = (id: string) => [...containers.values()].filter(({ applicationId }) => applicationId === id);
  let last = 0;
  let queueEdits: QueueEdits | undefined;
  return {
    clusterTimestamp: Date.now(),
    epoch: 0,
    nextApplicationNumber: () => ++last,
    snapshot: () => ({ nodes: [], applications: [], containersOf }),
    containersOf,
    container: (_applicationId, id) => containers.get(id),
    commit(changes) {
      for (const change of changes) if (change.type === 'container') containers.set(change.record.id, change.record);
    },
    queueEdits: () => queueEdits,
    saveQueueEdits: (edits) => void (queueEdits = edits),
    close: () => {},
  };
}
