/** RDDs that bring records together by key. A parent that is partitioned as wanted already is not shuffled. */
import { checkPartitionCount, HashPartitioner, Partitioner } from '../../../core/keys/partitioner.ts';
import type { Operation } from '../../../core/plan.ts';
import type { Action } from '../../jobs/action.ts';
import { badArgument } from '../arguments.ts';
import type { Definition, Layout, RddNode } from '../lineage.ts';
import { RangePartitioner } from './range-partitioner.ts';

/** A number of partitions to hash keys into, or a partitioner. */
export type Partitioning<K = never> = number | Partitioner<K>;

/** Picks the partitioner once the parents' layouts are known. */
export type Choice = (action: Action, parents: RddNode[]) => Partitioner<never> | Promise<Partitioner<never>>;

/** Spark's rule: the largest parent's partitioner, unless it is far smaller than the data; otherwise a hash. */
const bySparksRule: Choice = ({ app }, parents) => {
  const layouts = parents.map(({ layout }) => layout).sort((a, b) => b.partitions - a.partitions);
  const most = layouts[0].partitions;
  const wanted = app.settings.get('spark.default.parallelism') ?? most;
  const { partitioner, partitions = 0 } = layouts.find((layout) => layout.partitioner && layout.partitions > 0) ?? {};
  return partitioner && (most < 10 * partitions || wanted <= partitions) ? partitioner : new HashPartitioner(wanted);
};

/** The default of `distinct` and the subtractions, whose result is no larger than their first parent. */
export const likeTheLeft: Choice = (_action, [{ layout }]) =>
  layout.partitioner ?? new HashPartitioner(layout.partitions);

export function choose(given: Partitioning | undefined, otherwise = bySparksRule): Choice {
  if (given === undefined) return otherwise;
  if (given instanceof RangePartitioner) return (action) => given.ranges.find(action);
  const partitioner = typeof given === 'number' ? new HashPartitioner(checkPartitionCount(given)) : given;
  if (!(partitioner instanceof Partitioner))
    throw badArgument('The partitioning', 'a number or an instance of Partitioner', given);
  checkPartitionCount(partitioner.numPartitions, "A partitioner's numPartitions");
  return () => partitioner;
}

export const byKey = (parents: RddNode[], choice: Choice, operation: Operation, functions?: unknown[]): Definition => ({
  kind: parents.length === 1 ? 'ShuffledRDD' : 'CoGroupedRDD',
  parents,
  functions,
  async lay(action): Promise<Layout> {
    const partitioner = await choice(action, parents);
    const dependencies = parents.map((parent) =>
      parent.layout.partitioner?.equals(partitioner)
        ? parent
        : action.app.shuffle(parent, partitioner, operation.op === 'combine'),
    );
    return { partitions: partitioner.numPartitions, partitioner, operation, dependencies };
  },
});

export const scattered = (parent: RddNode, partitions: number): Definition => ({
  kind: 'ShuffledRDD',
  parents: [parent],
  lay: ({ app }) => ({
    partitions,
    operation: { op: 'concat' },
    dependencies: [app.shuffle(parent, { scatterTo: partitions })],
  }),
});
