/** Where `persist` keeps an RDD's partitions. */
export interface StorageLevel {
  readonly useDisk: boolean;
  readonly useMemory: boolean;
  readonly useOffHeap: boolean;
  /** Every level keeps encoded records. Those that Spark calls serialized are compressed too. */
  readonly deserialized: boolean;
  readonly replication: number;
}

const level = (where: string, replication = 1): StorageLevel =>
  Object.freeze({
    useDisk: where.includes('disk'),
    useMemory: where.includes('memory'),
    useOffHeap: where.includes('off-heap'),
    deserialized: where.includes('plain'),
    replication,
  });

export const StorageLevel = Object.freeze({
  NONE: level(''),
  DISK_ONLY: level('disk'),
  DISK_ONLY_2: level('disk', 2),
  DISK_ONLY_3: level('disk', 3),
  MEMORY_ONLY: level('plain memory'),
  MEMORY_ONLY_2: level('plain memory', 2),
  MEMORY_ONLY_SER: level('memory'),
  MEMORY_ONLY_SER_2: level('memory', 2),
  MEMORY_AND_DISK: level('plain memory disk'),
  MEMORY_AND_DISK_2: level('plain memory disk', 2),
  MEMORY_AND_DISK_SER: level('memory disk'),
  MEMORY_AND_DISK_SER_2: level('memory disk', 2),
  OFF_HEAP: level('off-heap memory disk'),
});

/** Spark's name for a cached partition. */
export const blockId = (rdd: number, partition: number): string => `rdd_${rdd}_${partition}`;

export const rddOfBlock = (block: string): number => Number(block.split('_')[1]);
