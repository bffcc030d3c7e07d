import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mayMatch } from '../../sql/files/pruning.ts';
import { civilOf, daysOf, Zone } from '../../sql/runtime/calendar.ts';

test("the calendar agrees with JavaScript's, both ways", () => {
  fc.assert(
    fc.property(fc.integer({ min: -1e8, max: 1e8 }), (days) => {
      const date = new Date(days * 86_400_000);
      const expected = { year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() };
      expect([civilOf(days), daysOf(expected.year, expected.month, expected.day)]).toEqual([expected, days]);
    }),
    { numRuns: 2000, examples: [[daysOf(2000, 2, 29)], [daysOf(2100, 3, 1)], [daysOf(0, 2, 29)], [-1]] },
  );
});

test.each([
  ['a time that was skipped moves ahead', 'Europe/Oslo', '2021-03-28T02:30', '2021-03-28T01:30'],
  ['a time that came twice is the earlier', 'Europe/Oslo', '2021-10-31T02:30', '2021-10-31T00:30'],
  ['a change of half an hour', 'Australia/Lord_Howe', '2021-10-03T02:30', '2021-10-02T15:30'],
])('%s', (_, zone, local, instant) => {
  const micros = (text) => BigInt(Date.parse(`${text}Z`)) * 1000n;
  expect(Zone.of(zone).toInstant(micros(local))).toBe(micros(instant));
});

test('rows that meet a filter are never pruned', () => {
  const value = fc.integer({ min: 0, max: 4 });
  const { filter } = fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 3 },
      fc.record({ op: fc.constantFrom('=', '<', '<=', '>', '>='), value }),
      fc.record({ op: fc.constant('in'), values: fc.array(value, { minLength: 1 }) }),
      fc.record({ op: fc.constantFrom('isnull', 'isnotnull') }),
      fc.record({ op: fc.constant('not'), filter: tie('filter') }),
      fc.record({ op: fc.constantFrom('and', 'or'), left: tie('filter'), right: tie('filter') }),
    ),
  }));
  /** False is 0, unknown 0.5 and true 1. */
  const truth = (each, x) => {
    if (each.op === 'not') return 1 - truth(each.filter, x);
    if (each.left) return Math[each.op === 'and' ? 'min' : 'max'](truth(each.left, x), truth(each.right, x));
    if (each.op.endsWith('null')) return Number((x === null) === (each.op === 'isnull'));
    const { value: v, values } = each;
    return x === null
      ? 0.5
      : Number({ '=': x === v, '<': x < v, '<=': x <= v, '>': x > v, '>=': x >= v, in: values?.includes(x) }[each.op]);
  };
  fc.assert(
    fc.property(filter, fc.array(fc.option(value), { minLength: 1, maxLength: 3 }), (each, rows) => {
      const values = rows.filter((x) => x !== null);
      const extent = {
        min: Math.min(...values),
        max: Math.max(...values),
        hasNulls: rows.includes(null),
        hasValues: values.length > 0,
      };
      const matches = rows.some((x) => truth(each, x) === 1);
      // For one row the answer is exact, which is what prunes partition folders.
      if (matches || rows.length === 1) expect(mayMatch(each, () => extent)).toBe(matches);
    }),
    { numRuns: 3000 },
  );
});
