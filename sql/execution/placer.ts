/**
 * Spreads a plan over tasks, by adding exchanges. It works from the leaves up, and each exchange is run as soon as it
 * is planned, so the operators above it are planned for the size that it really has. For EXPLAIN nothing is run, and
 * the same code works from estimates.
 */
import type { Settings } from '../../protocol/settings/settings.ts';
import type { Binder } from '../functions/table.ts';
import { bytesOf } from '../optimizer/estimates.ts';
import { neededBelow } from '../optimizer/pruning.ts';
import { distinctBy, isVolatile } from '../plan/expressions.ts';
import type { Column, Distribution, ExchangePlan, Expression, Plan, ScanPlan, Slice } from '../plan/plan.ts';
import { expressionsOf, freeIn, idsOf, inputsOf, mapInputs, mapSubqueries, outputOf, somePlan } from '../plan/plans.ts';
import { eachPartition, partitionsFor, type Sizes, shareOut } from './partitions.ts';

export type Needed = ReadonlySet<number>;

/** Rows are in the partition that the hash of their keys picks. */
export interface Clustering {
  /** For each key, the columns that are equal to it. */
  keys: Set<number>[];
  /** The hash is taken modulo this, and each of the plan's partitions is a slice of those. */
  count: number;
  slices: Slice[];
  murmur3?: boolean;
}

export interface Placed {
  plan: Plan;
  partitions: number;
  clustering?: Clustering;
}

/** What the placer needs from the cluster. */
export interface Stages {
  parallelism: number;
  /** Bytes for each task. */
  memory: number;
  /** Gives undefined if nothing is run. */
  run(exchange: ExchangePlan): Promise<Sizes | undefined>;
}

export const partitionCount = (to: Distribution): number => ('partitions' in to ? to.partitions : 1);

export abstract class Placer {
  readonly settings: Settings;
  /** Of the exchanges that have run, if plans adapt. */
  readonly sizes = new WeakMap<ExchangePlan, Sizes>();

  constructor(
    readonly binder: Binder,
    readonly stages: Stages,
  ) {
    this.settings = binder.settings;
  }

  abstract place(plan: Plan, needed: Needed): Promise<Placed>;

  async exchange({ plan }: Placed, needed: Needed, to: Distribution): Promise<ExchangePlan> {
    const columns = distinctBy(
      outputOf(plan).filter(({ id }) => needed.has(id)),
      ({ id }) => id,
    );
    const exchange: ExchangePlan = { kind: 'exchange', input: plan, columns, to };
    const sizes = await this.stages.run(exchange);
    if (sizes && this.settings.get('spark.sql.adaptive.enabled')) this.sizes.set(exchange, sizes);
    return exchange;
  }

  read(input: ExchangePlan, slices: Slice[], note?: string): Placed {
    const { to } = input;
    const placed = { plan: { kind: 'read', input, slices, note } as const, partitions: slices.length };
    if (to.kind !== 'hash' || slices.some(({ maps }) => maps)) return placed;
    const keys = to.keys.map((key) => idsOf(key.kind === 'column' ? [key] : []));
    return { ...placed, clustering: { keys, count: to.partitions, slices, murmur3: to.murmur3 } };
  }

  /** All of an exchange, as one partition that every task may read. */
  whole(exchange: ExchangePlan, note?: string): Placed {
    return this.read(exchange, [{ from: 0, to: partitionCount(exchange.to) }], note);
  }

  /** Reads an exchange with its small partitions merged. */
  merged(exchange: ExchangePlan): Placed {
    const count = partitionCount(exchange.to);
    const sizes = this.sizes.get(exchange);
    const slices = sizes
      ? shareOut([sizes], count, [false], this.stages.parallelism, this.settings).slices[0]
      : eachPartition(count);
    return this.read(
      exchange,
      slices,
      slices.length < count ? `coalesced ${count} partitions into ${slices.length}` : undefined,
    );
  }

