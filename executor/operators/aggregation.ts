import { type Batch, PairBatch } from '../../core/codec/frames.ts';
import { hashKey, scramble } from '../../core/keys/hash.ts';
import { KEY_BATCH, KeyTable } from '../../core/keys/key-table.ts';
import { BATCH_LENGTH } from '../pipeline/flow.ts';
import { type PushLoop, pushLoop, type Sink } from '../pipeline/fuse.ts';
import type { Task } from '../task/task.ts';
import { fuelFor, sizeOf, sizeOfAll } from './size.ts';
import { SpillFile } from './spill-file.ts';

/** A spill divides the keys among this many files, each of which is then combined by itself. */
const BUCKETS = 32;
/** Past this, the keys that are left share a hash or are too few to divide. */
const MAX_LEVEL = 4;
const MAX_HOT_KEYS = 8;
/** A table of fewer keys stays in the processor's cache. */
const SMALL_TABLE = 2048;
/** For each record that a futile table took, this many pass it by before it is tried again. */
const BYPASSES_A_TRIAL = 20;
/** A full table is futile if more than this share of its records had keys of their own. */
const FUTILE_SHARE = 0.8;

type Merge = (a: never, b: never) => unknown;

/** Combines values by key in a hash table. What happens when the table is too large is left to a subclass. */
export abstract class Combiner {
  table = new KeyTable();
  combiners: unknown[] = [];
  fuel = 1;
  /** How many more records go straight to `pass`. Where keys hardly ever repeat, the table only costs time. */
  bypass = 0;
  /** Records taken since the table was last empty. */
  protected taken = 0;
  private lastFuel = 1;
  /** The largest combiners seen. An even sample would miss the one key that has most of the records. */
  private hot: number[] = [];

  constructor(protected readonly task: Task) {}

  protected abstract overflow(bytes: number): void;

  /** Sends a combiner on to where an overflow puts it. */
  abstract pass(key: unknown, combiner: unknown): void;

  /** A sink that runs `create` for a key's first value and `add` for each later one. Both are code over `value`. */
  sink(operator: string, create: string, add: string, functions: unknown[] = []): CombinerSink {
    return new CombinerSink(this, operator, create, add, functions);
  }

  /** `at` is the key that was touched last, which is most often a key with many records. */
  check(at: number): void {
    const { table, combiners } = this;
    const sizes = new Map([...this.hot, at].map((key) => [key, sizeOf(combiners[key])]));
    const largest = [...sizes].sort((a, b) => b[1] - a[1]).slice(0, MAX_HOT_KEYS);
    this.hot = largest.map(([key]) => key);
    const hotBytes = largest.reduce((total, [, size]) => total + size, 0);
    const allBytes = combiners.length <= MAX_HOT_KEYS ? 0 : sizeOfAll(combiners);
    const bytes = table.overhead + sizeOfAll(table.keys) + allBytes + hotBytes;
    this.taken += this.lastFuel;
    this.fuel = this.lastFuel = fuelFor(this.taken, bytes);
    if (!this.task.hold(this, bytes)) this.overflow(bytes);
  }

  /** Starts a bypass if more than `share` of the records had keys of their own. The caller must then empty the table. */
  protected bypassIfFutile(share: number): boolean {
    if (this.combiners.length > share * this.taken) this.bypass = BYPASSES_A_TRIAL * this.taken;
    return this.bypass > 0;
  }

  protected passAll(): void {
    const { table, combiners } = this;
    this.clear();
    for (let i = 0; i < combiners.length; i++) this.pass(table.keys[i], combiners[i]);
  }

  protected clear(): void {
    [this.table, this.combiners, this.hot, this.taken] = [new KeyTable(), [], [], 0];
    this.task.hold(this, 0);
  }
}

/** Feeds a Combiner: record by record while its table is small, and then in batches, which wait less for memory. */
class CombinerSink implements Sink {
  readonly code: string;
  keys = new Array(KEY_BATCH);
  values = new Array(KEY_BATCH);
  waiting = 0;
  private readonly batchSink: Sink & { owner: Combiner; numbers: Int32Array };
  private readonly combineBatch: PushLoop;

