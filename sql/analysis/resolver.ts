import { located, SqlError } from '../errors.ts';
import { extract, fieldAt, fieldsOf, struct } from '../functions/collections/structs.ts';
import { type Binder, FUNCTIONS, type OpenLambda } from '../functions/table.ts';
import { callOf, type Ordering, type Query, type Syntax } from '../parser/syntax.ts';
import { contains, isGroupAggregate, isWindowed, keyOf, lambda, literal, text } from '../plan/expressions.ts';
import type { Expression, SortKey } from '../plan/plan.ts';
import { columnsIn } from '../plan/plans.ts';
import { parseValue } from '../runtime/parse-value.ts';
import { isOrderable } from '../types/coercion.ts';
import { BOOLEAN, type DataType, isDatetime, typeSql } from '../types/data-type.ts';
import { resolveCall } from './calls.ts';
import {
  type Context,
  type Entry,
  findEntry,
  isQualifiedBy,
  quoted,
  type Scope,
  sameName,
  unresolved,
  visible,
} from './scope.ts';
import { resolveSubquery } from './subqueries.ts';

/** Functions that need no parentheses. */
const BARE = /^(current_(date|time|timestamp|user)|user|session_user|grouping__id)$/i;
const RELATIVE_DAYS: Record<string, number> = { yesterday: -1, today: 0, tomorrow: 1 };

/** Gives names their columns and expressions their types. */
export class Resolver {
  readonly binder: Binder;

  constructor(
    readonly context: Context,
    readonly scope: Scope,
    private readonly variables: Entry[][] = [],
    private readonly insideAggregate = false,
  ) {
    this.binder = context.host.binder;
  }

  withinAggregate(): Resolver {
    return new Resolver(this.context, this.scope, this.variables, true);
  }

  /** One that sees no columns but those of `context`. */
  within(context: Context): Resolver {
    return new Resolver(context, { entries: [] });
  }

  resolve(syntax: Syntax): Expression {
    return located(syntax.place, () => this.visit(syntax));
  }

  /** For a clause that takes no window function or generator, nor an aggregate unless it is an enclosing query's. */
  plain(syntax: Syntax, clause: string): Expression {
    const value = this.resolve(syntax);
    const isLocal = (part: Expression) => {
      const columns = columnsIn(part);
      return (
        columns.length === 0 || columns.some(({ id }) => this.scope.entries.some((entry) => entry.value.id === id))
      );
    };
    if (
      contains(
        value,
        (part) => part.kind === 'generator' || isWindowed(part) || (isGroupAggregate(part) && isLocal(part)),
      )
    ) {
      const message = `${clause} cannot hold an aggregate function, a window function or a generator.`;
      throw new SqlError('UNSUPPORTED_EXPR_FOR_OPERATOR', message, syntax.place);
    }
    return value;
  }

  asCondition(value: Expression, { place }: Syntax): Expression {
    if (value.type.kind === 'boolean' || value.type.kind === 'void') return this.binder.cast(value, BOOLEAN);
    const message = `The condition ${value.text} is ${typeSql(value.type)}, not BOOLEAN.`;
    throw new SqlError('DATATYPE_MISMATCH.FILTER_NOT_BOOLEAN', message, place);
  }

  sortKeys(orderings: Ordering[], resolve = (by: Syntax) => this.resolve(by)): SortKey[] {
    return orderings.map((ordering) => {
      const by = resolve(ordering.by);
      if (isOrderable(by.type)) return { ...ordering, by };
      throw new SqlError(
        'DATATYPE_MISMATCH.INVALID_ORDERING_TYPE',
        `${typeSql(by.type)} has no order.`,
        ordering.by.place,
      );
    });
  }

  /** An item of a select list or of a struct: the columns that a star stands for, or one value with its name. */
  items(syntax: Syntax): Entry<Expression>[] {
    if (syntax.kind === 'star') return located(syntax.place, () => this.star(syntax));
    if (syntax.kind === 'position') return [this.at(syntax.index)];
    const value = this.resolve(syntax.kind === 'alias' ? syntax.value : syntax);
    if (syntax.kind === 'alias') return [{ name: syntax.names[0], value }];
    let named: Syntax = syntax;
    while (named.kind === 'cast' && named.value.kind !== 'field') named = named.value;
    if (named.kind === 'field') return [{ name: named.name, value }];
    if (
      named.kind !== 'name' ||
      (value.kind !== 'column' && BARE.test(named.parts[0]) && named.parts[0].startsWith('current'))
    )
      return [{ name: value.text, value }];
    const own = value.kind === 'column' ? this.scope.entries.find((entry) => entry.value.id === value.id) : undefined;
    return [{ name: named.parts[named.parts.length - 1], value, qualifier: own?.qualifier }];
  }

