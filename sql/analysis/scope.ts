/** The names that an expression can see. */
import { SqlError, suggest } from '../errors.ts';
import type { Binder } from '../functions/table.ts';
import type { Query, Routine, Syntax, UserFunction, WindowSyntax } from '../parser/syntax.ts';
import { distinctBy, keyOf } from '../plan/expressions.ts';
import type { Column, Expression, Named, Plan } from '../plan/plan.ts';
import type { Source } from '../sources/source.ts';
import type { Field } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

export interface Entry<Of extends Expression = Column> {
  name: string;
  value: Of;
  qualifier?: string[];
  /** A key that USING has merged: only its table's name reaches it. */
  hidden?: boolean;
}

export interface Relation {
  plan: Plan;
  entries: Entry[];
  /** Columns that a projection left out, the nearest first. A sort or a filter may still name them. */
  beneath?: Entry[][];
  /** After an aggregation: resolves a sort key or a condition, which may bring new aggregates. */
  afterGrouping?(syntax: Syntax): Expression;
}

export interface Variable extends Field {
  value: Value;
  /** What DEFAULT stands for. */
  initial: Syntax;
}

/** The session, as one query sees it. A method that must wait throws, and the analysis is then run again. */
export interface Host {
  binder: Binder;
  table(name: string[]): { from: Query | Source; qualifier: string[] };
  external(node: object): Source | { query: Query; host: Host };
  /** What stands in for a query that has been cached. */
  cached(query: Query): Source | undefined;
  userFunction(name: string): UserFunction | undefined;
  routine(name: string): Routine | undefined;
  userFunctionNames(): string[];
  variables: Variable[];
  /** Runs a query, once for each `key`. */
  rows(key: object, query: Named): Value[][];
}

/** What surrounds the query that is being analysed. */
export interface Context {
  host: Host;
  analyze(query: Query, context: Context): Relation;
  /** By lower-case name. */
  commonTables: ReadonlyMap<string, (context: Context) => Relation>;
  /** The join hints that name tables. */
  hints: ReadonlyMap<string, 'broadcast' | 'shuffle'>;
  /** The names of enclosing queries, the nearest first. */
  outer: Entry<Expression>[][];
  /** Each analysis of each query, so that `df.col('a')` finds its own DataFrame's column. */
  analysed: Map<Query, { entries: Entry[]; depth: number }[]>;
  /** The routines whose bodies are being analysed. */
  calling?: Routine[];
  depth: number;
}

export interface Scope {
  /** What `*` stands for. */
  entries: Entry[];
  /** Tried in turn, before the enclosing queries. Without it, `entries`. */
  layers?(insideAggregate: boolean): Entry<Expression>[][];
  windows?: Map<string, WindowSyntax>;
  /** Where the rows come from. */
  plan?: Plan;
}

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
export const visible = <E extends Entry<Expression>>(entries: E[]): E[] => entries.filter(({ hidden }) => !hidden);
export const quoted = (parts: string[]): string => parts.map((part) => `\`${part}\``).join('.');

export const isQualifiedBy = ({ qualifier = [] }: Entry<Expression>, given: string[]): boolean =>
  given.length <= qualifier.length &&
  given.every((part, i) => sameName(part, qualifier[qualifier.length - given.length + i]));

/** The entry that a name starts with, and the rest of the name, which picks fields. */
export function findEntry<E extends Entry<Expression>>(
  entries: E[],
  parts: string[],
): { entry: E; fields: string[] } | undefined {
  for (let length = parts.length - 1; length >= 0; length--) {
    const all = entries.filter(
      (entry) => sameName(entry.name, parts[length]) && isQualifiedBy(entry, parts.slice(0, length)),
    );
    const found = distinctBy(visible(all).length > 0 || length === 0 ? visible(all) : all, ({ value }) => keyOf(value));
    if (found.length === 1) return { entry: found[0], fields: parts.slice(length + 1) };
    if (found.length > 1) {
      const options = found.map(({ qualifier = [], name }) => quoted([...qualifier, name]));
      throw new SqlError('AMBIGUOUS_REFERENCE', `${quoted(parts)} could be ${options.join(' or ')}.`);
    }
  }
  return undefined;
}

export function unresolved(parts: string[], entries: Entry<Expression>[]): SqlError {
  const names = entries.map(({ qualifier, name }) =>
    parts.length > 1 && qualifier ? `${qualifier.at(-1)}.${name}` : name,
  );
  const code = `UNRESOLVED_COLUMN.${names.length > 0 ? 'WITH' : 'WITHOUT'}_SUGGESTION`;
  return new SqlError(code, `There is no column ${quoted(parts)}.${suggest(parts.join('.'), names)}`);
}

export const entriesFor = (names: string[], columns: Column[]): Entry[] =>
  columns.map((value, i) => ({ name: names[i], value }));

export const namedOf = ({ plan, entries }: Relation): Named => ({
  plan,
  columns: visible(entries).map(({ name, value }) => ({ name, column: value })),
});
