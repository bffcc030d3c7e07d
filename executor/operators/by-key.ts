import type { Batch } from '../../core/codec/frames.ts';
import type { Aggregator } from '../../core/plan.ts';
import type { Flow } from '../pipeline/flow.ts';
import type { Task } from '../task/task.ts';
import { Aggregation, valueSink } from './aggregation.ts';

/** With `combined`, the map side has made combiners of the values already. */
export async function combine(
  task: Task,
  input: Flow,
  [create, add, merge]: Aggregator,
  combined: boolean,
): Promise<Iterable<Batch>> {
  const aggregation = new Aggregation(task, merge);
  await input.drain(combined ? valueSink(aggregation, undefined, merge) : valueSink(aggregation, create, add));
  return aggregation.batches();
}

export function append(values: unknown[], more: unknown[]): unknown[] {
  for (const value of more) values.push(value);
  return values;
}

/** Each key with one array of values for each input. */
export async function cogroup(
  task: Task,
  inputs: (() => Promise<Flow>)[],
  operator = 'cogroup',
): Promise<Iterable<Batch>> {
  const aggregation = new Aggregation(task, (a: unknown[][], b: unknown[][]) =>
    a.map((values, i) => append(values, b[i])),
  );
  for (const [side, open] of inputs.entries()) {
    const create = `[${inputs.map((_, i) => (i === side ? '[value]' : '[]'))}]`;
    // The first push to an empty array would make room for 17 values.
    const add = `if (combiners[at][${side}].length === 0) combiners[at][${side}] = [value]; else combiners[at][${side}].push(value)`;
    await (await open()).drain(aggregation.sink(operator, create, add));
  }
  return aggregation.batches();
}
