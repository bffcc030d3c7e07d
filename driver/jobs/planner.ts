import type { Snapshot } from '../../core/closure/snapshot.ts';
import type { Partitioner } from '../../core/keys/partitioner.ts';
import type { Ending } from '../../core/plan.ts';
import type { Capture } from '../closure/capture.ts';
import type { CallSite } from '../closure/source-places.ts';
import { ancestorsFirst } from '../graph-order.ts';
import { parentOf, type RddNode, Shuffle } from '../rdd/lineage.ts';
import type { MapOutputs } from '../scheduler/map-outputs.ts';
import type { CachedBlocks } from './cached-blocks.ts';
import { PlannedStage, type StageSources } from './planned-stage.ts';

/** Snapshots of the functions of the RDDs that one action may compute. */
export type Captured = Map<RddNode, Snapshot>;

/** Cuts lineage into stages, and decides which closures each stage runs. */
export class Planner {
  private readonly mapStages = new WeakMap<Shuffle, PlannedStage>();

  /** `isRunning` tells whether an active job has the stage. */
  constructor(
    private readonly blocks: CachedBlocks,
    private readonly outputs: MapOutputs,
    private readonly isRunning: (stage: PlannedStage) => boolean,
  ) {}

  /**
   * Captures closures as they are now. What has already been cached or shuffled keeps the closures that made it, so
   * that a lost part is made again alike, even if the variables have changed since.
   */
  capture(last: RddNode, capture: Capture): Captured {
    const isCached = (node: RddNode) => node.level !== undefined && this.blocks.count(node.id) > 0;
    const unsettled = (node: RddNode) => {
      if (isCached(node)) return [];
      if (!node.isLaidOut) return node.definition.parents;
      return node.layout.dependencies.filter((each) => !(each instanceof Shuffle && this.settled(each))).map(parentOf);
    };
    const captured: Captured = new Map();
    for (const node of ancestorsFirst(last, unsettled)) {
      const { functions } = node.definition;
      if (!functions || (isCached(node) && node.snapshot)) continue;
      node.snapshot = capture.functions(functions, node.site);
      captured.set(node, node.snapshot);
    }
    return captured;
  }

  /** The last stage of a job, linked to all the stages before it. */
  plan(last: RddNode, ending: Ending, site: CallSite, captured: Captured, capture: Capture): PlannedStage {
    const sources = this.sourcesOf(captured);
    return this.link(new PlannedStage(last, ending, site, undefined, sources), sources, capture);
  }

  /** The stage that writes a shuffle which does not combine, for a job that ends with it. */
  planShuffle(shuffle: Shuffle, captured: Captured, capture: Capture): PlannedStage {
    const sources = this.sourcesOf(captured);
    return (
      this.settled(shuffle) ?? this.link(this.mapStage(shuffle, shuffle.parent, sources, capture), sources, capture)
    );
  }

  private sourcesOf(captured: Captured): StageSources {
    return { blocks: this.blocks, snapshotOf: (node) => captured.get(node) ?? node.snapshot };
  }

  private mapStage(shuffle: Shuffle, reader: RddNode, sources: StageSources, capture: Capture): PlannedStage {
    const ending = endingOf(shuffle, shuffle.combines ? sources.snapshotOf(reader) : undefined, capture, reader);
    const stage = new PlannedStage(shuffle.parent, ending, shuffle.parent.site, shuffle.id, sources);
    this.mapStages.set(shuffle, stage);
    return stage;
  }

  private link(result: PlannedStage, sources: StageSources, capture: Capture): PlannedStage {
    const fresh = new Map<Shuffle | undefined, PlannedStage>([[undefined, result]]);
    for (const stage of fresh.values()) {
      for (const [shuffle, reader] of stage.shufflesRead()) {
        let parent = fresh.get(shuffle) ?? this.settled(shuffle);
        if (!parent) {
          parent = this.mapStage(shuffle, reader, sources, capture);
          fresh.set(shuffle, parent);
        }
        stage.inputs.set(shuffle, parent);
      }
    }
    return result;
  }

  /** The shuffle's stage, if it is too late to plan it differently. */
  private settled(shuffle: Shuffle): PlannedStage | undefined {
    const stage = this.mapStages.get(shuffle);
    return stage && (this.outputs.of(shuffle.id).size > 0 || this.isRunning(stage)) ? stage : undefined;
  }
}

function endingOf({ id, routing }: Shuffle, aggregator: Snapshot, capture: Capture, reader: RddNode): Ending {
  if ('scatterTo' in routing) return { type: 'scatter', shuffle: id, partitions: routing.scatterTo };
  const partitioner = capture.capture(
    routing satisfies Partitioner<never>,
    `the partitioner of ${reader.site}`,
    'partitioner',
  );
  return { type: 'shuffle', shuffle: id, partitioner, aggregator };
}
