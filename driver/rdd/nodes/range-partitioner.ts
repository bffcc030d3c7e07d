import { type Comparator, compareKeys } from '../../../core/keys/compare.ts';
import { BoundedPartitioner, checkPartitionCount, Partitioner } from '../../../core/keys/partitioner.ts';
import { SpindleError } from '../../../protocol/errors.ts';
import type { Application } from '../../application.ts';
import { DRIVER_ONLY } from '../../closure/capture.ts';
import type { Action } from '../../jobs/action.ts';
import type { RDD } from '../api/rdd.ts';
import type { RddNode } from '../lineage.ts';
import { type Sketch, sketched } from '../task-code.ts';
import { perPartition, step } from './narrow.ts';

const SAMPLES_A_RANGE = 100;
const MAX_SAMPLES = 1e6;

/** Finds bounds that cut an RDD's keys into ranges of about one size, by sampling them once. */
export class KeyRanges {
  found: BoundedPartitioner<never> | undefined;
  private readonly sketches: RddNode;
  /** How many keys to keep of each partition. */
  private sizes: number[] = [];

  /** Without `count`, there are as many ranges as the RDD has partitions. */
  constructor(
    app: Application,
    pairs: RddNode,
    private readonly count: number | undefined,
    private readonly ascending: boolean,
    private readonly compare: Comparator<never> = compareKeys,
  ) {
    if (count !== undefined) checkPartitionCount(count);
    const keys = app.node(step(pairs, 'keys'));
    this.sketches = app.node(perPartition([keys], sketched, { data: (partition) => this.sizes[partition] }));
  }

  async find(action: Action): Promise<BoundedPartitioner<never>> {
    if (this.found) return this.found;
    const { partitions } = await action.layout(action.adopt(this.sketches));
    const ranges = this.count ?? partitions;
    const bounds =
      ranges > 1 && partitions > 0 ? this.boundsOf(await this.sample(action, ranges, partitions), ranges) : [];
    this.found ??= new BoundedPartitioner(bounds, this.ascending, this.compare);
    return this.found;
  }

  private async sample(action: Action, ranges: number, partitions: number): Promise<Sketch<never>[]> {
    const run = async (partitions?: number[]) =>
      (
        await action.run<Sketch<never>>(this.sketches, { type: 'collect' }, { partitions, site: this.sketches.site })
      ).flat();
    const wanted = Math.min(SAMPLES_A_RANGE * ranges, MAX_SAMPLES);
    const size = Math.ceil((3 * wanted) / partitions);
    this.sizes = new Array(partitions).fill(size);
    const sketches = await run();
    // A partition with far more than its share of the keys is sampled again, in proportion.
    const total = sketches.reduce((sum, { count }) => sum + count, 0);
    this.sizes = sketches.map(({ count }) => Math.max(size, Math.ceil(count * Math.min(1, wanted / total)) || 0));
    const crowded = [...sketches.keys()].filter((partition) => this.sizes[partition] > size);
    for (const [i, sketch] of (crowded.length > 0 ? await run(crowded) : []).entries()) sketches[crowded[i]] = sketch;
    return sketches;
  }

  private boundsOf(sketches: Sketch<never>[], wanted: number): never[] {
    const candidates = sketches.flatMap(({ count, sample }) =>
      sample.map((key) => ({ key, weight: count / sample.length })),
    );
    candidates.sort((a, b) => this.compare(a.key, b.key));
    const ranges = Math.min(wanted, candidates.length);
    const share = sketches.reduce((sum, { count }) => sum + count, 0) / ranges;
    const bounds: never[] = [];
    let passed = 0;
    for (const { key, weight } of candidates) {
      if (bounds.length === ranges - 1) break;
      passed += weight;
      const isNew = bounds.length === 0 || this.compare(key, bounds[bounds.length - 1]) > 0;
      if (isNew && passed >= share * (bounds.length + 1)) bounds.push(key);
    }
    return bounds;
  }
}

/** Places keys by range. The ranges come from a sample of `rdd`, which is taken by the first action that needs them. */
export class RangePartitioner<K> extends Partitioner<K> {
  /** @internal */
  readonly ranges: KeyRanges;

  constructor(
    private readonly wanted: number,
    rdd: RDD<readonly [K, unknown]>,
    ascending = true,
    compare?: Comparator<K>,
  ) {
    super();
    this.ranges = new KeyRanges(rdd.context.app, rdd.node, wanted, ascending, compare);
  }

  /** Once sampled, it is lower than asked for if there are few distinct keys. */
  get numPartitions(): number {
    return this.ranges.found?.numPartitions ?? this.wanted;
  }

  getPartition(key: K): number {
    if (this.ranges.found) return this.ranges.found.getPartition(key as never);
    throw new SpindleError('NOT_SAMPLED', 'A RangePartitioner knows its ranges only after an action has used it.');
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'belongs to the driver. Give it to partitionBy or to another operator instead';
  }
}
