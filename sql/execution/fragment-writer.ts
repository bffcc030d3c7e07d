/** Writes what one task does as DuckDB's SQL. The column with id 7 is `c7` everywhere. */
import { createHash } from 'node:crypto';
import type { ShuffleRange } from '../../core/plan.ts';
import { SqlError } from '../errors.ts';
import type { UserFunction } from '../parser/syntax.ts';
import type {
  Aggregate,
  Assignment,
  Bound,
  Column,
  ExchangePlan,
  Expression,
  JoinPlan,
  NativeCall,
  Plan,
  SortKey,
  UserRole,
  Window,
  Writer,
} from '../plan/plan.ts';
import { freeIn } from '../plan/plans.ts';
import { sortable } from '../runtime/compare.ts';
import { duckCast, duckError, duckLiteral, duckType } from '../runtime/duck-sql.ts';
import type { Scan } from '../sources/source.ts';
import type { Fragment, FragmentFunction } from '../tasks/fragment.ts';
import { type DataType, isDatetime } from '../types/data-type.ts';

/** What all the tasks of a stage share. Each method gives the thing's place in its list. */
export interface StageParts {
  exchange(exchange: ExchangePlan): { input: number; id: string };
  scan(scan: Scan): { reader: number; input?: number };
  user(code: UserFunction): number;
}

const JOINS = {
  inner: 'JOIN',
  left: 'LEFT JOIN',
  right: 'RIGHT JOIN',
  full: 'FULL JOIN',
  semi: 'SEMI JOIN',
  anti: 'ANTI JOIN',
};

export const nameOf = ({ id }: Column): string => `c${id}`;
const listed = (items: string[]) => items.join(', ') || 'NULL AS nothing';

export function partitionsOf(plan: Plan): number {
  switch (plan.kind) {
    case 'values':
      return plan.slices ?? 1;
    case 'scan':
      return plan.scan?.parts.length ?? 1;
    case 'read':
      return plan.slices.length;
    case 'coalesce':
      return plan.groups.length;
    case 'join':
    case 'recursion':
      return Math.max(partitionsOf(plan.left), partitionsOf(plan.right));
    case 'union':
      return plan.apart ? plan.inputs.reduce((sum, input) => sum + partitionsOf(input.plan), 0) : 1;
    default:
      return partitionsOf(plan.input);
  }
}

export class FragmentWriter implements Writer {
  readonly inputs: Fragment['inputs'] = [];
  readonly functions: FragmentFunction[] = [];
  readonly reads: [input: number, partition: number, range?: ShuffleRange][] = [];
  readonly hosts: string[] = [];
  private variables = 0;

  constructor(
    private readonly stage: StageParts,
    readonly partition: number,
    readonly hopeful = false,
  ) {}

  readonly variable = (): string => `v${this.variables++}`;

  native(call: NativeCall, volatile: boolean): string {
    return this.declare({ types: call.types, result: call.result, volatile, native: call });
  }

  user(code: UserFunction, role: UserRole, types: DataType[], result: DataType): string {
    return this.declare({ types, result, volatile: true, user: { index: this.stage.user(code), role } });
  }

  /** A name depends only on the types and on a count, so a thread's DuckDB can use it for query after query. */
  private declare(made: Omit<FragmentFunction, 'name'>): string {
    const same = made.volatile
      ? undefined
      : this.functions.find(({ native }) => JSON.stringify(native) === JSON.stringify(made.native));
    if (same) return same.name;
    const shape = createHash('md5')
      .update(String([made.volatile, ...[made.result, ...made.types].map(duckType)]))
      .digest('hex');
    const name = `js_${shape}_${this.functions.filter((each) => each.name.includes(shape)).length}`;
    this.functions.push({ ...made, name });
    return name;
  }

  expression(value: Expression): string {
    const all = (args: Expression[]) => args.map((arg) => this.expression(arg));
    switch (value.kind) {
      case 'column':
        return nameOf(value);
      case 'literal':
        return duckLiteral(value.value, value.type);
      case 'call':
        return value.write(all(value.args), this);
      case 'lambda':
        return `lambda ${value.parameters.map(nameOf).join(', ')}: ${this.expression(value.args[0])}`;
      case 'subquery': {
        const rows = `(SELECT ${value.column ? nameOf(value.column) : 1} FROM (${this.query(value.plan, 0)}))`;
        return value.test === 'scalar'
          ? rows
          : value.test === 'exists'
            ? `(EXISTS ${rows})`
            : `(${all(value.args)} IN ${rows})`;
      }
      default:
        throw new SqlError('UNSUPPORTED_EXPR_FOR_OPERATOR', `${value.text} cannot stand where it does.`);
    }
  }

