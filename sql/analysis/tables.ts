/** The leaves of a query: tables, VALUES and table functions. */
import { located, SqlError } from '../errors.ts';
import { isConstant } from '../functions/binder.ts';
import { wrongCount } from '../functions/binding.ts';
import type { CallSyntax, Syntax } from '../parser/syntax.ts';
import { newColumn } from '../plan/expressions.ts';
import type { Expression } from '../plan/plan.ts';
import { ONE_ROW } from '../plan/plans.ts';
import { rangeSource } from '../sources/range.ts';
import type { Source } from '../sources/source.ts';
import { widestType } from '../types/coercion.ts';
import { BIGINT, typeSql } from '../types/data-type.ts';
import { Resolver } from './resolver.ts';
import { tableRoutine } from './routines.ts';
import { type Context, type Entry, type Relation, visible } from './scope.ts';
import { generate } from './select.ts';

export function scanOf(source: Source): Relation {
  const { fields, pathField } = source;
  const columns = [...fields, ...(pathField ? [pathField] : [])].map((field) => ({
    field,
    column: { ...newColumn(field.name, field.type), required: field.nullable === false, charLength: field.charLength },
  }));
  return {
    plan: { kind: 'scan', source, columns, filters: [] },
    entries: columns.slice(0, fields.length).map(({ field, column }) => ({ name: field.name, value: column })),
  };
}

/** The relation under a new name, which hides the old ones. A join hint may be waiting for that name. */
export function aliased(
  from: Relation,
  qualifier: string[] | undefined,
  { hints }: Context,
  names?: string[],
): Relation {
  const entries = visible(from.entries);
  if (names && names.length !== entries.length)
    throw new SqlError('ASSIGNMENT_ARITY_MISMATCH', `${names.length} names are given for ${entries.length} columns.`);
  const strategy = hints.get(qualifier?.at(-1)?.toLowerCase() ?? '');
  return {
    plan: strategy ? { kind: 'hint', input: from.plan, strategy } : from.plan,
    entries: entries.map(({ name, value }, i): Entry => ({ name: names?.[i] ?? name, value, qualifier })),
  };
}

export function analyzeTable(name: string[], context: Context): Relation {
  const common = name.length === 1 ? context.commonTables.get(name[0].toLowerCase()) : undefined;
  if (common) return aliased(common(context), name, context);
  const { qualifier, ...table } = context.host.table(name);
  const from = context.host.cached({ kind: 'table', name }) ?? table.from;
  const relation =
    'kind' in from
      ? context.analyze(from, { ...context, commonTables: new Map(), hints: new Map(), outer: [] })
      : scanOf(from);
  return aliased(relation, qualifier, context);
}

export function analyzeValues(given: Syntax[], context: Context): Relation {
  const { binder } = context.host;
  const resolver = new Resolver(context, { entries: [] });
  const invalid = (code: string, message: string, { place }: Syntax) =>
    new SqlError(`INVALID_INLINE_TABLE.${code}`, message, place);
  const rows = given.map((row) => {
    const cells = (row.kind === 'call' && row.name === 'struct' ? row.args : [row]).map((cell) =>
      resolver.resolve(cell),
    );
    const varying = cells.find((cell) => !isConstant(cell));
    if (varying)
      throw invalid(
        'CANNOT_EVALUATE_EXPRESSION_IN_INLINE_TABLE',
        `VALUES takes constants, and ${varying.text} is none.`,
        row,
      );
    return cells;
  });
  const uneven = rows.findIndex(({ length }) => length !== rows[0].length);
  if (uneven >= 0)
    throw invalid(
      'NUM_COLUMNS_MISMATCH',
      `This row has ${rows[uneven].length} values, and the first has ${rows[0].length}.`,
      given[uneven],
    );
  const columns = rows[0].map((_, i) => {
    const types = rows.map((row) => row[i].type);
    const type = widestType(types, false);
    if (!type)
      throw invalid(
        'INCOMPATIBLE_TYPES_IN_INLINE_TABLE',
        `Column ${i + 1} has ${[...new Set(types.map(typeSql))].join(' and ')}.`,
        given[0],
      );
    const required = rows.every((row) => row[i].kind === 'literal' && row[i].value !== null);
    return { ...newColumn(`col${i + 1}`, type), required };
  });
  const cast = (row: Expression[]) => row.map((cell, i) => binder.cast(cell, columns[i].type));
  return {
    plan: { kind: 'values', columns, rows: rows.map(cast) },
    entries: columns.map((value) => ({ name: value.text, value })),
  };
}

export function analyzeTableFunction(call: Syntax & CallSyntax, context: Context): Relation {
  const { binder } = context.host;
  const resolver = new Resolver(context, { entries: [] });
  const routine = context.host.routine(call.name.toLowerCase());
  if (routine) return tableRoutine(routine, call, resolver);
  if (call.name.toLowerCase() !== 'range') return generated(call, { plan: ONE_ROW, entries: [] }, context, [], false);
  if (call.args.length < 1 || call.args.length > 4) throw wrongCount('range', '1 to 4', call.args.length);
  const args = call.args.map(
    (arg) => binder.constant(binder.cast(resolver.resolve(arg), BIGINT), 'An argument of range') as bigint | null,
  );
  const [start, end, step = 1n, slices] = args.length === 1 ? [0n, args[0]] : args;
  if (start === null || end === null || !step || slices === null || slices < 1)
    throw new SqlError('FAILED_FUNCTION_CALL', 'range takes no NULL, no step of 0, and 1 partition or more.');
  return scanOf(rangeSource(start, end, step, slices === undefined ? undefined : Number(slices)));
}

/** The rows of a generator for each row of `from`. The entries are the generator's alone. */
export function generated(call: Syntax, from: Relation, context: Context, names: string[], outer: boolean): Relation {
  const made = new Resolver(context, from).resolve(call);
  if (made.kind !== 'generator')
    throw new SqlError('NOT_A_GENERATOR', `${made.text} makes no rows. Use a function such as explode.`, call.place);
  return located(call.place, () => generate(from.plan, { ...made, outer: outer || made.outer }, names));
}
