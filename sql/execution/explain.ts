/** Plans as people read them, in EXPLAIN and on the SQL page. Operators have Spark's names where they do what Spark's do. */
import { sortKeyText } from '../analysis/windows.ts';
import { estimate } from '../optimizer/estimates.ts';
import type { Distribution, ExchangePlan, Plan, ScanPlan } from '../plan/plan.ts';
import { inputsOf, subqueriesOf } from '../plan/plans.ts';
import { valueText } from '../runtime/text-of-value.ts';
import type { Filter } from '../sources/source.ts';
import { STRING } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

export interface PlanTree {
  name: string;
  detail: string;
  children: PlanTree[];
  exchange?: ExchangePlan;
}

const JOIN_TYPES = {
  inner: 'Inner',
  left: 'LeftOuter',
  right: 'RightOuter',
  full: 'FullOuter',
  semi: 'LeftSemi',
  anti: 'LeftAnti',
};

const listed = (items: { text: string }[]) => `[${items.map(({ text }) => text).join(', ')}]`;

function filterText(filter: Filter, scan: ScanPlan): string {
  if ('left' in filter)
    return `(${filterText(filter.left, scan)} ${filter.op.toUpperCase()} ${filterText(filter.right, scan)})`;
  if (filter.op === 'not') return `NOT ${filterText(filter.filter, scan)}`;
  const type = scan.source.fields.find(({ name }) => name === filter.field)?.type ?? STRING;
  const shown = (value: Value) => valueText(value, type, 'UTC');
  if ('values' in filter) return `${filter.field} IN (${filter.values.map(shown).join(', ')})`;
  return 'value' in filter ? `${filter.field} ${filter.op} ${shown(filter.value)}` : `${filter.op}(${filter.field})`;
}

function distributionText(to: Distribution): string {
  if (to.kind === 'hash') return `hashpartitioning(${listed(to.keys).slice(1, -1)}, ${to.partitions})`;
  if (to.kind === 'range') return `rangepartitioning(${to.keys.map(sortKeyText).join(', ')}, ${to.partitions})`;
  return to.kind === 'round-robin'
    ? `RoundRobinPartitioning(${to.partitions})`
    : to.kind === 'single'
      ? 'SinglePartition'
      : '';
}

function describe(plan: Plan): [name: string, ...details: (string | false | undefined)[]] {
  switch (plan.kind) {
    case 'values':
      return ['LocalTableScan', listed(plan.columns)];
    case 'scan': {
      const filters =
        plan.filters.length > 0 &&
        `PushedFilters: [${plan.filters.map((filter) => filterText(filter, plan)).join(', ')}]`;
      return [
        'Scan',
        plan.source.name,
        `[${plan.columns.map(({ field }) => field.name).join(', ')}]`,
        filters,
        plan.scan?.details,
      ];
    }
    case 'filter':
      return ['Filter', plan.conditions.map(({ text }) => text).join(' AND ')];
    case 'compute':
      return ['Project', listed(plan.results.map(({ value }) => value))];
    case 'window':
      return [
        'Window',
        listed(plan.results.map(({ value }) => value)),
        listed(plan.results[0].value.over?.partitionBy ?? []),
      ];
    case 'aggregate':
      return [
        'HashAggregate',
        plan.phase,
        `keys=${listed(plan.keys)}`,
        `functions=${listed(plan.results.map(({ value }) => value))}`,
      ];
    case 'generate':
      return ['Generate', plan.array.text];
    case 'join':
      return [plan.strategy?.name ?? 'Join', JOIN_TYPES[plan.type], listed(plan.conditions), plan.strategy?.note];
    case 'sort':
      return ['Sort', `[${plan.keys.map(sortKeyText).join(', ')}]`];
    case 'limit':
      return ['Limit', String(plan.count ?? 'ALL'), plan.offset > 0 && `offset ${plan.offset}`];
    case 'exchange':
      return [plan.to.kind === 'broadcast' ? 'BroadcastExchange' : 'Exchange', distributionText(plan.to)];
    case 'read':
      return ['AQEShuffleRead', plan.note];
    case 'coalesce':
      return ['Coalesce', String(plan.groups.length)];
    case 'repartition':
      return ['Repartition', listed(plan.by), plan.partitions?.toString()];
    case 'hint':
      return ['Hint', plan.strategy];
    case 'recursion':
      return ['UnionLoop'];
    case 'union':
      return ['Union'];
  }
}

/** With `costs`, each operator says how many rows it is thought to give. */
export function planTree(plan: Plan, costs = false): PlanTree {
  if (plan.kind === 'read' && !plan.note) return planTree(plan.input, costs);
  const [name, ...details] = describe(plan);
  const subqueries = subqueriesOf(plan).map((inner) => ({
    name: 'Subquery',
    detail: '',
    children: [planTree(inner, costs)],
  }));
  return {
    name,
    detail: [...details, costs && `Statistics(rowCount=${Math.round(estimate(plan).rows)})`].filter(Boolean).join(', '),
    children: [...subqueries, ...inputsOf(plan).map((input) => planTree(input, costs))],
    exchange: plan.kind === 'exchange' ? plan : undefined,
  };
}

export const lineOf = ({ name, detail }: PlanTree): string => (detail ? `${name} ${detail}` : name);

export function treeText(tree: PlanTree, indent = ''): string {
  const children = tree.children.map((child, i) => {
    const isLast = i === tree.children.length - 1;
    return `${indent}${isLast ? '+-' : ':-'} ${treeText(child, indent + (isLast ? '   ' : ':  '))}`;
  });
  return `${lineOf(tree)}\n${children.join('')}`;
}

const MINOR = ['Project', 'Filter', 'AQEShuffleRead', 'Subquery'];

/** The main operators that one stage runs, such as `Scan, HashAggregate`. */
export function stageName(plan: Plan): string {
  const namesIn = ({ name, children, exchange }: PlanTree): string[] =>
    exchange ? [] : [...children.flatMap(namesIn), name];
  const names = [...new Set(namesIn(planTree(plan)))];
  return names.filter((name) => !MINOR.includes(name)).join(', ') || (names.at(-1) ?? 'ShuffleRead');
}