  /** Each key, with its direction. */
  sortKeys(keys: SortKey[]): [key: string, direction: string][] {
    return keys.map(({ by, descending, nullsFirst }) => [
      sortable(duckCast(this.expression(by), by.type), by.type, this.variable),
      `${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
    ]);
  }

  private orderBy(keys: SortKey[]): string {
    return keys.length > 0
      ? ` ORDER BY ${this.sortKeys(keys)
          .map((key) => key.join(' '))
          .join(', ')}`
      : '';
  }

  private over({ partitionBy, orderBy, frame }: Window): string {
    const bound = (end: Bound) => {
      if (end.kind === 'current') return 'CURRENT ROW';
      const unit =
        end.offset &&
        isDatetime(orderBy[0]?.by.type ?? end.offset.type) &&
        { 'year-month': 'to_months', 'day-time': 'to_microseconds' }[end.offset.type.kind as string];
      return `${end.offset ? `${unit || ''}(${this.expression(end.offset)})` : 'UNBOUNDED'} ${end.kind}`;
    };
    const partitions = partitionBy.length > 0 ? `PARTITION BY ${partitionBy.map((key) => this.expression(key))}` : '';
    return ` OVER (${partitions}${this.orderBy(orderBy)}${frame ? ` ${frame.unit} BETWEEN ${bound(frame.from)} AND ${bound(frame.to)}` : ''})`;
  }

  private aggregates(results: Assignment<Aggregate>[], keys: string[]): string[] {
    return results.map(({ column, value: { reducer, args, distinct, filter, over } }) => {
      const written = args.map((arg) => this.expression(arg));
      const tests = [
        ...(filter ? [this.expression(filter)] : []),
        ...(reducer.skipsNulls ? [`${written[0]} IS NOT NULL`] : []),
      ].join(' AND ');
      const clauses = (tests && ` FILTER (WHERE ${tests})`) + (over ? this.over(over) : '');
      const aggregating = (name: string, ...inputs: string[]) =>
        `${name}(${distinct ? 'DISTINCT ' : ''}${inputs.join(', ')})${clauses}`;
      return `${duckCast(reducer.write(written, aggregating, { writer: this, keys, filter: tests || undefined }), column.type)} AS ${nameOf(column)}`;
    });
  }

  private conditions(conditions: Expression[]): string {
    return conditions.map((condition) => this.expression(condition)).join(' AND ') || 'true';
  }

  /** A side that has one partition is the same for every task. */
  private join(join: JoinPlan, partition: number): string {
    const [left, right] = [join.left, join.right].map((side) =>
      this.query(side, partitionsOf(side) === 1 ? 0 : partition),
    );
    // Inside a correlated subquery, DuckDB takes these joins only in another form.
    if (join.type !== 'inner' && join.type !== 'full' && !join.lateral && freeIn(join).length > 0) {
      const [kept, other] = join.type === 'right' ? [right, left] : [left, right];
      const matches = `(SELECT * FROM (${other}) WHERE ${this.conditions(join.conditions)})`;
      if (join.type === 'semi' || join.type === 'anti')
        return `SELECT * FROM (${kept}) WHERE ${join.type === 'anti' ? 'NOT ' : ''}EXISTS ${matches}`;
      return `SELECT * FROM (${kept}) LEFT JOIN LATERAL ${matches} ON true`;
    }
    return `SELECT * FROM (${left}) ${JOINS[join.type]} ${join.lateral ? 'LATERAL ' : ''}(${right}) ON ${this.conditions(join.conditions)}`;
  }

  private input(input: Fragment['inputs'][number], columns: Column[]): string {
    const name = `input${this.inputs.push(input) - 1}`;
    return `SELECT ${listed(columns.map((column, i) => `f${i} AS ${nameOf(column)}`))} FROM ${name}`;
  }

  query(plan: Plan, partition: number): string {
    const from = ({ input }: { input: Plan }) => `FROM (${this.query(input, partition)})`;
    switch (plan.kind) {
      case 'values': {
        const { columns, slices = 1 } = plan;
        const rows = plan.rows.slice(
          ...[partition, partition + 1].map((i) => Math.floor((i * plan.rows.length) / slices)),
        );
        const cells = rows.map((row) => `(${row.map((cell) => this.expression(cell)).join(', ') || 0})`);
        if (rows.length === 0)
          return `SELECT ${listed(columns.map((column) => `${duckLiteral(null, column.type)} AS ${nameOf(column)}`))} WHERE false`;
        return `SELECT * FROM (VALUES ${cells.join(', ')}) AS given(${columns.map(nameOf).join(', ') || 'nothing'})`;
      }
      case 'scan': {
        const scan = plan.scan as Scan;
        const { reader, input } = this.stage.scan(scan);
        const part = scan.parts[partition];
        this.hosts.push(...(scan.hosts?.(part) ?? []));
        const read = input === undefined ? undefined : this.reads.push([input, partition]) - 1;
        const fields = plan.columns.map(({ field }) => field);
        return this.input(
          { kind: 'source', reader, part, fields, read },
          plan.columns.map(({ column }) => column),
        );
      }
      case 'read': {
        const { input, id } = this.stage.exchange(plan.input);
        const { from: start, to: end, maps } = plan.slices[partition];
        const read = this.reads.push([input, start, { end, maps }]) - 1;
        const { columns } = plan.input;
        return this.input(
          {
            kind: 'exchange',
            read,
            types: columns.map(({ type }) => type),
            sharedAs: plan.slices.length === 1 ? id : undefined,
          },
          columns,
        );
      }
      case 'filter':
        return `SELECT * ${from(plan)} WHERE ${this.conditions(plan.conditions)}`;
      case 'compute':
        return `SELECT *, ${plan.results.map(({ column, value }) => `${this.expression(value)} AS ${nameOf(column)}`).join(', ')} ${from(plan)}`;
      case 'window':
        return `SELECT *, ${this.aggregates(plan.results, []).join(', ')} ${from(plan)}`;
      case 'aggregate': {
        const keys = plan.keys.map(nameOf);
        const outputs = [...keys, ...this.aggregates(plan.results, keys)].join(', ') || 'count(*) AS nothing';
        return `SELECT ${outputs} ${from(plan)}${keys.length > 0 ? ` GROUP BY ${keys.join(', ')}` : ''}`;
      }
      case 'generate': {
        const array = this.expression(plan.array);
        return `SELECT *, unnest(${plan.outer ? `CASE WHEN len(${array}) > 0 THEN ${array} ELSE [NULL] END` : array}) AS ${nameOf(plan.column)} ${from(plan)}`;
      }
      case 'join':
        return this.join(plan, partition);
      case 'union': {
        const all = plan.inputs.flatMap((input) =>
          Array.from({ length: partitionsOf(input.plan) }, (_, index) => ({ ...input, index })),
        );
        const selects = (plan.apart ? [all[partition]] : all).map(
          ({ plan: input, columns, index }) =>
            `SELECT ${listed(columns.map((column, i) => `${nameOf(column)} AS ${nameOf(plan.columns[i])}`))} FROM (${this.query(input, index)})`,
        );
        return selects.join(' UNION ALL ');
      }
      case 'recursion': {
        const [table, columns] = [this.variable(), plan.columns.map(nameOf)];
        const tooDeep = duckError(
          'RECURSION_LEVEL_LIMIT_EXCEEDED',
          `The recursion has more than ${plan.levels} levels. Raise spark.sql.cteRecursionLevelLimit.`,
        );
        const typed = (each: Column[]) => each.map((column) => duckCast(nameOf(column), column.type));
        const open = plan.limit === undefined ? table : `(FROM ${table} WHERE level < ${plan.limit})`;
        const step = `SELECT ${typed(plan.next)}, CASE WHEN level < ${plan.levels} THEN level + 1 ELSE ${tooDeep} END FROM ${open}, LATERAL (${this.query(plan.right, 0)})`;
        const first = `SELECT ${typed(plan.columns)}, 1 FROM (${this.query(plan.left, partition)})`;
        return `SELECT * FROM (WITH RECURSIVE ${table}(${columns}, level) AS (${first} UNION ALL ${step}) SELECT ${columns} FROM ${table} WHERE level > 0)`;
      }
      case 'coalesce':
        return plan.groups[partition].map((index) => `(${this.query(plan.input, index)})`).join(' UNION ALL ');
      case 'sort':
        return `SELECT * ${from(plan)}${this.orderBy(plan.keys)}`;
      case 'limit': {
        const rows = plan.input.kind === 'sort' ? this.query(plan.input, partition) : `SELECT * ${from(plan)}`;
        return `${rows}${plan.count === undefined ? '' : ` LIMIT ${plan.count}`}${plan.offset > 0 ? ` OFFSET ${plan.offset}` : ''}`;
      }
      default:
        return this.query(plan.input, partition);
    }
  }
}
