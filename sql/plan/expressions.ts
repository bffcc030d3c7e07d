/** Making, comparing and walking expressions. */
import { valueText } from '../runtime/text-of-value.ts';
import { BOOLEAN, type DataType, INT, STRING, typeName, typeSql } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import type { Call, Column, Expression, Lambda, Literal, SortKey } from './plan.ts';

let nextId = 1;

export const newColumn = (text: string, type: DataType): Column => ({ kind: 'column', id: nextId++, text, type });

export function literal(value: Value, type: DataType): Literal {
  let text = value === null ? 'NULL' : valueText(value, type, 'UTC');
  if (value instanceof Uint8Array) text = `X'${Buffer.from(value).toString('hex').toUpperCase()}'`;
  else if (value !== null && /^(date|time)/.test(type.kind)) text = `${typeSql(type).replace(/\(.*/, '')} '${text}'`;
  return { kind: 'literal', type, value, text };
}

export const int = (value: number): Literal => literal(value, INT);
export const text = (value: string): Literal => literal(value, STRING);
export const TRUE = literal(true, BOOLEAN);
export const FALSE = literal(false, BOOLEAN);

/** A call that is written as `write` says. Two with one name, type and arguments are taken to be equal. */
export const template = (name: string, type: DataType, args: Expression[], write: Call['write']): Call => ({
  kind: 'call',
  name,
  type,
  args,
  write,
  text: `${name}(${args.map((arg) => arg.text).join(', ')})`,
});

export function lambda(types: DataType[], body: (...parameters: Column[]) => Expression): Lambda {
  const parameters = types.map((type) => newColumn('namedlambdavariable()', type));
  const value = body(...parameters);
  const all = [value, ...parameters].map((each) => each.text).join(', ');
  return { kind: 'lambda', parameters, args: [value], type: value.type, text: `lambdafunction(${all})` };
}

/** `body` may use the value more than once, and it is still worked out only once. */
export function shared(value: Expression, body: (value: Expression) => Expression): Expression {
  const made = isVolatile(value) ? lambda([value.type], body) : undefined;
  if (!made || hasSubquery(made)) return body(value);
  return template('shared', made.type, [value, made], ([given, use]) => `list_transform([${given}], ${use})[1]`);
}

export const isCall = (expression: Expression, name: string): expression is Call & { name: string } =>
  expression.kind === 'call' && expression.name === name;

/** Not the plan of a subquery. */
export function childrenOf(expression: Expression): Expression[] {
  if (expression.kind === 'column' || expression.kind === 'literal') return [];
  if (expression.kind !== 'aggregate') return expression.args;
  const { args, filter, over } = expression;
  return [
    ...args,
    ...(filter ? [filter] : []),
    ...(over ? [...over.partitionBy, ...over.orderBy.map(({ by }) => by)] : []),
  ];
}

export const mapKeys = (keys: SortKey[], change: (by: Expression) => Expression): SortKey[] =>
  keys.map((key) => ({ ...key, by: change(key.by) }));

export function mapChildren<E extends Expression>(parent: E, change: (child: Expression) => Expression): E {
  const expression: Expression = parent;
  if (expression.kind === 'column' || expression.kind === 'literal') return parent;
  const args = expression.args.map((arg) => change(arg));
  if (expression.kind !== 'aggregate') return { ...parent, args };
  const { filter, over } = expression;
  return {
    ...parent,
    args,
    filter: filter && change(filter),
    over: over && {
      ...over,
      partitionBy: over.partitionBy.map((key) => change(key)),
      orderBy: mapKeys(over.orderBy, change),
    },
  };
}

export const contains = (expression: Expression, test: (part: Expression) => boolean): boolean =>
  test(expression) || childrenOf(expression).some((child) => contains(child, test));

export const isVolatile = (expression: Expression): boolean =>
  contains(expression, (part) => part.kind === 'call' && part.volatile === true);
export const hasEffects = (expression: Expression): boolean =>
  contains(expression, (part) => part.kind === 'call' && Boolean(part.volatile || part.opaque));
export const hasSubquery = (expression: Expression): boolean => contains(expression, ({ kind }) => kind === 'subquery');
export const isGroupAggregate = (part: Expression): boolean => part.kind === 'aggregate' && !part.over;
export const isWindowed = (part: Expression): boolean => part.kind === 'aggregate' && part.over !== undefined;

const keys = new WeakMap<Expression, string>();
const identities = new WeakMap<object, number>();

/** A number for an object that can be compared in no other way. */
export function identityOf(thing: object): number {
  if (!identities.has(thing)) identities.set(thing, nextId++);
  return identities.get(thing) as number;
}

/** Equal for two expressions that mean the same. */
export function keyOf(expression: Expression): string {
  let key = keys.get(expression);
  if (key === undefined) keys.set(expression, (key = findKey(expression)));
  return key;
}

const COMMUTATIVE = new Set(['+', '*', '=', '<=>', 'and', 'or']);

function findKey(expression: Expression): string {
  if (expression.kind === 'column') return `#${expression.id}`;
  const type = typeName(expression.type);
  if (expression.kind === 'literal') {
    const { value } = expression;
    return `${JSON.stringify(value, (_, each) => (typeof each === 'bigint' || typeof each === 'number' ? `${each}` : each))}:${type}`;
  }
  const parts = childrenOf(expression).map(keyOf);
  switch (expression.kind) {
    case 'call':
      return `${expression.name}(${COMMUTATIVE.has(expression.name) ? parts.sort() : parts}):${type}`;
    case 'aggregate': {
      const { reducer, distinct, args, filter, over } = expression;
      const order = over?.orderBy.map(({ descending, nullsFirst }) => [descending, nullsFirst]);
      const frame =
        over?.frame && [over.frame.from, over.frame.to].map((end) => [end.kind, 'offset' in end && end.offset?.text]);
      return `${reducer.name}[${[distinct, args.length, !filter, order, over?.frame?.unit, frame].join(';')}](${parts}):${type}`;
    }
    case 'lambda': {
      const ids = expression.parameters.map(({ id }) => `#${id}`);
      return `lambda(${parts[0].replace(/#\d+/g, (id) => (ids.includes(id) ? `$${parts[0].split('lambda(').length}.${ids.indexOf(id)}` : id))})`;
    }
    case 'subquery':
      return `${expression.test}${expression.identity ?? identityOf(expression.plan)}(${parts})`;
    default:
      return `generator${identityOf(expression)}`;
  }
}

export const distinctBy = <T>(items: T[], key: (item: T) => unknown): T[] => [
  ...new Map(items.map((item) => [key(item), item])).values(),
];

/** The value, if the driver can work it out alone. */
export function evaluate(expression: Expression): Value | undefined {
  if (expression.kind === 'literal') return expression.value;
  if (expression.kind !== 'call' || !expression.evaluate || expression.volatile) return undefined;
  const args = expression.args.map(evaluate);
  return args.includes(undefined) ? undefined : expression.evaluate(args as Value[]);
}

export const conjuncts = (condition: Expression): Expression[] =>
  isCall(condition, 'and') ? condition.args.flatMap(conjuncts) : [condition];
