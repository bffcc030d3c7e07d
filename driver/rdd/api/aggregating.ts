import { type Comparator, compareKeys } from '../../../core/keys/compare.ts';
import { checkPartitionCount } from '../../../core/keys/partitioner.ts';
import { aFunction, badArgument } from '../arguments.ts';
import { perPartition } from '../nodes/narrow.ts';
import * as tasks from '../task-code.ts';
import { Collecting, emptyCollection } from './collecting.ts';
import type { RDD } from './rdd.ts';
import type { Value, Widen } from './types.ts';

/** Actions that boil an RDD down to one value. The results of partitions are merged in their order. */
export abstract class Aggregating<T> extends Collecting<T> {
  count(): Promise<number> {
    return this.context.app.act(this.node, async (action) =>
      (await action.run<number>(this.node, { type: 'count' })).flat().reduce(tasks.plus, 0),
    );
  }

  /** `fn` must be associative. */
  reduce(fn: (a: Widen<T>, b: Widen<T>) => Widen<T>): Promise<Widen<T>>;
  reduce(fn: (a: T, b: T) => T): Promise<T>;
  reduce(fn: (a: never, b: never) => unknown): Promise<unknown> {
    return this.reduced('reduce', fn as (a: T, b: T) => T);
  }

  /** A copy of `zero` starts each partition, and also the merge of their results. */
  fold(zero: Widen<T>, fn: (a: Widen<T>, b: Widen<T>) => Widen<T>): Promise<Widen<T>>;
  fold(zero: T, fn: (a: T, b: T) => T): Promise<T>;
  async fold(zero: unknown, fn: (a: never, b: never) => unknown): Promise<unknown> {
    return this.aggregate(zero as never, aFunction(fn, 'fold') as never, fn as never);
  }

  /** `seqOp` adds a record to a copy of `zero`, and `combOp` merges two results. */
  async aggregate<U extends Value>(zero: U, seqOp: (sum: U, record: T) => U, combOp: (a: U, b: U) => U): Promise<U> {
    aFunction(combOp, 'aggregate');
    const start = tasks.copyOf(zero);
    return (await this.folded<U>([aFunction(seqOp, 'aggregate'), zero])).reduce((a, b) => combOp(a, b), start);
  }

  /** `aggregate`, with results merged on the executors in `depth` rounds, for when they are too large for the driver. */
  async treeAggregate<U extends Value>(
    zero: U,
    seqOp: (sum: U, record: T) => U,
    combOp: (a: U, b: U) => U,
    depth = 2,
  ): Promise<U> {
    checkPartitionCount(depth, 'The depth');
    const calls = [seqOp, combOp].map((fn) => aFunction(fn, 'treeAggregate'));
    const start = tasks.copyOf(zero);
    let sums = this.derive<[number, U]>(perPartition([this.node], tasks.aggregated(zero, seqOp), { calls }));
    return this.context.app.act(sums.node, async (action) => {
      let { partitions } = await action.layout(sums.node);
      const scale = Math.max(2, Math.ceil(partitions ** (1 / depth)));
      while (partitions > scale + Math.ceil(partitions / scale)) {
        const fewer = Math.floor(partitions / scale);
        sums = sums.map(tasks.regrouped(partitions, fewer)).reduceByKey<number, U>(combOp, fewer);
        partitions = fewer;
      }
      const results = await action.run<[number, U]>(action.adopt(sums.node), { type: 'collect' });
      return results.flat().reduce((sum, [, next]) => combOp(sum, next), start);
    });
  }

  /** `reduce`, with results merged on the executors in `depth` rounds. */
  async treeReduce(fn: (a: T, b: T) => T, depth = 2): Promise<T> {
    const merge = tasks.optionally(aFunction(fn, 'treeReduce'));
    const result = await this.map(tasks.inArray).treeAggregate<T[]>([], merge, merge, depth);
    if (result.length === 0) throw emptyCollection('treeReduce');
    return result[0];
  }

  async min(compare: Comparator<T> = compareKeys): Promise<T> {
    return this.reduced('min', tasks.lesserBy(aFunction(compare, 'min')));
  }

  async max(compare: Comparator<T> = compareKeys): Promise<T> {
    return this.reduced('max', tasks.lesserBy(tasks.reversed(aFunction(compare, 'max'))));
  }

  sum(this: RDD<number>): Promise<number> {
    return this.aggregate(0, tasks.plus, tasks.plus);
  }

  /** The count, sum, mean, extremes and spread, in one pass. */
  async stats(this: RDD<number>): Promise<tasks.Stats> {
    return tasks.statsOf(await this.aggregate(tasks.noMoments(), tasks.addToMoments, tasks.mergeMoments));
  }

  async mean(this: RDD<number>): Promise<number> {
    return (await this.stats()).mean;
  }

  async variance(this: RDD<number>): Promise<number> {
    return (await this.stats()).variance;
  }

  async stdev(this: RDD<number>): Promise<number> {
    return (await this.stats()).stdev;
  }

  /** Counts numbers between ascending edges, or in a number of even buckets from the least to the greatest. */
  async histogram(
    this: RDD<number>,
    buckets: number | readonly number[],
  ): Promise<[edges: number[], counts: number[]]> {
    const edges =
      typeof buckets === 'number'
        ? evenEdges(checkPartitionCount(buckets, 'The number of buckets'), await this.stats())
        : [...buckets];
    if (edges.length < 2 || !edges.every((edge, i) => edge >= edges[Math.max(0, i - 1)])) {
      throw badArgument("A histogram's edges", 'two or more ascending numbers', edges);
    }
    const zeros = edges.slice(1).fill(0);
    return [edges, await this.aggregate(zeros, tasks.addToBuckets(edges), (a, b) => a.map((count, i) => count + b[i]))];
  }

  private async reduced(name: string, fn: (a: T, b: T) => T): Promise<T> {
    const results = await this.folded<T>([aFunction(fn, name)]);
    if (results.length === 0) throw emptyCollection(name);
    return results.reduce((a, b) => fn(a, b));
  }

  private folded<U>(functions: unknown[]): Promise<U[]> {
    return this.context.app.act(this.node, async (action) =>
      (await action.run<U>(this.node, { type: 'fold', functions: action.capture(functions) })).flat(),
    );
  }
}

function evenEdges(buckets: number, { count, min, max }: tasks.Stats): number[] {
  if (count === 0) throw emptyCollection('histogram');
  if (!Number.isFinite(max - min)) throw badArgument('The range of the numbers in a histogram', 'finite', [min, max]);
  return min === max
    ? [min, max]
    : [...Array.from({ length: buckets }, (_, i) => min + (i * (max - min)) / buckets), max];
}
