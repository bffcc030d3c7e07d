import { Ledger } from '../scheduler/ledger.ts';
import type { Holding } from '../scheduler/model.ts';
import type { QueueConfig } from '../scheduler/queue-config.ts';
import { type Application, type ClusterNode, type ClusterRules, type DepartedNode, Effects } from './model.ts';

/** All that the RM knows. The functions of this folder change it: one event and the time go in, and effects gather. */
export class State {
  readonly ledger: Ledger;
  readonly applications = new Map<string, Application>();
  /** Those that have not ended, and those that have, oldest first. */
  readonly live = new Set<Application>();
  readonly ended = new Set<Application>();
  /** Those whose reason for waiting may have changed. */
  readonly touched = new Set<Application>();
  readonly nodes = new Map<string, ClusterNode>();
  readonly departed = new Map<string, DepartedNode>();
  /** Containers that have been given notice of preemption, and when it runs out. */
  readonly notices = new Map<Holding, number>();
  effects = new Effects();
  tickedAt: number | undefined;

  constructor(
    readonly rules: ClusterRules,
    queues: QueueConfig,
  ) {
    this.ledger = new Ledger(queues);
  }

  save({ record }: Application): void {
    this.effects.changes.push({ type: 'application', record });
  }

  /** Tells those who watch the application. */
  announce(application: Application): void {
    application.version += 1;
    this.effects.wake.watchers.add(application.id);
  }
}
