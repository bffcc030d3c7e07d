/** How each kind of operator is spread over tasks. */
import { bytesOf } from '../optimizer/estimates.ts';
import { neededBelow } from '../optimizer/pruning.ts';
import { keyOf, newColumn } from '../plan/expressions.ts';
import type { Aggregate, AggregatePlan, Plan, Reducer } from '../plan/plan.ts';
import { idsOf, outputOf } from '../plan/plans.ts';
import { placeJoin } from './joins.ts';
import { eachPartition } from './partitions.ts';
import { type Needed, type Placed, Placer } from './placer.ts';

type Of<Kind> = Extract<Plan, { kind: Kind }>;

export class OperatorPlacer extends Placer {
  async place(plan: Plan, needed: Needed): Promise<Placed> {
    const below = neededBelow(plan, needed);
    switch (plan.kind) {
      case 'values': {
        const slices = Math.min(plan.rows.length, this.settings.get('spark.sql.leafNodeDefaultParallelism') ?? 1) || 1;
        return { plan: { ...plan, slices }, partitions: slices };
      }
      case 'scan':
        return this.scan(plan);
      case 'read':
        return { plan, partitions: plan.slices.length };
      case 'join':
        return placeJoin(plan, below, this);
      case 'recursion': {
        const { plan: left, partitions } = await this.place(plan.left, below);
        return { plan: { ...plan, left, right: await this.inEachTask(plan.right, below, partitions) }, partitions };
      }
      case 'union':
        return this.union(plan);
      case 'limit':
        return this.limit(plan, needed);
      case 'aggregate':
        return this.aggregate(plan, await this.place(plan.input, below), below);
      case 'sort':
        return this.sort(plan, await this.place(plan.input, below), below);
      case 'repartition':
        return this.repartition(plan, await this.place(plan.input, below), below);
      case 'window': {
        const keys = plan.results[0].value.over?.partitionBy ?? [];
        return this.over(await this.clustered(await this.place(plan.input, below), below, keys), plan);
      }
      case 'hint':
        return this.place(plan.input, needed);
      default:
        return this.over(await this.place(plan.input, below), plan);
    }
  }

  /** Each partition's own first rows. Under a sort, that is a top-N, which the result then needs once more. */
  async localLimit({ input, count, offset }: Of<'limit'>, needed: Needed): Promise<Placed & { sort?: Of<'sort'> }> {
    if (count === undefined) return this.place(input, needed);
    const limit: Plan = { kind: 'limit', input, count: count + offset, offset: 0 };
    if (input.kind !== 'sort' || !input.global)
      return this.over(await this.place(withLimit(input, count + offset), needed), limit);
    const sorted = await this.over(await this.place(input.input, neededBelow(input, needed)), input);
    return { ...(await this.over(sorted, limit)), sort: input };
  }

  private async limit(plan: Of<'limit'>, needed: Needed): Promise<Placed> {
    const local = await this.localLimit(plan, needed);
    if (local.partitions === 1)
      return this.over(
        {
          plan: local.plan.kind === 'limit' && plan.count !== undefined ? local.plan.input : local.plan,
          partitions: 1,
        },
        plan,
      );
    const all = await this.gathered(local, local.sort ? neededBelow(local.sort, needed) : needed);
    return this.over(local.sort ? await this.over(all, local.sort) : all, plan);
  }

  private async union(plan: Of<'union'>): Promise<Placed> {
    const placed = await Promise.all(plan.inputs.map((input) => this.place(input.plan, idsOf(input.columns))));
    const total = placed.reduce((sum, { partitions }) => sum + partitions, 0);
    const bytes = placed.reduce((sum, input, i) => sum + bytesOf(input.plan, idsOf(plan.inputs[i].columns)), 0);
    const apart = total > placed.length || bytes > this.settings.get('spark.sql.files.openCostInBytes');
    const inputs = plan.inputs.map(({ columns }, i) => ({ columns, plan: placed[i].plan }));
    return { plan: { ...plan, inputs, apart }, partitions: apart ? total : 1 };
  }

  private async aggregate(plan: AggregatePlan, given: Placed, below: Needed): Promise<Placed> {
    const { keys, results } = plan;
    if (this.isClustered(given, keys)) return this.over(given, plan);
    const distinct = results.flatMap(({ value }) => (value.distinct ? [value.args] : []));
    const mergeable =
      results.every(({ value }) => value.reducer.merge) &&
      new Set(distinct.map((args) => String(args.map(keyOf)))).size <= 1;
    if (!mergeable || (distinct.length > 0 && keys.length > 0))
      return this.over(await this.clustered(given, below, keys), plan);

    // With each distinct value in one partition, the partitions' results can be merged like any others.
    const input = distinct.length > 0 ? await this.clustered(given, below, distinct[0]) : given;
    const states = results.map(({ column, value }) => ({ column: newColumn(column.text, column.type), value }));
    const partial = await this.over(input, { ...plan, results: states, phase: 'partial' });
    const merges = results.map(({ column, value }, i) => {
      const merge: Aggregate = {
        ...value,
        reducer: value.reducer.merge as Reducer,
        args: [states[i].column],
        distinct: false,
        filter: undefined,
      };
      return { column, value: merge };
    });
    const together = await this.clustered({ ...partial, clustering: undefined }, idsOf(outputOf(partial.plan)), keys);
    return this.over(together, { ...plan, results: merges, phase: 'final' });
  }

  private async sort(plan: Of<'sort'>, input: Placed, below: Needed): Promise<Placed> {
    if (!plan.global || input.partitions === 1) return this.over(input, plan);
    const bytes = bytesOf(input.plan, below);
    const isSmall =
      bytes < this.settings.get('spark.sql.adaptive.advisoryPartitionSizeInBytes') / 4 &&
      !this.settings.has('spark.sql.shuffle.partitions');
    const partitions = isSmall ? 1 : this.partitionsFor(bytes);
    if (partitions === 1) return this.over(await this.gathered(input, below), plan);
    return this.over(
      this.merged(await this.exchange(input, below, { kind: 'range', keys: plan.keys, partitions })),
      plan,
    );
  }

  private async repartition(
    { by, shuffle, murmur3, ...plan }: Of<'repartition'>,
    input: Placed,
    below: Needed,
  ): Promise<Placed> {
    const partitions = plan.partitions ?? this.partitionsFor(bytesOf(input.plan, below));
    if (shuffle) {
      const exchange = await this.exchange(
        input,
        below,
        by.length > 0 ? { kind: 'hash', keys: by, partitions, murmur3 } : { kind: 'round-robin', partitions },
      );
      return plan.partitions ? this.read(exchange, eachPartition(partitions)) : this.merged(exchange);
    }
    if (partitions >= input.partitions) return input;
    const all = [...Array(input.partitions).keys()];
    const groups = Array.from({ length: partitions }, (_, group) =>
      all.filter((i) => Math.floor((i * partitions) / all.length) === group),
    );
    return { plan: { kind: 'coalesce', input: input.plan, groups }, partitions };
  }
}

/** Tells a scan or a recursion that only so many of its rows are wanted, if nothing between drops any. */
function withLimit(plan: Plan, limit: number): Plan {
  if (plan.kind === 'scan' || plan.kind === 'recursion') return { ...plan, limit };
  return plan.kind === 'compute' ? { ...plan, input: withLimit(plan.input, limit) } : plan;
}
