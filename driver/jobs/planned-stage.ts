import type { Snapshot } from '../../core/closure/snapshot.ts';
import type { Ending, PartitionFacts, PlanNode } from '../../core/plan.ts';
import { blockId } from '../../core/storage-level.ts';
import type { CallSite } from '../closure/source-places.ts';
import { ancestorsFirst } from '../graph-order.ts';
import { type Layout, RddNode, Shuffle } from '../rdd/lineage.ts';
import type { Preference, StageGraph } from '../scheduler/model.ts';
import type { CachedBlocks } from './cached-blocks.ts';

/** One RDD as a stage saw it when it was planned. A checkpoint that lands later does not disturb a running job. */
interface Member {
  layout: Layout;
  functions: Snapshot;
}

export interface StageSources {
  blocks: CachedBlocks;
  snapshotOf(node: RddNode): Snapshot;
}

/** A run of narrow dependencies, from shuffles or sources to `last`, with the closures that it will run. */
export class PlannedStage implements StageGraph {
  readonly partitions: number;
  readonly members = new Map<RddNode, Member>();
  /** The stage behind each shuffle that it reads, with the RDD that reads it. The planner fills it in. */
  readonly inputs = new Map<Shuffle, PlannedStage>();
  private readonly blocks: CachedBlocks;

  constructor(
    readonly last: RddNode,
    readonly ending: Ending,
    readonly site: CallSite,
    readonly shuffle: number | undefined,
    sources: StageSources,
  ) {
    this.blocks = sources.blocks;
    this.partitions = last.layout.partitions;
    for (const node of ancestorsFirst(last, ({ layout }) => narrowParents(layout))) {
      this.members.set(node, { layout: node.layout, functions: sources.snapshotOf(node) });
    }
  }

  /** The shuffles that it reads, each with the RDD that reads it. */
  shufflesRead(nodes: Iterable<RddNode> = this.members.keys()): [Shuffle, RddNode][] {
    return [...nodes].flatMap((node) =>
      this.layoutOf(node)
        .dependencies.filter((dependency) => dependency instanceof Shuffle)
        .map((shuffle) => [shuffle, node] as [Shuffle, RddNode]),
    );
  }

  parents(): PlannedStage[] {
    return [...this.inputs.values()];
  }

  needs(): PlannedStage[] {
    const isCached = (node: RddNode) =>
      node.level !== undefined && this.blocks.count(node.id) === this.layoutOf(node).partitions;
    const computed = ancestorsFirst(this.last, (node) => (isCached(node) ? [] : narrowParents(this.layoutOf(node))));
    return this.shufflesRead(computed.filter((node) => !isCached(node))).map(
      ([shuffle]) => this.inputs.get(shuffle) as PlannedStage,
    );
  }

  prefers(partition: number): Preference {
    for (const [node, index] of this.partitionsUnder(partition)) {
      const executors = node.level ? this.blocks.holders(node.id, blockId(node.id, index)) : [];
      const hosts = executors.length > 0 ? [] : (this.layoutOf(node).hosts?.(index) ?? []);
      if (executors.length + hosts.length > 0) return { executors, hosts };
    }
    return { executors: [], hosts: [] };
  }

  planNodes(): Map<number, PlanNode> {
    const nodes = new Map<number, PlanNode>();
    for (const [{ id, level }, { layout, functions }] of this.members) {
      const inputs = layout.dependencies.map((each) =>
        each instanceof Shuffle ? { shuffle: each.id } : { rdd: each.id },
      );
      nodes.set(id, { operation: layout.operation, inputs, functions, level });
    }
    return nodes;
  }

  /** What one task needs to know beyond the plan. `addressesOf` turns executor ids into block servers. */
  facts(
    partition: number,
    addressesOf: (executors: string[]) => PartitionFacts['holders'],
  ): Map<string, PartitionFacts> {
    const facts = new Map<string, PartitionFacts>();
    for (const [node, index] of this.partitionsUnder(partition)) {
      const { data, reads } = this.layoutOf(node);
      if (!data && !reads && !node.level) continue;
      const block = blockId(node.id, index);
      facts.set(block, {
        data: data?.(index),
        reads: reads?.(index),
        holders: node.level && addressesOf(this.blocks.holders(node.id, block)),
      });
    }
    return facts;
  }

  /** Every partition of every RDD that a task may compute, nearest to the last RDD first. */
  private *partitionsUnder(partition: number): Generator<[RddNode, number]> {
    const found = new Map<string, [RddNode, number]>([['', [this.last, partition]]]);
    for (const [node, index] of found.values()) {
      yield [node, index];
      const { dependencies, reads } = this.layoutOf(node);
      for (const [input, read] of reads?.(index) ?? dependencies.map((_, each) => [each, index])) {
        const parent = dependencies[input];
        if (parent instanceof RddNode) found.set(blockId(parent.id, read), [parent, read]);
      }
    }
  }

  private layoutOf(node: RddNode): Layout {
    return (this.members.get(node) as Member).layout;
  }
}

const narrowParents = ({ dependencies }: Layout) => dependencies.filter((dependency) => dependency instanceof RddNode);
