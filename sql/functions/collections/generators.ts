/** Functions that make rows. Each is an array of structs, whose fields become columns. */
import { SqlError } from '../../errors.ts';
import { literal } from '../../plan/expressions.ts';
import type { Expression, Generator } from '../../plan/plan.ts';
import { VOID } from '../../types/data-type.ts';
import { wrongType } from '../binding.ts';
import { scalar } from '../table.ts';
import { mapIndexed } from './higher-order.ts';
import { entriesOf } from './maps.ts';
import { elementOf, fieldAt, struct, transformed } from './structs.ts';

export const generator = (rows: Expression, outer = false): Generator => ({
  kind: 'generator',
  args: [rows],
  outer,
  type: elementOf(rows),
  text: rows.text,
});

function checkCollection(items: Expression): void {
  if (items.type.kind !== 'array' && items.type.kind !== 'map')
    throw wrongType('the generator', 0, 'ARRAY or MAP', items);
}

for (const [suffix, outer] of [
  ['', false],
  ['_outer', true],
] as const) {
  scalar(`explode${suffix}`, {
    takes: 'any',
    as([items]) {
      checkCollection(items);
      return generator(
        items.type.kind === 'map' ? entriesOf(items) : transformed(items, (item) => struct(['col'], [item])),
        outer,
      );
    },
  });
  scalar(`posexplode${suffix}`, {
    takes: 'any',
    as([items]) {
      checkCollection(items);
      const rows =
        items.type.kind === 'map'
          ? mapIndexed(entriesOf(items), (entry, i) =>
              struct(['pos', 'key', 'value'], [i, fieldAt(entry, 0), fieldAt(entry, 1)]),
            )
          : mapIndexed(items, (item, i) => struct(['pos', 'col'], [i, item]));
      return generator(rows, outer);
    },
  });
  scalar(`inline${suffix}`, {
    takes: 'array',
    as([rows]) {
      if (elementOf(rows).kind !== 'struct') throw wrongType('inline', 0, 'an ARRAY of STRUCTs', rows);
      return generator(rows, outer);
    },
  });
}

scalar('stack', {
  takes: 'any any any...',
  as([count, ...values], binder) {
    if (count.type.kind !== 'int') throw wrongType('stack', 0, 'INT', count);
    const height = binder.constant(count, 'The number of rows') as number;
    if (height < 1) throw new SqlError('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'stack needs 1 row or more.');
    const names = Array.from({ length: Math.ceil(values.length / height) }, (_, i) => `col${i}`);
    const row = (r: number) =>
      struct(
        names,
        names.map((_, c) => values[r * names.length + c] ?? literal(null, VOID)),
      );
    return generator(binder.call('array', ...Array.from({ length: height }, (_, r) => row(r))));
  },
});
