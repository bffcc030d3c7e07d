import type { ExecutorInfo, StageGraph } from './model.ts';

export interface MapOutput {
  name: string;
  executor: ExecutorInfo;
  /** Bytes for each reduce partition. */
  sizes: Float64Array;
}

/** Where each map task's output is. A shuffle that is complete here is never run again. */
export class MapOutputs {
  private readonly shuffles = new Map<number, Map<number, MapOutput>>();

  of(shuffle: number): ReadonlyMap<number, MapOutput> {
    return this.shuffles.get(shuffle) ?? new Map();
  }

  isComplete({ shuffle, partitions }: StageGraph): boolean {
    return shuffle !== undefined && (this.shuffles.get(shuffle)?.size ?? 0) === partitions;
  }

  /** False if the partition has an output already. The first one stays, since tasks may be reading it. */
  add(shuffle: number, partition: number, output: MapOutput): boolean {
    const outputs = this.shuffles.get(shuffle) ?? new Map<number, MapOutput>();
    if (outputs.has(partition)) return false;
    this.shuffles.set(shuffle, outputs.set(partition, output));
    return true;
  }

  lose(isLost: (output: MapOutput) => boolean): void {
    for (const outputs of this.shuffles.values()) {
      for (const [partition, output] of outputs) if (isLost(output)) outputs.delete(partition);
    }
  }

  /** Whether any output would be lost with the executor. */
  diesWith(executorId: string): boolean {
    const dies = ({ executor }: MapOutput) => executor.id === executorId && executor.servesOwnShuffle;
    return [...this.shuffles.values()].some((outputs) => [...outputs.values()].some(dies));
  }

  forget(shuffle: number): void {
    this.shuffles.delete(shuffle);
  }
}
