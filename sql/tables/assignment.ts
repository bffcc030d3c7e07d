/** Fits a query's columns to a table's, as INSERT does. */
import { quoted, sameName } from '../analysis/scope.ts';
import { checkDistinct, columnIn } from '../catalog/entries.ts';
import type { StoredColumn } from '../catalog/store/format.ts';
import { SqlError } from '../errors.ts';
import type { Binder } from '../functions/table.ts';
import { parseExpression, parseType } from '../parser/parse.ts';
import { type Query, STAR, type Syntax } from '../parser/syntax.ts';
import { int, template } from '../plan/expressions.ts';
import type { Expression, Named } from '../plan/plan.ts';
import { withColumns } from '../plan/plans.ts';
import { duckError } from '../runtime/duck-sql.ts';
import type { Session } from '../session/session.ts';
import { canCast } from '../types/coercion.ts';
import { typeSql, VOID } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

export interface Assignment {
  query: Query;
  /** The columns that the query's are for, in order. `by-name` takes the query's own names. */
  targets?: string[] | 'by-name';
  /** The same in every row, by the column's name as the table spells it. */
  constants?: ReadonlyMap<string, Value>;
}

export const defaultOf = (column: StoredColumn): Syntax =>
  column.default === undefined ? { kind: 'literal', type: VOID, value: null } : parseExpression(column.default);

/** The query, with the word DEFAULT in its VALUES or its select list replaced. */
function withDefaults(query: Query, targets: StoredColumn[]): Query {
  const filled = (cell: Syntax, index: number) =>
    cell.kind === 'name' && cell.parts.length === 1 && sameName(cell.parts[0], 'default') && targets[index]
      ? defaultOf(targets[index])
      : cell;
  if (query.kind === 'select' && query.from.kind === 'one-row') return { ...query, items: query.items.map(filled) };
  if (query.kind !== 'values') return query;
  return {
    ...query,
    rows: query.rows.map((row) =>
      row.kind === 'call' && row.name === 'struct' ? { ...row, args: row.args.map(filled) } : filled(row, 0),
    ),
  };
}

function fitted(given: Expression, column: StoredColumn, table: string, binder: Binder): Expression {
  const type = parseType(column.type);
  const place = `The column ${quoted([column.name])} of ${table}`;
  if (!canCast(given.type, type, 'store'))
    throw new SqlError(
      'INCOMPATIBLE_DATA_FOR_TABLE.CANNOT_SAFELY_CAST',
      `${place} is ${column.type}, and is given ${typeSql(given.type)}. Add a cast.`,
    );
  let value = binder.cast(given, type);
  const unless = (fault: Expression, code: string, message: string) =>
    template(
      `$${code} ${message}`,
      type,
      [fault, value],
      ([test, sql]) => `CASE WHEN ${test} THEN ${duckError(code, message)} ELSE ${sql} END`,
    );
  const [, varying, length] = /^(VAR)?CHAR\((\d+)\)$/.exec(column.type) ?? [];
  if (length) {
    const size = int(Number(length));
    const tooLong = binder.call('>', binder.call('length', binder.call('rtrim', value)), size);
    value = binder.call(
      varying ? 'left' : 'rpad',
      unless(tooLong, 'EXCEED_LIMIT_LENGTH', `${place} holds up to ${length} characters.`),
      size,
    );
  }
  return column.notNull
    ? unless(binder.call('isnull', value), 'NOT_NULL_ASSERT_VIOLATION', `${place} cannot be NULL.`)
    : value;
}

/** The rows, with the table's columns in the table's order. `table` is for errors. */
export async function assign(
  session: Session,
  columns: StoredColumn[],
  table: string,
  { query, targets, constants = new Map() }: Assignment,
): Promise<Named> {
  const open = columns.filter(({ name }) => !constants.has(name));
  const names = targets === 'by-name' ? (await session.analyze(query)).columns.map(({ name }) => name) : targets;
  checkDistinct(names ?? []);
  const filled = names?.map((name) => columnIn(open, name)) ?? open;
  const others = columns.filter((column) => !filled.includes(column));
  const extras = others.map(
    (column): Syntax =>
      constants.has(column.name)
        ? { kind: 'literal', type: parseType(column.type), value: constants.get(column.name) ?? null }
        : defaultOf(column),
  );
  const from = withDefaults(query, filled);
  const { plan, columns: given } = await session.analyze(
    extras.length > 0 ? { kind: 'select', from: { kind: 'alias', from }, items: [STAR, ...extras] } : from,
  );

  const count = given.length - extras.length;
  if (count !== filled.length) {
    const code = `INSERT_COLUMN_ARITY_MISMATCH.${count > filled.length ? 'TOO_MANY' : 'NOT_ENOUGH'}_DATA_COLUMNS`;
    throw new SqlError(
      code,
      `The rows have ${count} columns, and ${table} takes ${filled.length}: ${filled.map(({ name }) => name).join(', ')}.`,
    );
  }
  const order = [...filled, ...others];
  const binder = session.binder();
  const result = withColumns(
    plan,
    columns.map((column) => fitted(given[order.indexOf(column)].column, column, table, binder)),
  );
  return { plan: result.plan, columns: columns.map(({ name }, index) => ({ name, column: result.columns[index] })) };
}
