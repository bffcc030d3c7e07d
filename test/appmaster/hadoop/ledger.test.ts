import { expect, test } from 'vitest';
import { Ledger } from '../../../appmaster/hadoop/ledger.ts';

const resources = { memory: 1024, vCores: 1 };
const position = (total, release = []) => ({ asks: [{ id: 0, resources, total }], release, progress: 0 });
const counts = (changes) => changes.asks.map(({ count }) => count);
const granted = (...ids) =>
  ids.map((id) => ({ id, priority: { value: 0 }, node: { host: 'n', port: 1 }, resources, token: {} }));
const exited = (...ids) => ids.map((id) => ({ id, exitStatus: -100, diagnostics: '' }));

test('a count is sent when it changes, and again after each grant', () => {
  const ledger = new Ledger();
  expect(counts(ledger.changes(position(3)))).toEqual([3]);
  expect(counts(ledger.changes(position(3)))).toEqual([]);
  ledger.enter({ granted: granted('a', 'b'), exited: [] });
  expect(counts(ledger.changes(position(3)))).toEqual([1]);
  expect(counts(ledger.changes(position(2)))).toEqual([0]);
  expect(ledger.unmet(position(2))).toBeUndefined();
});

test('a restarted RM is told every ask and release again, and what it repeats is dropped', () => {
  const ledger = new Ledger();
  const news = { granted: granted('a', 'b'), exited: exited('a') };
  expect(ledger.enter(news)).toMatchObject({ granted: [{ id: 'a' }, { id: 'b' }], exited: [{ id: 'a' }] });
  const told = { asks: [{ count: 2 }], release: ['b'] };
  expect(ledger.changes(position(4, ['b']))).toMatchObject(told);
  expect(ledger.changes(position(4, ['b']))).toEqual({ asks: [], release: [] });
  ledger.forgetWhatWasTold();
  expect(ledger.changes(position(4, ['b']))).toMatchObject(told);
  expect(ledger.enter(news)).toEqual({ granted: [], exited: [] });
});

test('a container that ended before it was delivered is asked for again', () => {
  const ledger = new Ledger();
  ledger.changes(position(1));
  expect(ledger.enter({ granted: [], exited: exited('unseen') }).exited).toEqual([]);
  expect(counts(ledger.changes(position(1)))).toEqual([1]);
});
