import type { BlockStatus } from '../../core/messages.ts';
import { rddOfBlock } from '../../core/storage-level.ts';

/** Which executors hold which cached partitions, as they last reported. */
export class CachedBlocks {
  /** By RDD, block and executor. */
  private readonly rdds = new Map<number, Map<string, Map<string, BlockStatus>>>();

  update(executorId: string, block: string, status: BlockStatus | undefined): void {
    const rdd = rddOfBlock(block);
    const blocks = this.rdds.get(rdd) ?? new Map<string, Map<string, BlockStatus>>();
    const holders = blocks.get(block) ?? new Map<string, BlockStatus>();
    if (status) holders.set(executorId, status);
    else holders.delete(executorId);
    if (holders.size > 0) blocks.set(block, holders);
    else blocks.delete(block);
    if (blocks.size > 0) this.rdds.set(rdd, blocks);
    else this.rdds.delete(rdd);
  }

  holders(rdd: number, block: string): string[] {
    return [...(this.rdds.get(rdd)?.get(block)?.keys() ?? [])];
  }

  /** How many of the RDD's partitions are cached somewhere. */
  count(rdd: number): number {
    return this.rdds.get(rdd)?.size ?? 0;
  }

  /** Bytes over all copies. */
  sizes(rdd: number): { memorySize: number; diskSize: number } {
    const copies = [...(this.rdds.get(rdd)?.values() ?? [])].flatMap((holders) => [...holders.values()]);
    return {
      memorySize: copies.reduce((total, { memorySize }) => total + memorySize, 0),
      diskSize: copies.reduce((total, { diskSize }) => total + diskSize, 0),
    };
  }

  heldBy(executorId: string): string[] {
    return [...this.rdds.values()].flatMap((blocks) =>
      [...blocks].filter(([, holders]) => holders.has(executorId)).map(([block]) => block),
    );
  }

  forget(rdd: number): void {
    this.rdds.delete(rdd);
  }
}
