import { type Batch, decodeFrames, rowsOf } from '../../core/codec/frames.ts';
import type { Aggregator, Input, PartitionFacts, PlanNode, RangeSlice, ShuffleRange } from '../../core/plan.ts';
import { blockId } from '../../core/storage-level.ts';
import type { FileSplit } from '../../storage/splits.ts';
import { Backlog } from '../operators/backlog.ts';
import { cogroup, combine } from '../operators/by-key.ts';
import { Grouping } from '../operators/grouping.ts';
import { join } from '../operators/join.ts';
import { mapAsync } from '../operators/map-async.ts';
import { pipe } from '../operators/pipe.ts';
import { Sorter } from '../operators/sorter.ts';
import { readShuffle } from '../shuffle/reader.ts';
import type { Task } from '../task/task.ts';
import { cachedFlow } from './cache.ts';
import { type Batches, Flow, inBatches, inBatchesAsync, isAsync } from './flow.ts';
import { FrameFlow } from './frame-flow.ts';
import { notIterable } from './fuse.ts';
import { objectBatches, rangeBatches, sequenceBatches, textBatches, wholeFileBatches } from './sources.ts';

type Open = () => Promise<Flow>;

/** The flow of one partition of one RDD of the task's plan. */
export async function openPartition(task: Task, rdd: number, partition: number): Promise<Flow> {
  await undefined; // unwinds the stack, however deep the lineage
  const node = task.plan.nodes.get(rdd) as PlanNode;
  const block = blockId(rdd, partition);
  const facts = task.spec.facts.get(block);
  const reads: NonNullable<PartitionFacts['reads']> = facts?.reads ?? node.inputs.map((_, input) => [input, partition]);
  const inputs = reads.map(
    ([input, index, range]) =>
      () =>
        openInput(task, node.inputs[input], index, range),
  );
  const compute = async () => {
    const made = await operate(task, node, inputs, partition, facts?.data);
    return made instanceof Flow ? made : new Flow(task, made);
  };
  return node.level ? cachedFlow(task, block, node.level, facts?.holders ?? [], compute) : compute();
}

async function openInput(task: Task, input: Input, partition: number, range?: ShuffleRange): Promise<Flow> {
  return 'rdd' in input
    ? openPartition(task, input.rdd, partition)
    : new FrameFlow(task, readShuffle(task, input.shuffle, partition, range));
}

async function operate(
  task: Task,
  node: PlanNode,
  inputs: Open[],
  partition: number,
  data: unknown,
): Promise<Flow | Batches> {
  const { operation } = node;
  const functions = task.restore<never[] | undefined>(node.functions) ?? [];
  switch (operation.op) {
    case 'records':
      return decodeFrames(data as Uint8Array[], task.classes);
    case 'range':
      return rangeBatches(data as RangeSlice);
    case 'text':
      return textBatches(task, data as FileSplit, operation.encoding);
    case 'objects':
      return objectBatches(task, data as FileSplit);
    case 'sequence':
      return sequenceBatches(task, data as FileSplit);
    case 'whole-files':
      return wholeFileBatches(task, data as FileSplit[], operation.as, operation.encoding);
    case 'step':
      return (await inputs[0]()).through({ kind: operation.step, fn: functions[0] });
    case 'partitions':
      return mapPartitions(functions[0], partition, data, inputs);
    case 'map-async':
      return inBatchesAsync(mapAsync((await inputs[0]()).batches(), functions[0], operation.concurrency));
    case 'pipe':
      return pipe(task, (await inputs[0]()).batches(), operation.command, operation.environment);
    case 'concat':
      return inputs.length === 1 ? inputs[0]() : concat(inputs);
    case 'cartesian':
      return cartesian(task, await inputs[0](), await inputs[1]());
    case 'combine':
      return combine(task, await inputs[0](), functions as unknown as Aggregator, 'shuffle' in node.inputs[0]);
    case 'group':
      return new Grouping(task).run(await inputs[0]());
    case 'cogroup':
      return cogroup(task, inputs);
    case 'join':
      return join(task, inputs, operation.kind);
    case 'sort':
      return new Sorter(task, functions[0], operation.ascending).run(await inputs[0]());
  }
}

async function mapPartitions(
  fn: (...args: unknown[]) => unknown,
  index: number,
  data: unknown,
  inputs: Open[],
): Promise<Batches> {
  const partitions = [];
  for (const open of inputs) partitions.push(await (await open()).records());
  const result = Object(await fn(index, data, ...partitions));
  if (Symbol.iterator in result) return inBatches(result, 'mapPartitions');
  return isAsync(result)
    ? inBatchesAsync(result)
    : notIterable(Object.keys(result).length > 0 ? result : undefined, 'mapPartitions');
}

/** Each input is opened only when the one before it is spent, so that they do not all hold memory at once. */
async function* concat(inputs: Open[]): AsyncGenerator<Batch> {
  for (const open of inputs) yield* (await open()).batches();
}

async function cartesian(task: Task, left: Flow, right: Flow): Promise<Batches> {
  const others = new Backlog(task);
  await right.drain(others);
  const records = await left.records();
  function* pairs() {
    for (const record of records) {
      for (const batch of others.batches()) yield rowsOf(batch).map((other) => [record, other]);
    }
  }
  return pairs();
}
