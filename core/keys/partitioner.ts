import { SpindleError } from '../../protocol/errors.ts';
import { type Comparator, compareKeys, keysEqual } from './compare.ts';
import { hashKey } from './hash.ts';

/** Decides which partition holds each key. Extend it to place keys yourself. */
export abstract class Partitioner<K = unknown> {
  abstract readonly numPartitions: number;

  /** A whole number from 0 to `numPartitions - 1`. It must depend on the key alone. */
  abstract getPartition(key: K): number;

  /** RDDs with equal partitioners are joined without a shuffle. By default, a partitioner equals only itself. */
  equals(other: Partitioner<never>): boolean {
    return this === other;
  }
}

export function checkPartitionCount(count: number, what = 'The number of partitions'): number {
  if (Number.isInteger(count) && count > 0) return count;
  throw new SpindleError('BAD_ARGUMENT', `${what} must be a whole number of 1 or more, but is ${String(count)}.`);
}

/** Places strings and 32-bit integers where Spark's HashPartitioner does. */
export class HashPartitioner extends Partitioner {
  readonly numPartitions: number;

  constructor(numPartitions: number) {
    super();
    this.numPartitions = numPartitions === 0 ? 0 : checkPartitionCount(numPartitions);
  }

  getPartition(key: unknown): number {
    const remainder = hashKey(key) % this.numPartitions;
    return remainder < 0 ? remainder + this.numPartitions : remainder | 0;
  }

  override equals(other: Partitioner<never>): boolean {
    return other instanceof HashPartitioner && other.numPartitions === this.numPartitions;
  }
}

/** Places keys by range. `bounds` ascend, and each is the greatest key of its partition. */
export class BoundedPartitioner<K = unknown> extends Partitioner<K> {
  readonly numPartitions: number;

  constructor(
    readonly bounds: readonly K[],
    readonly ascending = true,
    readonly compare: Comparator<K> = compareKeys,
  ) {
    super();
    this.numPartitions = bounds.length + 1;
  }

  getPartition(key: K): number {
    let low = 0;
    for (let high = this.bounds.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.compare(key, this.bounds[middle]) > 0) low = middle + 1;
      else high = middle;
    }
    return this.ascending ? low : this.bounds.length - low;
  }

  override equals(other: Partitioner<never>): boolean {
    return (
      other instanceof BoundedPartitioner &&
      other.ascending === this.ascending &&
      other.compare === this.compare &&
      keysEqual(other.bounds, this.bounds)
    );
  }
}
