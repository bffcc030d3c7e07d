import type { Settings } from '../../protocol/settings/settings.ts';
import type { sqlSettings } from '../../protocol/settings/sql.ts';
import { SqlError, unsupported } from '../errors.ts';
import { comparable } from '../functions/operators/predicates.ts';
import type { Syntax } from '../parser/syntax.ts';
import { FALSE, template } from '../plan/expressions.ts';
import type { Expression, Plan, Subquery } from '../plan/plan.ts';
import { filtered, freeIn, somePlan, withColumns } from '../plan/plans.ts';
import { BOOLEAN } from '../types/data-type.ts';
import type { Resolver } from './resolver.ts';
import { visible } from './scope.ts';

/** These settings bring back old mistakes of Spark's, in what a subquery with no rows gives. They are not imitated. */
function refuseOldMistakes(test: Subquery['test'], plan: Plan, settings: Settings): void {
  const refuse = (name: keyof typeof sqlSettings, applies: () => boolean) => {
    if (settings.get(name) && applies()) throw unsupported(`this subquery while ${name} is true`);
  };
  const aggregates = (grouped: boolean) =>
    somePlan(plan, (part) => part.kind === 'aggregate' && part.keys.length > 0 === grouped && freeIn(part).length > 0);
  refuse('spark.sql.legacy.nullInEmptyListBehavior', () => test === 'in');
  refuse(
    'spark.sql.optimizer.decorrelateSubqueryLegacyIncorrectCountHandling.enabled',
    () => test === 'scalar' && aggregates(true),
  );
  refuse(
    'spark.sql.optimizer.decorrelateExistsSubqueryLegacyIncorrectCountHandling.enabled',
    () => test !== 'scalar' && aggregates(false),
  );
}

export function resolveSubquery(
  { test, query, values, source }: Extract<Syntax, { kind: 'subquery' }>,
  resolver: Resolver,
): Expression {
  const { context, binder } = resolver;
  const relation = context.analyze(query, { ...context, outer: [...resolver.layers, ...context.outer] });
  refuseOldMistakes(test, relation.plan, binder.settings);
  const columns = visible(relation.entries).map(({ value }) => value);
  const make = (kind: Subquery['test'], plan: Plan, rest: Partial<Subquery> = {}): Subquery => ({
    kind: 'subquery',
    test: kind,
    plan,
    args: [],
    type: BOOLEAN,
    text: 'exists()',
    ...rest,
  });
  const identity = `${source.toLowerCase().replace(/\s+/g, ' ')} ${source.match(/'[^']*'|"[^"]*"/g)} ${freeIn(relation.plan).map(({ id }) => id)}`;
  if (test === 'exists') return make(test, relation.plan, { identity });
  if (test === 'scalar') {
    if (columns.length === 1)
      return make(test, relation.plan, {
        column: columns[0],
        type: columns[0].type,
        text: 'scalarsubquery()',
        identity,
      });
    const code = 'INVALID_SUBQUERY_EXPRESSION.SCALAR_SUBQUERY_RETURN_MORE_THAN_ONE_OUTPUT_COLUMN';
    throw new SqlError(code, `A subquery that is a value must have one column, not ${columns.length}.`);
  }
  const sought =
    columns.length === 1 && values.length > 1 && columns[0].type.kind === 'struct'
      ? [resolver.struct(values)]
      : values.map((value) => resolver.resolve(value));
  if (sought.length !== columns.length)
    throw new SqlError(
      'DATATYPE_MISMATCH.IN_SUBQUERY_LENGTH_MISMATCH',
      `IN has ${sought.length} values, and its subquery ${columns.length} columns.`,
    );
  const pairs = sought.map((value, i) => comparable([value, columns[i]], binder, 'IN'));
  const name = `(${sought.map((value) => value.text).join(', ')} IN (listquery()))`;
  const { plan, columns: listed } = withColumns(
    relation.plan,
    pairs.map(([, inner]) => inner),
  );
  if (pairs.length === 1) return make(test, plan, { column: listed[0], args: [pairs[0][0]], text: name, identity });
  const equal = pairs.map(([outer], i) => binder.call('=', outer, listed[i]));
  const possible = equal.map((each) => binder.call('not', binder.call('<=>', each, FALSE)));
  const tests = [equal, possible].map((conditions) => make('exists', filtered(plan, conditions)));
  return {
    ...template(
      'in-rows',
      BOOLEAN,
      tests,
      ([sure, maybe]) => `(CASE WHEN ${sure} THEN true WHEN NOT ${maybe} THEN false END)`,
    ),
    text: name,
  };
}