  partitionsFor(bytes: number): number {
    return partitionsFor(bytes, this.stages.parallelism, this.settings);
  }

  async gathered(input: Placed, needed: Needed): Promise<Placed> {
    return input.partitions === 1 ? input : this.whole(await this.exchange(input, needed, { kind: 'single' }));
  }

  /** Whether rows that are equal in `keys` are in one partition. */
  isClustered({ partitions, clustering }: Placed, keys: Expression[]): boolean {
    const ids = keys.flatMap((key) => (key.kind === 'column' ? key.id : []));
    return partitions === 1 || (clustering?.keys.every((equal) => ids.some((id) => equal.has(id))) ?? false);
  }

  async clustered(input: Placed, needed: Needed, keys: Expression[]): Promise<Placed> {
    if (this.isClustered(input, keys)) return input;
    if (keys.length === 0) return this.gathered(input, needed);
    const partitions = this.partitionsFor(bytesOf(input.plan, needed));
    return this.merged(await this.exchange(input, needed, { kind: 'hash', keys, partitions }));
  }

  /** The whole of `input`, for each of `readers` tasks. What is cheap to make again is made in each of them. */
  async broadcast(input: Placed, needed: Needed, readers: number): Promise<Placed> {
    const isCostly = (part: Plan) => part.kind === 'scan' || expressionsOf(part).some(isVolatile);
    const isRead = input.plan.kind === 'read';
    if (input.partitions === 1 && (readers === 1 || isRead || !somePlan(input.plan, isCostly))) return input;
    return this.whole(await this.exchange(input, needed, { kind: 'broadcast' }));
  }

  /** A subquery, or the right of a lateral join, as each task runs it: the parts that name no outer row are broadcast. */
  async inEachTask(plan: Plan, needed: Needed, readers: number): Promise<Plan> {
    if (freeIn(plan).length === 0) return (await this.broadcast(await this.place(plan, needed), needed, readers)).plan;
    const below = neededBelow(plan, needed);
    const inputs: Plan[] = [];
    for (const input of inputsOf(plan)) inputs.push(await this.inEachTask(input, below, readers));
    return this.withSubqueries(
      mapInputs(plan, () => inputs.shift() as Plan),
      readers,
    );
  }

  /** The operator, with its own subqueries placed. */
  async withSubqueries(plan: Plan, readers: number): Promise<Plan> {
    const found: [Plan, Column | undefined][] = [];
    mapSubqueries(plan, (inner, column) => {
      found.push([inner, column]);
      return inner;
    });
    const placed: Plan[] = [];
    for (const [inner, column] of found) {
      const enough: Plan =
        column || freeIn(inner).length > 0 ? inner : { kind: 'limit', input: inner, count: 1, offset: 0 };
      placed.push(await this.inEachTask(enough, idsOf(column ? [column] : []), readers));
    }
    return mapSubqueries(plan, () => placed.shift() as Plan);
  }

  /** An operator with one input, in each of that input's partitions. */
  async over(input: Placed, plan: Plan): Promise<Placed> {
    return {
      ...input,
      plan: await this.withSubqueries(
        mapInputs(plan, () => input.plan),
        input.partitions,
      ),
    };
  }

  async scan(plan: ScanPlan): Promise<Placed> {
    const { source, filters, limit, columns } = plan;
    const fields = columns.map(({ field }) => field);
    const scan = await source.scan({
      fields,
      filters,
      limit,
      parallelism: this.stages.parallelism,
      settings: this.settings,
    });
    const count = scan.parts.length;
    if (count === 0) return { plan: { kind: 'values', columns: outputOf(plan), rows: [] }, partitions: 1 };
    const keys = scan.bucketedBy?.map((name) =>
      idsOf(columns.flatMap(({ column, field }) => (field.name === name ? column : []))),
    );
    return {
      plan: { ...plan, scan },
      partitions: count,
      clustering: keys && { keys, count, slices: eachPartition(count), murmur3: true },
    };
  }
}
