import { unsupported } from '../errors.ts';
import { wrongCount } from '../functions/binding.ts';
import { text } from '../plan/expressions.ts';
import type { Expression, Plan } from '../plan/plan.ts';
import { idsOf, inputsOf, outputOf } from '../plan/plans.ts';

const pathColumns = (plan: Plan): Expression[] =>
  plan.kind === 'scan'
    ? plan.columns.flatMap(({ field, column }) => (field === plan.source.pathField ? column : []))
    : inputsOf(plan).flatMap(pathColumns);

/** A scan of files has a column for their paths, which no name reaches. Rows that come from no file have ''. */
export function inputFileName(args: Expression[], plan: Plan | undefined): Expression {
  if (args.length > 0) throw wrongCount('input_file_name', '0', args.length);
  const [column = text(''), ...others] = plan ? pathColumns(plan) : [];
  if (!plan || others.length > 0 || (column.kind === 'column' && !idsOf(outputOf(plan)).has(column.id)))
    throw unsupported('input_file_name() over a join, a union or groups. Select it from the files first');
  return { ...column, text: 'input_file_name()' };
}
