/** SIMULATION_RUNS sets how many schedules are run, and SEED replays one. */
import { expect, test } from 'vitest';
import { simulate } from './simulation/scenario.ts';

const { SEED, SIMULATION_RUNS = 200 } = process.env;

function runAll(runs, options) {
  const totals = {};
  for (const seed of SEED ? [Number(SEED)] : Array.from({ length: runs }, (_, index) => index + 1)) {
    try {
      for (const [name, count] of Object.entries(simulate(seed, options))) totals[name] = (totals[name] ?? 0) + count;
    } catch (cause) {
      throw new Error(`Replay with SEED=${seed}. ${cause.message}`, { cause });
    }
  }
  return totals;
}

const timeout = 60_000 + 200 * SIMULATION_RUNS;

test('no node or queue goes over its limit, nothing waits without a reason, and every job ends', { timeout }, () => {
  const runs = SIMULATION_RUNS / 2;
  const { succeeded, preempted } = runAll(runs, { faulty: false });
  if (SEED) return;
  expect(succeeded).toBeGreaterThan(3 * runs);
  expect(preempted).toBeGreaterThan(runs / 20);
});

test('nor do crashes, partitions, or messages that are lost, late, doubled or reordered change that', {
  timeout,
}, () => {
  const runs = Number(SIMULATION_RUNS);
  const { succeeded, restarts, secondAttempts } = runAll(runs, { faulty: true });
  if (SEED) return;
  expect(succeeded).toBeGreaterThan(3 * runs);
  expect(Math.min(restarts, secondAttempts)).toBeGreaterThan(runs / 4);
});

test('a seed gives the same run each time', () => {
  expect(simulate(7, { faulty: true })).toEqual(simulate(7, { faulty: true }));
});