  open(syntax: Extract<Syntax, { kind: 'lambda' }>): OpenLambda {
    const names = syntax.parameters;
    if (new Set(names.map((name) => name.toLowerCase())).size < names.length)
      throw new SqlError(
        'INVALID_LAMBDA_FUNCTION_CALL.DUPLICATE_ARG_NAMES',
        'A lambda has two parameters with one name.',
      );
    const bind = (types: DataType[]) =>
      lambda(types, (...parameters) => {
        const variables = [parameters.map((value, i) => ({ name: names[i], value })), ...this.variables];
        return new Resolver(this.context, this.scope, variables, this.insideAggregate).resolve(syntax.body);
      });
    return { kind: 'open-lambda', arity: names.length, bind };
  }

  struct(args: Syntax[]): Expression {
    const fields = args.flatMap((arg) =>
      this.items(arg).map((item) => ({ ...item, named: ['star', 'alias', 'name', 'field'].includes(arg.kind) })),
    );
    const names = fields.map(({ name, named }, i) => (named ? name : `col${i + 1}`));
    return struct(
      names,
      fields.map(({ value }) => value),
    );
  }

  private at(index: number): Entry {
    const entries = visible(this.scope.entries);
    if (entries[index]) return entries[index];
    throw new SqlError('GROUP_BY_POS_OUT_OF_RANGE', `${index + 1} is not among the ${entries.length} columns.`);
  }

  get layers(): Entry<Expression>[][] {
    return this.scope.layers?.(this.insideAggregate) ?? [this.scope.entries];
  }

  private visit(syntax: Syntax): Expression {
    const { binder } = this;
    switch (syntax.kind) {
      case 'literal':
        return literal(syntax.value, syntax.type);
      case 'typed':
        return this.typed(syntax.text, syntax.type);
      case 'name':
        return this.name(syntax.parts, syntax.origin);
      case 'position':
        return this.at(syntax.index).value;
      case 'call':
        return resolveCall(syntax, this);
      case 'cast': {
        const value = this.resolve(syntax.value);
        const special =
          value.kind === 'literal' && isDatetime(syntax.type)
            ? this.special(String(value.value), syntax.type)
            : undefined;
        const name = `${syntax.orNull ? 'TRY_CAST' : 'CAST'}(${value.text} AS ${typeSql(syntax.type)})`;
        return { ...(special ?? binder.cast(value, syntax.type, syntax.orNull)), text: name };
      }
      case 'field':
        return extract(this.resolve(syntax.of), text(syntax.name), binder);
      case 'index':
        return extract(this.resolve(syntax.of), this.resolve(syntax.index), binder);
      case 'alias':
        return this.resolve(syntax.value);
      case 'subquery':
        if (this.variables.length > 0)
          throw new SqlError(
            'UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.HIGHER_ORDER_FUNCTION',
            'A lambda cannot hold a subquery.',
          );
        return resolveSubquery(syntax, this);
      case 'star':
        throw new SqlError('INVALID_USAGE_OF_STAR_OR_REGEX', 'A * cannot stand here.');
      case 'named':
        throw new SqlError('NAMED_PARAMETERS_NOT_SUPPORTED', 'This function takes its arguments by position.');
      case 'lambda':
        throw new SqlError('INVALID_LAMBDA_FUNCTION_CALL.NON_HIGHER_ORDER_FUNCTION', 'A lambda cannot stand here.');
    }
  }

  /** Words such as 'today', which only a constant may be. */
  private special(given: string, type: DataType): Expression | undefined {
    const { binder } = this;
    const word = given.trim().toLowerCase();
    if (word === 'epoch') return literal(type.kind === 'date' ? 0 : 0n, type);
    const now = literal(binder.now, { kind: 'timestamp' });
    if (word === 'now') return binder.cast(now, type);
    if (!Object.hasOwn(RELATIVE_DAYS, word)) return undefined;
    const day = binder.call('+', binder.cast(now, { kind: 'date' }), literal(RELATIVE_DAYS[word], { kind: 'int' }));
    return binder.cast(day, type);
  }

