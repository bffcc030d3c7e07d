import { type Batch, PairBatch } from '../../core/codec/frames.ts';
import { KeyTable } from '../../core/keys/key-table.ts';
import type { JoinKind } from '../../core/plan.ts';
import { BATCH_LENGTH, Flow } from '../pipeline/flow.ts';
import type { Sink } from '../pipeline/fuse.ts';
import type { Task } from '../task/task.ts';
import { cogroup } from './by-key.ts';
import { fuelFor, sizeOfAll } from './size.ts';
import { SpillFile } from './spill-file.ts';

/** What indexing a pair will cost: its slot, and its place in the chains. */
const BYTES_TO_INDEX_ONE = 56;
const MISSING = [null];

/** The right side of a join. If all of it fits in memory, it is indexed, and the left side only streams past it. */
class RightSide implements Sink {
  readonly code = 'sink.keys.push(key); sink.values.push(value); if (--sink.fuel === 0) sink.check();';
  readonly takesPairs = 'join';
  keys: unknown[] = [];
  values: unknown[] = [];
  fuel = 1;
  spill: SpillFile | undefined;
  private readonly table = new KeyTable();
  /** The first of each key's values, and the one after each value. -1 ends a chain. */
  private first = new Int32Array(0);
  next = new Int32Array(0);
  /** What `findAll` has read. Nothing needs it, but the reads would be optimised away without it. */
  warmed = 0;

  constructor(private readonly task: Task) {}

  check(): void {
    const { task, keys, values } = this;
    const bytes = sizeOfAll(keys) + sizeOfAll(values) + BYTES_TO_INDEX_ONE * keys.length;
    this.fuel = fuelFor(keys.length, bytes);
    if (task.hold(this, bytes)) return;
    task.metrics.memoryBytesSpilled += Math.round(bytes);
    this.spillAll();
  }

  spillAll(): SpillFile {
    this.spill ??= new SpillFile(this.task);
    this.spill.write(new PairBatch(this.keys, this.values));
    [this.keys, this.values] = [[], []];
    this.task.hold(this, 0);
    return this.spill;
  }

  index(): void {
    const { keys, table } = this;
    const [first, next] = [new Int32Array(keys.length).fill(-1), new Int32Array(keys.length)];
    for (let i = keys.length - 1; i >= 0; i--) {
      const number = table.add(keys[i]);
      next[i] = first[number];
      first[number] = i;
    }
    [this.first, this.next, this.keys] = [first, next, []];
  }

  /** The place of the key's first value, or -1. */
  find(key: unknown): number {
    const number = this.table.find(key);
    return number < 0 ? -1 : this.first[number];
  }

  /** `find` for a batch. Each step towards the values is taken for all its keys at once, so the cache misses overlap. */
  findAll(keys: readonly unknown[]): Int32Array {
    const { first, next, values } = this;
    const places = this.table.findAll(keys);
    for (let i = 0; i < places.length; i++) if (places[i] >= 0) places[i] = first[places[i]];
    let read = 0;
    for (let i = 0; i < places.length; i++) {
      if (places[i] >= 0) read ^= next[places[i]] ^ Number(typeof values[places[i]] === 'string');
    }
    this.warmed = read & 1;
    return places;
  }
}

export async function join(
  task: Task,
  [openLeft, openRight]: (() => Promise<Flow>)[],
  kind: JoinKind,
): Promise<Flow | Iterable<Batch>> {
  const grouped = async (right: typeof openRight) => pairUp(await cogroup(task, [openLeft, right], 'join'), kind);
  if (kind === 'right' || kind === 'full') return grouped(openRight);
  const right = new RightSide(task);
  await (await openRight()).drain(right);
  if (right.spill) {
    const spill = right.spillAll();
    return grouped(async () => new Flow(task, spill.consume()));
  }
  right.index();
  return (await openLeft())
    .through({ kind: kind === 'left' ? 'leftOuterJoin' : 'join', fn: right })
    .finally(() => task.hold(right, 0));
}

function* pairUp(groups: Iterable<Batch>, kind: JoinKind): Generator<Batch> {
  const [leftMayBeMissing, rightMayBeMissing] = [
    kind === 'right' || kind === 'full',
    kind === 'left' || kind === 'full',
  ];
  let keys: unknown[] = [];
  let values: unknown[] = [];
  for (const batch of groups as Iterable<PairBatch>) {
    for (let i = 0; i < batch.length; i++) {
      const [lefts, rights] = batch.values[i] as unknown[][];
      for (const left of lefts.length === 0 && leftMayBeMissing ? MISSING : lefts) {
        for (const right of rights.length === 0 && rightMayBeMissing ? MISSING : rights) {
          keys.push(batch.keys[i]);
          if (values.push([left, right]) < BATCH_LENGTH) continue;
          yield new PairBatch(keys, values);
          [keys, values] = [[], []];
        }
      }
    }
  }
  yield new PairBatch(keys, values);
}
