import { callOf, type GroupingSyntax, STAR, type Syntax } from '../parser/syntax.ts';
import type { Row as AnyRow } from '../runtime/js-values.ts';
import { Column, type ColumnOrName, type ColumnOrValue, namedBy, syntaxOf } from './column.ts';
import type { DataFrame } from './data-frame.ts';

const unaliased = (value: Syntax): Syntax => (value.kind === 'alias' ? value.value : value);

/** What `groupBy`, `rollup` and `cube` give. */
export class GroupedData {
  /** @internal */
  constructor(
    private readonly frame: DataFrame<unknown>,
    private readonly keys: Syntax[],
    private readonly grouping: (keys: Syntax[][]) => GroupingSyntax,
    private readonly pivoting?: { on: Syntax; values?: Syntax[] },
  ) {}

  /** Takes columns, or an object from a column's name to a function's, such as `{ price: 'max' }`. */
  agg<Result = AnyRow>(...given: (Column | readonly Column[] | Readonly<Record<string, string>>)[]): DataFrame<Result> {
    const { frame, keys, pivoting } = this;
    const aggregates = given
      .flat()
      .flatMap((each) =>
        each instanceof Column ? each.syntax : Object.entries(each).map(([name, fn]) => callOf(fn, namedBy(name))),
      );
    if (pivoting) return frame.derive({ kind: 'pivot', from: frame.query, aggregates, groupBy: keys, ...pivoting });
    return frame.derive({
      kind: 'select',
      from: frame.query,
      items: [...keys, ...aggregates],
      groupBy: this.grouping(keys.map((key) => [unaliased(key)])),
    });
  }

  /** Makes a column for each value. Without `values`, a job finds them. */
  pivot(column: ColumnOrName, values?: readonly ColumnOrValue[]): GroupedData {
    return new GroupedData(this.frame, this.keys, this.grouping, {
      on: namedBy(column),
      values: values?.map(syntaxOf),
    });
  }

  count(): DataFrame {
    return this.agg(new Column(callOf('count', STAR)).alias('count'));
  }

  sum = this.each('sum');
  avg = this.each('avg');
  mean = this.avg;
  min = this.each('min');
  max = this.each('max');

  private each(fn: string): (name: string, ...more: string[]) => DataFrame {
    return (...names) => this.agg(names.map((name) => new Column(callOf(fn, namedBy(name)))));
  }
}