  constructor(
    readonly owner: Combiner,
    readonly takesPairs: string,
    create: string,
    add: string,
    readonly functions: unknown[],
  ) {
    const combine = `if (at === combiners.length) combiners.push(${create}); else ${add};`;
    this.code = `
      const { owner } = sink, { combiners } = owner;
      if (owner.bypass > 0) {
        owner.bypass--;
        owner.pass(key, ${create});
      } else if (combiners.length < ${SMALL_TABLE}) {
        const at = owner.table.add(key);
        ${combine}
        if (--owner.fuel === 0) owner.check(at);
      } else {
        sink.keys[sink.waiting] = key;
        sink.values[sink.waiting++] = value;
        if (--owner.fuel === 0 || sink.waiting === ${KEY_BATCH}) sink.end();
      }`;
    const code = `const { combiners } = sink.owner, at = sink.numbers[i]; ${combine}`;
    this.batchSink = { code, takesPairs, functions, owner, numbers: new Int32Array(KEY_BATCH) };
    this.combineBatch = pushLoop([], this.batchSink, true);
  }

  /** Combines the pairs that wait. */
  end(): void {
    const { owner, keys, values, waiting, batchSink } = this;
    if (waiting === 0) return;
    // New arrays each time: they are young, so storing young values in them costs the collector nothing.
    this.keys = new Array(KEY_BATCH);
    this.values = new Array(KEY_BATCH);
    this.waiting = 0;
    if (waiting < KEY_BATCH) keys.length = waiting;
    owner.table.addAll(keys, batchSink.numbers);
    this.combineBatch(new PairBatch(keys, values), [], batchSink);
    if (owner.fuel === 0) owner.check(batchSink.numbers[waiting - 1]);
  }
}

/** Spilled combiners, divided among files by key. */
export class Buckets {
  private readonly files: SpillFile[];

  /** `merge` joins an earlier combiner of a key with a later one. */
  constructor(
    private readonly task: Task,
    private readonly merge: Merge,
    private readonly level = 0,
  ) {
    this.files = Array.from({ length: BUCKETS }, () => new SpillFile(task));
  }

  add(key: unknown, combiner: unknown): void {
    // Scrambled anew at each level: the keys of one partition, or of one bucket, agree in some bits of their hash.
    this.files[scramble(hashKey(key) + this.level) & (BUCKETS - 1)].add(key, combiner);
  }

  flush(): void {
    for (const file of this.files) file.flush();
  }

  *combined(): Generator<Batch> {
    for (const file of this.files) file.close();
    for (const file of this.files) yield* this.combine(file);
  }

  private combine(file: SpillFile): Generator<Batch> {
    const inner = new Aggregation(this.task, this.merge, this.level + 1);
    const sink = valueSink(inner, undefined, this.merge);
    const combine = pushLoop([], sink, true);
    for (const batch of file.consume()) {
      this.task.host.throwIfKilled();
      combine(batch, [], sink);
    }
    sink.end();
    return inner.batches();
  }
}

/** The final combine of a partition. It gives each key once, however little memory there is. */
export class Aggregation extends Combiner {
  private spilled: Buckets | undefined;

  constructor(
    task: Task,
    private readonly merge: Merge,
    private readonly level = 0,
  ) {
    super(task);
  }

  protected overflow(bytes: number): void {
    if (this.level === MAX_LEVEL || this.combiners.length < 2) return;
    this.task.metrics.memoryBytesSpilled += Math.round(bytes);
    this.bypassIfFutile(FUTILE_SHARE);
    this.passAll();
    this.spilled?.flush();
  }

  pass(key: unknown, combiner: unknown): void {
    (this.spilled ??= new Buckets(this.task, this.merge, this.level)).add(key, combiner);
  }

  *batches(): Generator<Batch> {
    if (this.spilled) {
      this.passAll();
      yield* this.spilled.combined();
      return;
    }
    const { keys } = this.table;
    for (let at = 0; at < keys.length; at += BATCH_LENGTH) {
      yield new PairBatch(keys.slice(at, at + BATCH_LENGTH), this.combiners.slice(at, at + BATCH_LENGTH));
    }
    this.clear();
  }
}

/** A sink for an Aggregator's values. */
export function valueSink(combiner: Combiner, create: unknown, add: unknown): CombinerSink {
  return combiner.sink(
    'An aggregation by key',
    create ? 'g0(value)' : 'value',
    'combiners[at] = g1(combiners[at], value)',
    [create, add],
  );
}
