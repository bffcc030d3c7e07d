/** RDDs whose partitions are made from their parents' with no shuffle. */

import type { Operation, StepKind } from '../../../core/plan.ts';
import { SpindleError } from '../../../protocol/errors.ts';
import type { Definition, Layout, RddNode } from '../lineage.ts';
import { numbered, type PartitionFunction } from '../task-code.ts';
import { sliceStart } from './sources.ts';

const KEEP_THEIR_KEYS: StepKind[] = ['filter', 'mapValues', 'flatMapValues'];

const like = (parent: RddNode, operation: Operation, keepsPartitioner = false): Layout => ({
  partitions: parent.layout.partitions,
  partitioner: keepsPartitioner ? parent.layout.partitioner : undefined,
  operation,
  dependencies: [parent],
});

export const oneToOne = (
  parent: RddNode,
  operation: Operation,
  functions?: unknown[],
  keepsPartitioner = false,
): Definition => ({
  kind: operation.op === 'pipe' ? 'PipedRDD' : 'MapPartitionsRDD',
  parents: [parent],
  functions,
  lay: () => like(parent, operation, keepsPartitioner),
});

export const step = (parent: RddNode, kind: StepKind, fn?: unknown): Definition =>
  oneToOne(parent, { op: 'step', step: kind }, fn ? [fn] : undefined, KEEP_THEIR_KEYS.includes(kind));

export interface PartitionOptions {
  /** The user's functions that `fn` calls. Capturing them first makes errors start from them. */
  calls?: unknown[];
  keepsPartitioner?: boolean;
  data?(partition: number): unknown;
}

/** Runs `fn` over the partitions of the parents that have the same index. */
export function perPartition(
  parents: RddNode[],
  fn: PartitionFunction,
  { calls = [], keepsPartitioner, data }: PartitionOptions = {},
): Definition {
  return {
    kind: parents.length === 1 ? 'MapPartitionsRDD' : `ZippedPartitionsRDD${parents.length}`,
    parents,
    functions: [fn, ...calls],
    lay(_action, node) {
      const counts = parents.map(({ layout }) => layout.partitions);
      if (counts.some((count) => count !== counts[0])) {
        throw new SpindleError(
          'BAD_ARGUMENT',
          `${node.site} needs RDDs with the same number of partitions, but they have ${counts.join(' and ')}.`,
        );
      }
      return { ...like(parents[0], { op: 'partitions' }, keepsPartitioner), dependencies: parents, data };
    },
  };
}

/** It takes a job to count every partition but the last. */
export const indexed = (parent: RddNode): Definition => ({
  kind: 'ZippedWithIndexRDD',
  parents: [parent],
  functions: [numbered],
  async lay(action, { site }) {
    const partitions = [...Array(Math.max(0, parent.layout.partitions - 1)).keys()];
    const starts = [0];
    const counts =
      partitions.length > 0 ? await action.run<number>(parent, { type: 'count' }, { partitions, site }) : [];
    for (const [count] of counts) starts.push(starts[starts.length - 1] + count);
    return { ...like(parent, { op: 'partitions' }), data: (partition) => [starts[partition], 1] };
  },
});

/** Parents with one partitioner keep it, and their partitions are joined. Otherwise their partitions follow each other. */
export const union = (all: RddNode[]): Definition => ({
  kind: 'UnionRDD',
  parents: all,
  lay(): Layout {
    const dependencies = all.filter(({ layout }) => layout.partitions > 0);
    const operation = { op: 'concat' } as const;
    const partitioner = dependencies[0]?.layout.partitioner;
    if (partitioner && dependencies.every(({ layout }) => layout.partitioner?.equals(partitioner))) {
      return { partitions: partitioner.numPartitions, partitioner, operation, dependencies };
    }
    const sources = dependencies.flatMap(({ layout }, input) =>
      Array.from({ length: layout.partitions }, (_, i): [number, number] => [input, i]),
    );
    return { partitions: sources.length, operation, dependencies, reads: (partition) => [sources[partition]] };
  },
});

export const coalesced = (parent: RddNode, most: number): Definition => ({
  kind: 'CoalescedRDD',
  parents: [parent],
  lay() {
    const partitions = Math.min(most, parent.layout.partitions);
    const start = (index: number) => sliceStart(index, parent.layout.partitions, partitions);
    const reads: Layout['reads'] = (index) =>
      Array.from({ length: start(index + 1) - start(index) }, (_, i) => [0, start(index) + i]);
    return { partitions, operation: { op: 'concat' }, dependencies: [parent], reads };
  },
});

export const cartesian = (left: RddNode, right: RddNode): Definition => ({
  kind: 'CartesianRDD',
  parents: [left, right],
  lay() {
    const width = right.layout.partitions;
    const reads: Layout['reads'] = (index) => [
      [0, Math.floor(index / width)],
      [1, index % width],
    ];
    return {
      partitions: left.layout.partitions * width,
      operation: { op: 'cartesian' },
      dependencies: [left, right],
      reads,
    };
  },
});
