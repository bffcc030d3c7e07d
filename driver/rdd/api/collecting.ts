import { type Comparator, compareKeys } from '../../../core/keys/compare.ts';
import { KeyTable } from '../../../core/keys/key-table.ts';
import { SpindleError } from '../../../protocol/errors.ts';
import { Action } from '../../jobs/action.ts';
import { aCount, aFunction } from '../arguments.ts';
import type { RddNode } from '../lineage.ts';
import { perPartition } from '../nodes/narrow.ts';
import * as tasks from '../task-code.ts';
import { Keyed } from './keyed.ts';
import type { RDD } from './rdd.ts';
import type { Pair, Value } from './types.ts';

/** How many times more partitions `take` may scan than it has so far. */
const SCALE_UP = 4;

/** @internal */
export const emptyCollection = (action: string): SpindleError =>
  new SpindleError('EMPTY_COLLECTION', `${action} has no answer for an empty RDD. Check with isEmpty() first.`);

function concatenated<T>(parts: T[][]): T[] {
  const [all = []] = parts;
  for (const part of parts.slice(1)) for (const record of part) all.push(record);
  return all;
}

async function firstRecords<T>(action: Action, node: RddNode, count: number): Promise<T[]> {
  const total = (await action.layout(node)).partitions;
  let records: T[] = [];
  for (let scanned = 0; records.length < count && scanned < total; ) {
    const limit = count - records.length;
    const likely = Math.ceil((1.5 * limit * scanned) / records.length) || 1;
    const width = Math.min(total - scanned, likely, Math.max(1, SCALE_UP * scanned));
    const partitions = Array.from({ length: width }, (_, i) => scanned + i);
    records = concatenated([records, ...(await action.run<T>(node, { type: 'collect', limit }, { partitions }))]);
    scanned += width;
  }
  return records.slice(0, count);
}

/** Actions that bring records to the driver. */
export abstract class Collecting<T> extends Keyed<T> {
  /** Every record, in order. They must fit in `spark.driver.maxResultSize`. */
  collect(): Promise<T[]> {
    return this.context.app.act(this.node, async (action) =>
      concatenated(await action.run<T>(this.node, { type: 'collect' })),
    );
  }

  /** A key that occurs twice keeps its last value. */
  async collectAsMap<K, V>(this: RDD<Pair<K, V>>): Promise<Map<K, V>> {
    const pairs = await this.mapValues<K, V, V & Value>(tasks.earlier as never).collect();
    const objects = new KeyTable();
    return new Map(
      pairs.map(([key, value]) => [typeof key === 'object' ? (objects.keys[objects.add(key)] as K) : key, value]),
    );
  }

  /** The records for `for await`, with one partition in the driver's memory at a time. */
  toLocalIterator(): AsyncGenerator<T, void> {
    const { node, context } = this;
    const action = new Action(context.app, node);
    return (async function* () {
      const { partitions } = await context.app.carryOn(action, undefined, () => action.layout(node));
      for (let partition = 0; partition < partitions; partition++) {
        action.forgetResults();
        yield* (
          await context.app.carryOn(action, node, () =>
            action.run<T>(node, { type: 'collect' }, { partitions: [partition] }),
          )
        )[0];
      }
    })();
  }

  /** The first `count` records. It scans one partition, and more only if it must. */
  async take(count: number): Promise<T[]> {
    aCount(count, 'The number to take');
    return this.context.app.act(this.node, (action) => firstRecords<T>(action, this.node, count));
  }

  async first(): Promise<T> {
    const records = await this.take(1);
    if (records.length === 0) throw emptyCollection('first');
    return records[0];
  }

  async isEmpty(): Promise<boolean> {
    return (await this.map(tasks.one).take(1)).length === 0;
  }

  /** `count` records at random, in random order. Without replacement there are fewer if the RDD has fewer. */
  async takeSample(withReplacement: boolean, count: number, seed = tasks.randomSeed()): Promise<T[]> {
    aCount(count, 'The size of the sample');
    const wanted: [position: number, label: number][][] = [];
    const picker = this.derive(
      perPartition([this.node], tasks.atPositions, { data: (partition) => wanted[partition] }),
    ).node;
    return this.context.app.act(picker, async (action) => {
      const counts = (await action.run<number>(this.node, { type: 'count' })).flat();
      const drawn = tasks.drawPositions(counts.reduce(tasks.plus, 0), count, withReplacement, seed);
      let [partition, start] = [0, 0];
      for (const [label, position] of [...drawn.entries()].sort((a, b) => a[1] - b[1])) {
        while (position >= start + counts[partition]) start += counts[partition++];
        wanted[partition] ??= [];
        wanted[partition].push([position - start, label]);
      }
      const found = await action.run<[number, T]>(
        picker,
        { type: 'collect' },
        { partitions: Object.keys(wanted).map(Number) },
      );
      return concatenated(found)
        .sort((a, b) => a[0] - b[0])
        .map(([, record]) => record);
    });
  }

  /** The `count` least records, in order. */
  async takeOrdered(count: number, compare: Comparator<T> = compareKeys): Promise<T[]> {
    if (aCount(count, 'The number to take') === 0) return [];
    const calls = [aFunction(compare, 'takeOrdered')];
    const { node } = this.derive(perPartition([this.node], tasks.leastOfPartition(count, compare), { calls }));
    return this.context.app.act(node, async (action) =>
      tasks.least(concatenated(await action.run<T>(node, { type: 'collect' })), count, compare),
    );
  }

  /** The `count` greatest records, the greatest first. */
  async top(count: number, compare: Comparator<T> = compareKeys): Promise<T[]> {
    return this.takeOrdered(count, tasks.reversed(aFunction(compare, 'top')));
  }

  /** The values of one key. If the RDD has a partitioner, only that key's partition is read. */
  lookup<K, V>(this: RDD<Pair<K, V>>, key: K): Promise<V[]> {
    const { node } = this.filter(tasks.hasKey(key)).values();
    return this.context.app.act(node, async (action) => {
      const { partitioner, partitions: count } = await action.layout(this.node);
      const partitions = partitioner && count > 0 ? [partitioner.getPartition(key as never)] : undefined;
      return concatenated(await action.run<V>(node, { type: 'collect' }, { partitions }));
    });
  }

  countByKey<K>(this: RDD<Pair<K, unknown>>): Promise<Map<K, number>> {
    return this.keys().countByValue();
  }

  async countByValue(): Promise<Map<T, number>> {
    return new Map(await this.mapToPair(tasks.withOne).reduceByKey(tasks.plus).collect());
  }
}
