/** Session variables: DECLARE, SET VAR and DROP TEMPORARY VARIABLE. */
import { quoted, type Variable } from '../analysis/scope.ts';
import { SqlError } from '../errors.ts';
import type { Cursor } from '../parser/cursor.ts';
import type { Query, Syntax } from '../parser/syntax.ts';
import { dataType } from '../parser/types.ts';
import type { Named } from '../plan/plan.ts';
import { withColumns } from '../plan/plans.ts';
import { canCast } from '../types/coercion.ts';
import { typeSql, VOID } from '../types/data-type.ts';
import type { CommandParser } from './command.ts';
import type { Session } from './session.ts';

const NULL: Syntax = { kind: 'literal', type: VOID, value: null };

export const rowOf = (items: Syntax[]): Query => ({ kind: 'select', from: { kind: 'one-row' }, items });

export function variableName(cursor: Cursor): string {
  const { place } = cursor;
  const parts = cursor.qualifiedName();
  if (/^((system\.)?session)?$/i.test(parts.slice(0, -1).join('.'))) return parts[parts.length - 1];
  throw new SqlError('UNRESOLVED_VARIABLE', `${quoted(parts)} cannot name a variable: all are in \`session\`.`, place);
}

function variableIn(session: Session, name: string): Variable {
  const found = session.variables.get(name.toLowerCase());
  if (found) return found;
  throw new SqlError('UNRESOLVED_VARIABLE', `There is no variable ${quoted([name])}. DECLARE it first.`);
}

/** Gives the variables the values of the query's one row, or NULLs if it has none. */
async function store(session: Session, targets: Variable[], { plan, columns }: Named): Promise<void> {
  if (new Set(targets.map(({ name }) => name.toLowerCase())).size < targets.length)
    throw new SqlError('DUPLICATE_ASSIGNMENTS', 'A variable is given two values.');
  if (columns.length !== targets.length)
    throw new SqlError('ASSIGNMENT_ARITY_MISMATCH', `${targets.length} variables are given ${columns.length} values.`);
  const binder = session.binder();
  const fitted = withColumns(
    { kind: 'limit', input: plan, count: 2, offset: 0 },
    targets.map(({ name, type }, i) => {
      const { column } = columns[i];
      if (column.type.kind === 'string' || canCast(column.type, type, 'store')) return binder.cast(column, type);
      const message = `The variable ${quoted([name])} is ${typeSql(type)}, and is given ${typeSql(column.type)}.`;
      throw new SqlError('DATATYPE_MISMATCH.CAST_WITHOUT_SUGGESTION', message);
    }),
  );
  const { rows } = await session.collect({
    plan: fitted.plan,
    columns: targets.map(({ name }, i) => ({ name, column: fitted.columns[i] })),
  });
  if (rows.length > 1) throw new SqlError('ROW_SUBQUERY_TOO_MANY_ROWS', 'Variables take one row, and there are more.');
  const variables = new Map(session.variables);
  for (const [i, target] of targets.entries())
    variables.set(target.name.toLowerCase(), { ...target, value: rows[0]?.[i] ?? null });
  session.variables = variables;
}

export async function assignVariables(session: Session, names: string[], query: Query): Promise<void> {
  const targets = names.map((name) => variableIn(session, name));
  await store(session, targets, await session.analyze(query));
}

const declare: CommandParser = (cursor) => {
  const verb = cursor.acceptAny('DECLARE OR REPLACE', 'DECLARE');
  if (!verb) return undefined;
  if (cursor.isIdentifier(1) && cursor.peek(1).key !== 'DEFAULT') cursor.acceptAny('VARIABLE', 'VAR');
  const names = cursor.list(() => variableName(cursor));
  const type = cursor.is('DEFAULT') || cursor.is('=') ? undefined : dataType(cursor);
  const initial = cursor.acceptAny('DEFAULT', '=') ? cursor.expression() : NULL;
  return async (session) => {
    const taken = verb === 'DECLARE' && names.find((name) => session.variables.has(name.toLowerCase()));
    if (taken) throw new SqlError('VARIABLE_ALREADY_EXISTS', `The variable ${quoted([taken])} exists. Use OR REPLACE.`);
    const values = await session.analyze(rowOf(names.map(() => initial)));
    const targets = names.map((name) => ({ name, type: type ?? values.columns[0].column.type, value: null, initial }));
    await store(session, targets, values);
  };
};

const setVariables: CommandParser = (cursor) => {
  if (!cursor.acceptAny('SET VARIABLE', 'SET VAR') || !(cursor.isIdentifier() || cursor.is('('))) return undefined;
  if (cursor.is('(')) {
    const names = cursor.parenthesized(() => cursor.list(() => variableName(cursor)));
    cursor.expect('=');
    const query = cursor.parenthesized(() => cursor.query());
    return (session) => assignVariables(session, names, query);
  }
  const pairs = cursor.list(() => {
    const name = variableName(cursor);
    cursor.expect('=');
    return { name, value: cursor.accept('DEFAULT') ? undefined : cursor.expression() };
  });
  return (session) =>
    assignVariables(
      session,
      pairs.map(({ name }) => name),
      // As aliases, the values can name those before them.
      rowOf(
        pairs.map(({ name, value = variableIn(session, name).initial }) => ({ kind: 'alias', value, names: [name] })),
      ),
    );
};

const dropVariable: CommandParser = (cursor) => {
  if (!cursor.acceptAny('DROP TEMPORARY', 'DROP TEMP') || !cursor.acceptAny('VARIABLE', 'VAR')) return undefined;
  const ifPresent = cursor.accept('IF EXISTS');
  const name = variableName(cursor);
  return async (session) => {
    const variables = new Map(session.variables);
    if (!variables.delete(name.toLowerCase()) && !ifPresent)
      throw new SqlError('VARIABLE_NOT_FOUND', `There is no variable ${quoted([name])}.`);
    session.variables = variables;
  };
};

export const variableCommands = [declare, setVariables, dropVariable];
