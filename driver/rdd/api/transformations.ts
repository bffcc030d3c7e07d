import { checkPartitionCount } from '../../../core/keys/partitioner.ts';
import { aFunction, badArgument } from '../arguments.ts';
import { wordsOf } from '../command-line.ts';
import { cartesian, coalesced, indexed, oneToOne, perPartition, step, union } from '../nodes/narrow.ts';
import { scattered } from '../nodes/shuffled.ts';
import * as tasks from '../task-code.ts';
import { RddBase } from './base.ts';
import type { RDD } from './rdd.ts';
import type { Records, Value } from './types.ts';

const DEFAULT_CONCURRENCY = 16;

type Partition<T> = IterableIterator<T>;

/** Transformations that pay no heed to keys. All are lazy. */
export abstract class Transformations<T> extends RddBase {
  map<U extends Value>(fn: (record: T) => U): RDD<U> {
    return this.derive(step(this.node, 'map', aFunction(fn, 'map')));
  }

  /** `map`, for a function that makes `[key, value]` pairs. */
  mapToPair<K, V>(fn: (record: T) => readonly [K, V]): RDD<[K, V]> {
    return this.derive(step(this.node, 'map', aFunction(fn, 'mapToPair')));
  }

  /** `map` for an async function. Each task has up to `concurrency` calls under way, and records keep their order. */
  mapAsync<U extends Value>(fn: (record: T) => U | PromiseLike<U>, { concurrency = DEFAULT_CONCURRENCY } = {}): RDD<U> {
    const operation = { op: 'map-async', concurrency: checkPartitionCount(concurrency, 'The concurrency') } as const;
    return this.derive(oneToOne(this.node, operation, [aFunction(fn, 'mapAsync')]));
  }

  filter<U extends T>(fn: (record: T) => record is U): RDD<U>;
  filter(fn: (record: T) => unknown): RDD<T>;
  filter(fn: (record: T) => unknown): RDD<T> {
    return this.derive(step(this.node, 'filter', aFunction(fn, 'filter')));
  }

  flatMap<U extends Value>(fn: (record: T) => Iterable<U>): RDD<U> {
    return this.derive(step(this.node, 'flatMap', aFunction(fn, 'flatMap')));
  }

  keyBy<K extends Value>(fn: (record: T) => K): RDD<[K, T]> {
    return this.derive(step(this.node, 'keyBy', aFunction(fn, 'keyBy')));
  }

  /** Calls `fn` once for each partition. It may be async, or a generator of either kind. */
  mapPartitions<U extends Value>(fn: (records: Partition<T>) => Records<U>, preservesPartitioning = false): RDD<U> {
    const options = { calls: [aFunction(fn, 'mapPartitions')], keepsPartitioner: preservesPartitioning };
    return this.derive(perPartition([this.node], tasks.withoutIndex(fn), options));
  }

  mapPartitionsWithIndex<U extends Value>(
    fn: (index: number, records: Partition<T>) => Records<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    const options = { calls: [aFunction(fn, 'mapPartitionsWithIndex')], keepsPartitioner: preservesPartitioning };
    return this.derive(perPartition([this.node], tasks.withIndex(fn), options));
  }

  /** Each partition as one array. */
  glom(): RDD<T[]> {
    return this.derive(perPartition([this.node], tasks.asOneArray));
  }

  /** Keeps each record with probability `fraction`; with replacement, that many times on average. */
  sample(withReplacement: boolean, fraction: number, seed = tasks.randomSeed()): RDD<T> {
    if (typeof withReplacement !== 'boolean')
      throw badArgument("sample's first argument, withReplacement,", 'true or false', withReplacement);
    if (!(Number.isFinite(fraction) && fraction >= 0 && (withReplacement || fraction <= 1))) {
      throw badArgument('The fraction', withReplacement ? '0 or more' : 'from 0 to 1', fraction);
    }
    const fn = withReplacement ? tasks.drawnWithReplacement(fraction, seed) : tasks.drawnBetween(0, fraction, seed);
    return this.derive(perPartition([this.node], fn, { keepsPartitioner: true }));
  }

  /** Deals every record to exactly one of the results, with chances in proportion to `weights`. */
  randomSplit(weights: readonly number[], seed = tasks.randomSeed()): RDD<T>[] {
    const valid = Array.isArray(weights) && weights.every((weight) => Number.isFinite(weight) && weight >= 0);
    if (!valid || !weights.some(Boolean)) throw badArgument('The weights', 'numbers of 0 or more, not all 0', weights);
    const edges = [0];
    for (const weight of weights) edges.push(edges[edges.length - 1] + weight);
    const edge = (i: number) => edges[i] / edges[weights.length];
    return weights.map((_, i) =>
      this.derive(
        perPartition([this.node], tasks.drawnBetween(edge(i), edge(i + 1), seed), { keepsPartitioner: true }),
      ),
    );
  }

  /** The records of both, duplicates included. */
  union<U = T>(other: RDD<U>): RDD<T | U> {
    return this.derive(union([this.node, this.nodeOf(other)]));
  }

  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return this.derive(cartesian(this.node, this.nodeOf(other)));
  }

  /** Pairs records by position. Both sides need the same partitions, with the same number of records in each. */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    return this.derive(perPartition([this.node, this.nodeOf(other)], tasks.zipped));
  }

  /** Calls `fn` with the partitions that have the same index in each RDD. */
  zipPartitions<B, U extends Value>(b: RDD<B>, fn: (a: Partition<T>, b: Partition<B>) => Records<U>): RDD<U>;
  zipPartitions<B, C, U extends Value>(
    b: RDD<B>,
    c: RDD<C>,
    fn: (a: Partition<T>, b: Partition<B>, c: Partition<C>) => Records<U>,
  ): RDD<U>;
  zipPartitions<B, C, D, U extends Value>(
    b: RDD<B>,
    c: RDD<C>,
    d: RDD<D>,
    fn: (a: Partition<T>, b: Partition<B>, c: Partition<C>, d: Partition<D>) => Records<U>,
  ): RDD<U>;
  zipPartitions(...args: unknown[]): RDD<unknown> {
    const fn = aFunction(args.pop() as () => unknown, 'zipPartitions');
    const parents = [this.node, ...args.map((other) => this.nodeOf(other as RddBase))];
    return this.derive(perPartition(parents, tasks.withoutIndex(fn), { calls: [fn] }));
  }

  /** Numbers the records from 0. With several partitions, the first action runs an extra job to count them. */
  zipWithIndex(): RDD<[T, number]> {
    return this.derive(indexed(this.node));
  }

  /** Gives partition k of n the ids k, n + k, 2n + k… It needs no extra job. */
  zipWithUniqueId(): RDD<[T, number]> {
    const { node } = this;
    return this.derive(
      perPartition([node], tasks.numbered, { data: (partition) => [partition, node.layout.partitions] }),
    );
  }

  /** Runs a command for each partition, with the records as lines on its stdin, and gives the lines that it prints. */
  pipe(command: string | readonly string[], env: Readonly<Record<string, string>> = {}): RDD<string> {
    return this.derive(oneToOne(this.node, { op: 'pipe', command: wordsOf(command), environment: { ...env } }));
  }

  /** Merges neighbouring partitions until there are no more than `numPartitions`. With `shuffle`, it is `repartition`. */
  coalesce(numPartitions: number, shuffle = false): RDD<T> {
    return this.derive((shuffle ? scattered : coalesced)(this.node, checkPartitionCount(numPartitions)));
  }

  /** Deals the records evenly into `numPartitions`. */
  repartition(numPartitions: number): RDD<T> {
    return this.coalesce(numPartitions, true);
  }
}
