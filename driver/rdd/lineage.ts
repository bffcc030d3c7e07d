/** The driver's description of RDDs: how each is made from its parents. */
import type { Snapshot } from '../../core/closure/snapshot.ts';
import type { Partitioner } from '../../core/keys/partitioner.ts';
import type { Operation, PartitionFacts } from '../../core/plan.ts';
import type { StorageLevel } from '../../core/storage-level.ts';
import { CallSite } from '../closure/source-places.ts';
import { ancestorsFirst } from '../graph-order.ts';
import type { Action } from '../jobs/action.ts';

/** How the records of `parent` are sent to the partitions of the RDD that depends on it. */
export class Shuffle {
  /** With `combines`, the dependent RDD's functions are an Aggregator that also runs on the map side. */
  constructor(
    readonly id: number,
    readonly parent: RddNode,
    readonly routing: Partitioner<never> | { scatterTo: number },
    readonly combines = false,
  ) {}
}

/** A narrow dependency is just the parent. */
export type Dependency = RddNode | Shuffle;

export const parentOf = (dependency: Dependency): RddNode =>
  dependency instanceof Shuffle ? dependency.parent : dependency;

/** An RDD's shape. Finding it may take I/O or a job, so that is left until an action needs it. */
export interface Layout {
  partitions: number;
  partitioner?: Partitioner<never>;
  operation: Operation;
  /** The operation's inputs. */
  dependencies: Dependency[];
  data?(partition: number): unknown;
  reads?(partition: number): NonNullable<PartitionFacts['reads']>;
  hosts?(partition: number): string[];
}

export interface Definition {
  /** Spark's name for this kind of RDD. */
  kind: string;
  /** Where it comes from, if that is not the user's call that makes it. */
  site?: CallSite;
  parents: RddNode[];
  /** User functions and values for the operation. They are captured when an action is called. */
  functions?: unknown[];
  /** The parents' layouts are known by the time this is called. */
  lay(action: Action, node: RddNode): Layout | Promise<Layout>;
}

export class RddNode {
  readonly site: CallSite;
  name: string | undefined;
  level: StorageLevel | undefined;
  /** The latest snapshot of the definition's functions. */
  snapshot: Snapshot;
  checkpoint:
    | { state: 'wanted' }
    | { state: 'writing'; done: Promise<void> }
    | { state: 'written'; folder: string }
    | undefined;
  private known: Layout | undefined;
  private finding: Promise<void> | undefined;

  constructor(
    readonly id: number,
    public definition: Definition,
  ) {
    this.site = definition.site ?? new CallSite(definition.kind);
  }

  get isLaidOut(): boolean {
    return this.known !== undefined;
  }

  get layout(): Layout {
    if (!this.known) throw new Error(`The layout of RDD ${this.id} was read before it was resolved`);
    return this.known;
  }

  /** Finds the layouts of this RDD and its ancestors. After a failure, such as a missing file, it can be tried again. */
  async resolve(action: Action): Promise<Layout> {
    for (const node of ancestorsFirst<RddNode>(this, (each) => (each.known ? [] : each.definition.parents))) {
      while (!node.known) {
        // Another action's attempt may fail for a reason of its own, such as being cancelled.
        if (node.finding) await node.finding.catch(() => {});
        else await (node.finding = node.find(action).finally(() => (node.finding = undefined)));
      }
    }
    return this.layout;
  }

  private async find(action: Action): Promise<void> {
    this.known = await this.definition.lay(action, this);
  }

  /** Cuts the lineage: from now on the RDD is read as `layout` says. */
  replace(kind: string, layout: Layout): void {
    this.definition = { kind, parents: [], lay: () => layout };
    this.known = layout;
    this.snapshot = undefined;
  }
}
