/**
 * What the RDD API runs inside tasks. It is an entry of the build, so that it has a small file of its own: a task
 * thread that loads one of these functions does not load the driver with it.
 */
export * from '../../core/algorithms/copy.ts';
export * from '../../core/algorithms/partitions.ts';
export * from '../../core/algorithms/records.ts';
export * from '../../core/algorithms/sampling.ts';
export * from '../../core/algorithms/statistics.ts';
export * from '../../storage/formats/writable-types.ts';
