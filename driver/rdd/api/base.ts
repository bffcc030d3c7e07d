import { inspect, isDeepStrictEqual } from 'node:util';
import type { Partitioner } from '../../../core/keys/partitioner.ts';
import { StorageLevel } from '../../../core/storage-level.ts';
import { SpindleError } from '../../../protocol/errors.ts';
import { displayPath } from '../../../storage/file-system.ts';
import { DRIVER_ONLY } from '../../closure/capture.ts';
import type { SparkContext } from '../../context.ts';
import { badArgument } from '../arguments.ts';
import { debugString, describeNode } from '../debug-string.ts';
import type { Definition, RddNode } from '../lineage.ts';
import type { RDD } from './rdd.ts';

/** An RDD's identity, shape and persistence. `RDD` adds the operators, a file of them at a time. */
export abstract class RddBase {
  readonly context: SparkContext;
  /** @internal */
  readonly node: RddNode;

  /** @internal */
  constructor(context: SparkContext, definition: Definition) {
    this.context = context;
    this.node = context.app.node(definition);
  }

  get id(): number {
    return this.node.id;
  }

  get name(): string | undefined {
    return this.node.name;
  }

  /** Names the RDD on the pages and in `toDebugString`. */
  setName(name: string): this {
    this.node.name = String(name);
    return this;
  }

  async getNumPartitions(): Promise<number> {
    return (await this.context.app.layOut(this.node)).partitions;
  }

  /** What has placed the keys, if anything has. */
  async partitioner(): Promise<Partitioner<unknown> | undefined> {
    return (await this.context.app.layOut(this.node)).partitioner;
  }

  /** The lineage, with an indentation for each shuffle. */
  async toDebugString(): Promise<string> {
    await this.context.app.layOut(this.node);
    return debugString(this.node, this.context.app.blocks);
  }

  /** Keeps each partition in memory once it has been computed. */
  cache(): this {
    return this.persist();
  }

  /** Keeps each partition, where `level` says, once it has been computed. */
  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    if (typeof level?.useMemory !== 'boolean') throw badArgument('The storage level', 'one of StorageLevel', level);
    const { node } = this;
    if (node.level && !isDeepStrictEqual(node.level, level)) {
      throw new SpindleError(
        'BAD_ARGUMENT',
        `RDD ${node.id} has another storage level already. Call unpersist() first.`,
      );
    }
    if (!node.level && (level.useMemory || level.useDisk)) this.context.app.persist(node, level);
    return this;
  }

  unpersist(): this {
    if (this.node.level) this.context.app.unpersist(this.node);
    return this;
  }

  getStorageLevel(): StorageLevel {
    return this.node.level ?? StorageLevel.NONE;
  }

  /** Saves the RDD after the next action that uses it, and then forgets its lineage. Cache it to compute it only once. */
  checkpoint(): void {
    const { checkpoints } = this.context.app;
    if (checkpoints.folder === undefined) {
      throw new SpindleError(
        'NO_CHECKPOINT_DIR',
        'There is no checkpoint folder. Call sc.setCheckpointDir(path) first.',
      );
    }
    checkpoints.want(this.node);
  }

  isCheckpointed(): boolean {
    return this.node.checkpoint?.state === 'written';
  }

  getCheckpointFile(): string | undefined {
    const { checkpoint } = this.node;
    return checkpoint?.state === 'written' ? displayPath(checkpoint.folder) : undefined;
  }

  toString(): string {
    return describeNode(this.node);
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString();
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'can be used only on the driver, not inside the function of another RDD. Join the two, or collect and broadcast the smaller';
  }

  /** @internal */
  derive<U>(definition: Definition): RDD<U> {
    return new (this.constructor as typeof RDD<U>)(this.context, definition);
  }

  /** @internal */
  nodeOf(other: RddBase): RddNode {
    return nodeIn(this.context, other);
  }
}

/** @internal */
export function nodeIn(context: SparkContext, rdd: RddBase): RddNode {
  if (!(rdd instanceof RddBase)) throw badArgument('The other side', 'an RDD', rdd);
  if (rdd.context !== context) throw new SpindleError('BAD_ARGUMENT', `${rdd} belongs to another SparkContext.`);
  return rdd.node;
}
