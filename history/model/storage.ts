/** The cache. Each executor's blocks are the one record of it, and all sums are worked out from them. */
import type { storageEvents } from '../events/application.ts';
import { isStored } from '../events/fields.ts';
import type { Application, Executor, Handlers } from './application.ts';
import { activeExecutor } from './executors.ts';

export const storageHandlers: Handlers<typeof storageEvents> = {
  BlockUpdated(app, { 'Block Updated Info': update }) {
    const { 'Block ID': name, 'Storage Level': level } = update;
    const blocks = activeExecutor(app, update['Block Manager ID']['Executor ID'])?.blocks;
    if (!/^(rdd|broadcast)_/.test(name)) return;
    const [memory, disk] = [level.memory ? update['Memory Size'] : 0, level.disk ? update['Disk Size'] : 0];
    if (isStored(level)) blocks?.set(name, { memory, disk, offHeap: level.offHeap });
    else blocks?.delete(name);
  },

  UnpersistRDD({ outline }, { 'RDD ID': id }) {
    outline.persisted.delete(id);
    for (const { blocks, removed } of outline.executors.values())
      for (const name of removed ? [] : blocks.keys()) if (name.startsWith(`rdd_${id}_`)) blocks.delete(name);
  },
};

export interface Usage {
  blocks: number;
  memory: number;
  offHeap: number;
  disk: number;
}

/** What an executor's blocks take, of those whose names begin with `prefix`. */
export function usageOf(executor: Executor, prefix = ''): Usage {
  const usage = { blocks: 0, memory: 0, offHeap: 0, disk: 0 };
  for (const [name, { memory, disk, offHeap }] of executor.blocks) {
    if (!name.startsWith(prefix)) continue;
    usage.blocks++;
    usage.memory += memory;
    usage.disk += disk;
    if (offHeap) usage.offHeap += memory;
  }
  return usage;
}

export interface CachedPartition {
  name: string;
  index: number;
  memory: number;
  disk: number;
  holders: Executor[];
}

/** By RDD id, the partitions that living executors hold, in order. */
export function cachedPartitions(app: Application): Map<number, CachedPartition[]> {
  const byName = new Map<string, CachedPartition>();
  const byRdd = new Map<number, CachedPartition[]>([...app.outline.persisted.keys()].map((id) => [id, []]));
  for (const executor of app.outline.executors.values()) {
    for (const [name, { memory, disk }] of executor.removed ? [] : executor.blocks) {
      const [kind, rdd, index] = name.split('_');
      if (kind !== 'rdd') continue;
      let partition = byName.get(name);
      if (!partition) {
        byName.set(name, (partition = { name, index: Number(index), memory: 0, disk: 0, holders: [] }));
        byRdd.get(Number(rdd))?.push(partition);
      }
      partition.memory += memory;
      partition.disk += disk;
      partition.holders.push(executor);
    }
  }
  for (const partitions of byRdd.values()) partitions.sort((a, b) => a.index - b.index);
  return byRdd;
}