  private typed(given: string, type: DataType): Expression {
    const value = parseValue(given, type, this.binder.zone);
    const found = value === undefined ? isDatetime(type) && this.special(given, type) : literal(value, type);
    if (!found) throw new SqlError('INVALID_TYPED_LITERAL', `'${given}' is not a valid ${typeSql(type)}.`);
    if (type.kind !== 'timestamp') return found;
    return {
      ...found,
      text: `TIMESTAMP '${(this.binder.cast(found, { kind: 'string' }) as { value: string }).value}'`,
    };
  }

  /** The columns of a DataFrame that are in scope. In a self-join, those of the nearer use. */
  private ofOrigin(origin: Query): Entry[] | undefined {
    const inScope = new Set([...this.layers, ...this.context.outer].flat().map(({ value }) => keyOf(value)));
    const uses = (this.context.analysed.get(origin) ?? [])
      .map(({ entries, depth }) => ({ depth, entries: entries.filter(({ value }) => inScope.has(keyOf(value))) }))
      .filter(({ entries }) => entries.length > 0);
    const nearest = Math.min(...uses.map(({ depth }) => depth));
    return uses.length > 0 ? uses.flatMap(({ depth, entries }) => (depth === nearest ? entries : [])) : undefined;
  }

  private find(parts: string[], layers: Entry<Expression>[][]): Expression | undefined {
    for (const layer of layers) {
      const found = findEntry(layer, parts);
      if (!found) continue;
      const { entry, fields } = found;
      const shown = this.variables.includes(layer as Entry[])
        ? entry.value.text
        : parts[parts.length - fields.length - 1];
      return fields.reduce((of, field) => extract(of, text(field), this.binder), { ...entry.value, text: shown });
    }
    return undefined;
  }

  private name(parts: string[], origin: Query | undefined): Expression {
    const own = origin && this.ofOrigin(origin);
    const found = this.find(parts, [...(own ? [own] : this.variables), ...this.layers]);
    if (found) return found;
    const bare = parts.length === 1 && BARE.test(parts[0]) ? parts[0].toLowerCase().replace('__', '_') : undefined;
    if (bare && (FUNCTIONS.has(bare) || bare === 'grouping_id')) return this.visit(callOf(bare));
    const session = this.context.host.variables.map(({ name, type, value }) => ({
      name,
      qualifier: ['system', 'session'],
      value: literal(value, type),
    }));
    const outer = this.find(parts, [...this.context.outer, session]);
    if (!outer) throw unresolved(parts, visible([...this.variables, ...this.layers].flat()));
    return outer;
  }

  private star({ qualifier, except = [], origin }: Extract<Syntax, { kind: 'star' }>): Entry<Expression>[] {
    let found: Entry<Expression>[] = visible((origin && this.ofOrigin(origin)) ?? this.scope.entries);
    if (qualifier.length > 0) {
      const tables = [this.scope.entries, ...this.context.outer].map((layer) =>
        layer.filter((entry) => isQualifiedBy(entry, qualifier)),
      );
      found = (tables.find(({ length }) => length > 0) ?? []).map((entry) => ({ ...entry, hidden: false }));
      const value = found.length === 0 ? this.find(qualifier, [this.scope.entries, ...this.context.outer]) : undefined;
      if (value?.type.kind === 'struct') found = partsOf(value);
      else if (found.length === 0)
        throw new SqlError('CANNOT_RESOLVE_STAR_EXPAND', `${quoted(qualifier)} is no table and no struct.`);
    }
    return without(found, except);
  }
}

const partsOf = (value: Expression): Entry<Expression>[] =>
  fieldsOf(value).map(({ name }, i) => ({ name, value: fieldAt(value, i) }));

/** `* EXCEPT (…)`. A name with fields takes them out of a struct. */
function without(entries: Entry<Expression>[], names: string[][]): Entry<Expression>[] {
  const dropped = names.map((parts) => {
    const found = findEntry(entries, parts);
    if (!found) throw unresolved(parts, entries);
    return found;
  });
  return entries.flatMap((entry) => {
    const own = dropped.filter(
      (each) => sameName(each.entry.name, entry.name) && keyOf(each.entry.value) === keyOf(entry.value),
    );
    if (own.length === 0) return entry;
    if (own.some(({ fields }) => fields.length === 0)) {
      if (own.length === 1) return [];
      throw new SqlError('EXCEPT_OVERLAPPING_COLUMNS', `EXCEPT names \`${entry.name}\` twice.`);
    }
    const kept = without(
      partsOf(entry.value),
      own.map(({ fields }) => fields),
    );
    return {
      name: entry.name,
      value: struct(
        kept.map(({ name }) => name),
        kept.map(({ value }) => value),
      ),
    };
  });
}
