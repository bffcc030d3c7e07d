import { AccumulatorV2, TaskContext } from 'spindle';
import { expect, test } from 'vitest';
import { context, loggedEvents, sharedContext } from '../support/context.ts';

const sc = sharedContext({ master: 'local[2,3]' });

test('tasks read a broadcast, and cannot change it', async () => {
  const shared = sc.broadcast({ names: new Map([[1, 'one']]), list: [1] });
  const one = sc.parallelize([1], 1);
  expect(await one.map((n) => shared.value.names.get(n)).collect()).toEqual(['one']);
  await expect(one.foreach(() => shared.value.names.clear())).rejects.toThrow(/read-only/);
  await expect(one.foreach(() => shared.value.list.push(2))).rejects.toThrow(/not extensible/);
});

test("a broadcast is decoded once for a thread's tasks, and its typed arrays are shared memory", async () => {
  const own = context({ master: 'local[1]' });
  const shared = own.broadcast(new Float64Array(1000).fill(2));
  const seen = own.range(0, 3, 1, 3).map(() => {
    const known = globalThis.lastSeen === shared.value;
    globalThis.lastSeen = shared.value;
    return [known, shared.value.buffer instanceof SharedArrayBuffer, shared.value[999]];
  });
  expect(await seen.collect()).toEqual([
    [false, true, 2],
    [true, true, 2],
    [true, true, 2],
  ]);
  shared.unpersist();
  expect((await seen.first())[0]).toBe(false);
  shared.destroy();
  await expect(seen.first()).rejects.toMatchObject({ code: 'BROADCAST_DESTROYED' });
  expect(() => shared.value).toThrow(/used after destroy at/);
});

test('an accumulator in a transformation counts once for each action', async () => {
  const [count, sum] = [sc.longAccumulator(), sc.doubleAccumulator()];
  const rdd = sc.range(4).filter((n) => !count.add(1) && !sum.add(n / 2));
  expect(count.value).toBe(0);
  await rdd.count();
  await rdd.count();
  expect([count.value, sum.value, sum.avg]).toEqual([8, 6, 0.75]);
});

test('a task that is retried counts once, also in a cached partition that its first attempt made', async () => {
  const [inCache, inTask] = [sc.longAccumulator(), sc.longAccumulator()];
  const cached = sc
    .range(10)
    .filter(() => !inCache.add(1))
    .cache();
  await cached.foreach((n) => {
    inTask.add(1);
    if (n % 5 === 4 && TaskContext.get().attemptNumber() === 0) throw new Error('once');
  });
  expect([inCache.value, inTask.value]).toEqual([10, 10]);
});

test('a custom accumulator merges, and its name is in the event log', async () => {
  class Letters extends AccumulatorV2 {
    seen = new Set();
    isZero() {
      return this.seen.size === 0;
    }
    copy() {
      return Object.assign(new Letters(), { seen: new Set(this.seen) });
    }
    reset() {
      this.seen.clear();
    }
    add(word) {
      for (const letter of word) this.seen.add(letter);
    }
    merge(other) {
      this.add(other.seen);
    }
    get value() {
      return [...this.seen].sort().join('');
    }
  }
  const own = context();
  const letters = new Letters();
  const job = () => own.parallelize(['ba', 'cab', 'd']).foreach((word) => letters.add(word));
  await expect(job()).rejects.toThrow(/is not registered. Pass it to sc.register/);
  own.register(letters, 'letters');
  await job();
  expect(letters.value).toBe('abcd');
  expect((await loggedEvents(own, 'StageCompleted'))[0]['Stage Info'].Accumulables).toMatchObject([
    { Name: 'letters', Value: expect.stringContaining('abcd') },
  ]);
});
