/** What the driver tells an executor to compute. */
import type { Address } from '../protocol/listen.ts';
import type { Snapshot } from './closure/snapshot.ts';
import type { TaskIdentity } from './shared/task-context.ts';
import type { StorageLevel } from './storage-level.ts';

/** Operators that work on one record at a time. A run of them becomes one generated loop. */
export type StepKind = 'map' | 'filter' | 'flatMap' | 'keyBy' | 'mapValues' | 'flatMapValues' | 'keys' | 'values';

export type JoinKind = 'inner' | 'left' | 'right' | 'full';

/** How to compute a partition of one RDD. Comments give the node's `functions`, then its per-partition `data`. */
export type Operation =
  /** Data: frames. */
  | { op: 'records' }
  /** Data: RangeSlice. */
  | { op: 'range' }
  /** Data: FileSplit. */
  | { op: 'text'; encoding?: string }
  | { op: 'objects' | 'sequence' }
  /** Data: FileSplit[], each a whole file. */
  | { op: 'whole-files'; as: 'text' | 'bytes'; encoding?: string }
  /** Functions: [fn]. */
  | { op: 'step'; step: StepKind }
  /** Functions: [fn(index, data, ...iterables)], with an iterable for each input. */
  | { op: 'partitions' }
  /** Functions: [fn]. */
  | { op: 'map-async'; concurrency: number }
  | { op: 'pipe'; command: string[]; environment: Record<string, string> }
  /** The records of every input in turn. */
  | { op: 'concat' }
  | { op: 'cartesian' }
  /** Functions: Aggregator. An input from a shuffle brings combiners, and one from an RDD brings values. */
  | { op: 'combine' }
  | { op: 'group' | 'cogroup' }
  | { op: 'join'; kind: JoinKind }
  /** Functions: [compare?]. */
  | { op: 'sort'; ascending: boolean };

/** createCombiner (the value itself if absent), mergeValue, mergeCombiners. */
export type Aggregator<V = unknown, C = unknown> = [
  create: ((value: V) => C) | undefined,
  add: (combiner: C, value: V) => C,
  merge: (a: C, b: C) => C,
];

export interface RangeSlice {
  start: number;
  step: number;
  count: number;
}

export type Input = { rdd: number } | { shuffle: number };

export interface PlanNode {
  operation: Operation;
  inputs: Input[];
  functions: Snapshot;
  level?: StorageLevel;
}

export type OutputFormat =
  { type: 'text'; gzip: boolean } | { type: 'objects' } | { type: 'sequence'; keyType: string; valueType: string };

/** What a stage does with its last RDD's records. */
export type Ending =
  /** `partitioner` is a Partitioner, and `aggregator` an Aggregator for map-side combine. */
  | { type: 'shuffle'; shuffle: number; partitioner: Snapshot; aggregator: Snapshot }
  /** Places records, not pairs, evenly. */
  | { type: 'scatter'; shuffle: number; partitions: number }
  | { type: 'collect'; limit?: number }
  | { type: 'count' }
  /** Functions: [fn, zero?]. Gives one record, or none for an empty partition with no zero. */
  | { type: 'fold'; functions: Snapshot }
  /** Writes one file under `folder`, and gives its name as the one record. */
  | { type: 'save'; folder: string; format: OutputFormat };

/** Where a map task's output is. */
export interface MapOutputAddress {
  name: string;
  /** The shuffle service of the folder that holds it. Undefined in local mode. */
  server: Address | undefined;
}

/** Sent once to each executor for each attempt at a stage. */
export interface StagePlan {
  /** By RDD id. */
  nodes: Map<number, PlanNode>;
  last: number;
  ending: Ending;
  /** By shuffle id, then by map partition. A gap is an output that is lost. */
  shuffles: Map<number, (MapOutputAddress | undefined)[]>;
  /** The application's classes by token, for records that are instances of them. */
  classes: Map<string, Snapshot>;
}

/** Widens a read of a shuffle to the reduce partitions up to `end`, or narrows it to some map outputs. Both ends are exclusive. */
export interface ShuffleRange {
  end?: number;
  maps?: [from: number, to: number];
}

/** What is particular to one partition of one RDD. */
export interface PartitionFacts {
  data?: unknown;
  /** Where the node does not read the same partition of each input: the input and partition of each thing it reads. */
  reads?: [input: number, partition: number, range?: ShuffleRange][];
  /** Executors that had the partition cached when the task was launched. */
  holders?: Address[];
}

export interface TaskSpec extends TaskIdentity {
  /** Names the StagePlan. */
  stageKey: string;
  /** By block id, for the partitions that have any. */
  facts: Map<string, PartitionFacts>;
}
