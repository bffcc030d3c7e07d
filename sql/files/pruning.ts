import { compareValues } from '../runtime/compare.ts';
import type { Filter } from '../sources/source.ts';
import type { Value } from '../types/value.ts';

/** What is known of one column in some rows. The bounds are of the values that are not NULL, and may be too wide. */
export interface Extent {
  min?: Value;
  max?: Value;
  hasNulls: boolean;
  hasValues: boolean;
}

const OPPOSITES = { '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;

export const extentOf = (value: Value): Extent => ({
  min: value,
  max: value,
  hasNulls: value === null,
  hasValues: value !== null,
});

/** False only if the filter cannot come out as `wanted` for any of the rows. */
export function mayMatch(filter: Filter, extents: (field: string) => Extent | undefined, wanted = true): boolean {
  if (filter.op === 'not') return mayMatch(filter.filter, extents, !wanted);
  if ('left' in filter) {
    const sides = [filter.left, filter.right].map((side) => mayMatch(side, extents, wanted));
    return (filter.op === 'and') === wanted ? !sides.includes(false) : sides.includes(true);
  }
  const extent = extents(filter.field);
  if (!extent) return true;
  if (!('value' in filter) && !('values' in filter))
    return (filter.op === 'isnull') === wanted ? extent.hasNulls : extent.hasValues;
  const { min, max, hasValues } = extent;
  if (!hasValues || min === undefined || max === undefined) return hasValues;
  if ('values' in filter || filter.op === '=') {
    const values = 'values' in filter ? filter.values : [filter.value];
    const within = values.some((value) => compareValues(min, value) <= 0 && compareValues(value, max) <= 0);
    return wanted ? within : !within || compareValues(min, max) !== 0;
  }
  const op = wanted ? filter.op : OPPOSITES[filter.op];
  const margin = op[0] === '<' ? compareValues(filter.value, min) : compareValues(max, filter.value);
  return margin > 0 || (margin === 0 && op.endsWith('='));
}
