/** The package's API. Each export is described in docs/, and is a promise to keep it. */
export type { Stats } from '../core/algorithms/statistics.ts';
export { HashPartitioner, Partitioner } from '../core/keys/partitioner.ts';
export {
  AccumulatorV2,
  CollectionAccumulator,
  DoubleAccumulator,
  LongAccumulator,
} from '../core/shared/accumulators.ts';
export { Broadcast } from '../core/shared/broadcast.ts';
export { SparkFiles } from '../core/shared/spark-files.ts';
export { TaskContext } from '../core/shared/task-context.ts';
export { StorageLevel } from '../core/storage-level.ts';
export { SpindleError } from '../protocol/errors.ts';
export { SparkConf } from './conf.ts';
export { SparkContext } from './context.ts';
export type { SparkContextOptions } from './context-options.ts';
export { RDD } from './rdd/api/rdd.ts';
export { RangePartitioner } from './rdd/nodes/range-partitioner.ts';
