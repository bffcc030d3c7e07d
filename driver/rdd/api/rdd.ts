import type { OutputFormat } from '../../../core/plan.ts';
import { SpindleError } from '../../../protocol/errors.ts';
import { qualify } from '../../../storage/file-system.ts';
import { WRITABLES, type WritableType } from '../../../storage/formats/writables.ts';
import type { Action } from '../../jobs/action.ts';
import { workingDirectory } from '../../process/launch.ts';
import { aFunction, aPath, badArgument } from '../arguments.ts';
import type { RddNode } from '../lineage.ts';
import { perPartition } from '../nodes/narrow.ts';
import * as tasks from '../task-code.ts';
import { Aggregating } from './aggregating.ts';
import type { Pair } from './types.ts';

export interface SequenceFileTypes {
  keyType?: WritableType;
  valueType?: WritableType;
}

/**
 * A lazy, partitioned collection of records. Transformations give new RDDs at once, and actions run jobs and give
 * promises. This last layer has the actions that are run for their effects.
 */
export class RDD<T> extends Aggregating<T> {
  /** Calls `fn` on the executors. If it is async, each call is awaited. A task that is retried calls it again. */
  async foreach(fn: (record: T) => unknown): Promise<void> {
    await this.derive(
      perPartition([this.node], tasks.forEachRecord(fn), { calls: [aFunction(fn, 'foreach')] }),
    ).count();
  }

  /** Calls `fn` once for each partition: the place to open a connection. It may be async. */
  async foreachPartition(fn: (records: IterableIterator<T>) => unknown): Promise<void> {
    await this.derive(
      perPartition([this.node], tasks.forEachPartition(fn), { calls: [aFunction(fn, 'foreachPartition')] }),
    ).count();
  }

  /** Writes a new folder with a file of lines for each partition. */
  async saveAsTextFile(path: string, options: { compression?: 'gzip' | 'none' } = {}): Promise<void> {
    const compression = typeof options === 'object' ? (options.compression ?? 'none') : undefined;
    if (compression !== 'gzip' && compression !== 'none')
      throw badArgument("saveAsTextFile's options", "like { compression: 'gzip' }", options);
    return this.save(path, async () => ({ type: 'text', gzip: compression === 'gzip' }));
  }

  /** Writes the records with their types, for `sc.objectFile`. */
  saveAsObjectFile(path: string): Promise<void> {
    return this.save(path, async () => ({ type: 'objects' }));
  }

  /** Writes Hadoop SequenceFiles. Unless both types are given, an extra job finds the narrowest that hold every pair. */
  async saveAsSequenceFile(
    this: RDD<Pair<unknown, unknown>>,
    path: string,
    types: SequenceFileTypes = {},
  ): Promise<void> {
    const unknown = [types.keyType, types.valueType].find(
      (type) => type !== undefined && !Object.hasOwn(WRITABLES, type),
    );
    if (unknown) throw badArgument("A SequenceFile's type", `one of ${Object.keys(WRITABLES).join(', ')}`, unknown);
    return this.save(path, (action) => sequenceFormat(action, this.node, types));
  }

  private async save(path: string, format: (action: Action) => Promise<OutputFormat>): Promise<void> {
    const { app } = this.context;
    const folder = qualify(aPath(path, 'a save'), workingDirectory(), app.settings);
    return app.act(this.node, async (action) => action.save(this.node, folder, await format(action)));
  }
}

async function sequenceFormat(action: Action, node: RddNode, given: SequenceFileTypes): Promise<OutputFormat> {
  let bits: tasks.TypeBits = [-1, -1];
  if (!given.keyType || !given.valueType) {
    const found = await action.run<tasks.TypeBits>(node, {
      type: 'fold',
      functions: action.capture([tasks.narrowTypes, bits]),
    });
    bits = found.flat().reduce(tasks.mergeTypes, bits);
  }
  const [keyType, valueType] = [
    given.keyType ?? tasks.narrowestType(bits[0]),
    given.valueType ?? tasks.narrowestType(bits[1]),
  ];
  if (keyType && valueType) return { type: 'sequence', keyType, valueType };
  throw new SpindleError(
    'BAD_RECORD',
    `The ${keyType ? 'values' : 'keys'} of a SequenceFile must be all strings, all numbers, all booleans, all bytes or all null. Convert them, or use saveAsObjectFile.`,
  );
}
