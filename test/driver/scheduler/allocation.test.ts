import { expect, test } from 'vitest';
import { initialExecutors } from '../../../driver/backends/executor-count.ts';
import { Allocation } from '../../../driver/scheduler/allocation.ts';
import { Settings } from '../../../protocol/settings/settings.ts';

const RULES = {
  min: 1,
  max: 10,
  initial: 1,
  cores: 2,
  ratio: 1,
  backlogMs: 10,
  sustainedBacklogMs: 10,
  idleMs: 100,
  cachedIdleMs: 500,
};

test('a lasting backlog doubles each request, up to the maximum, and the target falls with the work', () => {
  const allocation = new Allocation(RULES);
  const targetAt = (now, waiting) =>
    allocation.review({ waiting, running: 2, executors: [{ id: '1', busy: true }] }, now) && allocation.target;
  expect([0, 9, 10, 20, 30, 40].map((now) => targetAt(now, 100))).toEqual([1, 1, 2, 4, 8, 10]);
  expect(targetAt(41, 3)).toBe(3);
});

test('idle executors go in their time, except for the minimum and those that hold map outputs', () => {
  const allocation = new Allocation(RULES);
  const holds = (id) => ({ cache: 'cache', files: 'map-outputs' })[id];
  let ids = ['plain', 'cache', 'files'];
  const releasedAt = (now) => {
    const { release } = allocation.review(
      { waiting: 0, running: 0, executors: ids.map((id) => ({ id, busy: false })), holds },
      now,
    );
    ids = ids.filter((id) => !release.includes(id));
    return release;
  };
  expect([0, 99, 100, 499, 500, 9999].map(releasedAt)).toEqual([[], [], ['plain'], [], ['cache'], []]);
  ids = ['last'];
  expect([10_000, 20_000].map(releasedAt)).toEqual([[], []]);
});

test('--total-executor-cores sets the executors of a standalone master', () => {
  const count = (master, total) =>
    initialExecutors(new Settings({ 'spark.master': master, 'spark.cores.max': total, 'spark.executor.cores': '2' }));
  expect([count('spark://a:7077', '7'), count('yarn', '7')]).toEqual([3, 2]);
  expect(() => count('spark://a:7077', '1')).toThrow(/--total-executor-cores is 1/);
});
