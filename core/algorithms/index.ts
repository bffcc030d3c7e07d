/**
 * What the RDD API runs inside tasks. It is an entry of the build, so that it has a small file of its own: a task
 * thread that loads one of these functions does not load the driver with it.
 */
export * from './copy.ts';
export * from './partitions.ts';
export * from './records.ts';
export * from './sampling.ts';
export * from './statistics.ts';
export * from './writable-types.ts';
