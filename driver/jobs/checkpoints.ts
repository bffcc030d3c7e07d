import { childPath, fileSystemOf, nameOf } from '../../storage/file-system.ts';
import { ancestorsFirst } from '../graph-order.ts';
import type { RddNode } from '../rdd/lineage.ts';
import type { Action } from './action.ts';

/** Writes the checkpoints that were asked for, each after the first action that uses its RDD. */
export class Checkpoints {
  /** Qualified, and this application's own. */
  folder: string | undefined;
  private wanted = 0;

  want(node: RddNode): void {
    if (node.checkpoint) return;
    node.checkpoint = { state: 'wanted' };
    this.wanted += 1;
  }

  /** As in Spark, only the nearest marked RDDs are written: their checkpoints cut off those behind them. */
  async writeAfter(action: Action, last: RddNode): Promise<void> {
    if (this.wanted === 0) return;
    for (const node of ancestorsFirst(last, (each) => (each.checkpoint ? [] : each.definition.parents))) {
      if (node.checkpoint?.state === 'wanted') node.checkpoint = { state: 'writing', done: this.write(action, node) };
      if (node.checkpoint?.state === 'writing') await node.checkpoint.done;
    }
  }

  private async write(action: Action, node: RddNode): Promise<void> {
    const folder = childPath(this.folder as string, `rdd-${node.id}`);
    try {
      await action.save(node, folder, { type: 'objects' });
      const files = (await fileSystemOf(folder, action.app.settings).list(folder)).filter(({ path }) =>
        nameOf(path).startsWith('part-'),
      );
      const splits = new Map(
        files.map(({ path, size }) => [
          Number(nameOf(path).slice('part-'.length)),
          { path, start: 0, length: size, hosts: [] },
        ]),
      );
      const { partitions, partitioner } = node.layout;
      node.replace('ReliableCheckpointRDD', {
        partitions,
        partitioner,
        operation: { op: 'objects' },
        dependencies: [],
        data: (partition) => splits.get(partition),
      });
    } catch (error) {
      node.checkpoint = { state: 'wanted' };
      throw error;
    }
    node.checkpoint = { state: 'written', folder };
    this.wanted -= 1;
  }
}
