/** Picks how a join is spread over tasks. The smaller side runs first, so that its real size can decide. */
import { MB } from '../../protocol/units.ts';
import { bytesOf, estimate, joinKeys } from '../optimizer/estimates.ts';
import { isCall, isVolatile } from '../plan/expressions.ts';
import type { ExchangePlan, Expression, JoinPlan, Plan } from '../plan/plan.ts';
import { eachPartition, shareOut } from './partitions.ts';
import type { Clustering, Needed, Placed, Placer } from './placer.ts';
import { withRuntimeFilter } from './runtime-filters.ts';

/** 0 is the left side, and 1 the right. */
type Side = number;

/** The default threshold is this share of a task's memory. */
const BROADCAST_SHARE = 1 / 16;
/** Up to this size, a broadcast is worth it however many tasks must load it. */
const ALWAYS_WORTH = 10 * MB;
/** Shuffling a byte costs about as much as loading this many into hash tables. */
const SHUFFLE_COST = 3;
/** A side that was guessed to be small is shuffled after all if it is this many times the threshold. */
const MISJUDGED = 4;
/** Fewer rows than this are not worth filtering ahead of a join. */
const WORTH_FILTERING = 50_000;

/** Whether a side's rows appear only with a match. Such a side may be copied to every task, or filtered beforehand. */
const isOptional = ({ type }: JoinPlan, side: Side) =>
  type === 'inner' || (side === 0 ? type === 'right' : type !== 'right' && type !== 'full');

function hintOn(plan: Plan): 'broadcast' | 'shuffle' | undefined {
  if (plan.kind === 'hint') return plan.strategy;
  return plan.kind === 'filter' || plan.kind === 'compute' ? hintOn(plan.input) : undefined;
}

export async function placeJoin(join: JoinPlan, needed: Needed, placer: Placer): Promise<Placed> {
  if (!join.lateral) return new JoinPlacement(join, needed, placer).place();
  const left = await placer.place(join.left, needed);
  const right = await placer.inEachTask(join.right, needed, left.partitions);
  return { ...left, plan: { ...join, left: left.plan, right, strategy: { name: 'LateralJoin' } } };
}

class JoinPlacement {
  private readonly plans: Plan[];
  /** By side. */
  private readonly keys: Expression[][];
  private readonly pairs: ReturnType<typeof joinKeys>;
  private readonly sides: Placed[] = [];
  private readonly shuffled: (ExchangePlan | undefined)[] = [];

  constructor(
    private readonly join: JoinPlan,
    private readonly needed: Needed,
    private readonly placer: Placer,
  ) {
    this.plans = [join.left, join.right];
    this.pairs = joinKeys(join).filter(({ condition }) => !isVolatile(condition));
    this.keys = [this.pairs.map(({ left }) => left), this.pairs.map(({ right }) => right)];
  }

  async place(): Promise<Placed> {
    const { join, needed, placer, plans, sides } = this;
    const hinted = [1, 0].find((side) => hintOn(plans[side]) === 'broadcast' && isOptional(join, side));
    const small = hinted ?? Number(bytesOf(plans[1], needed) <= bytesOf(plans[0], needed));
    const large = 1 - small;
    sides[small] = await placer.place(plans[small], needed);
    sides[large] = await placer.place(await this.filteredBy(small), needed);
    if (hinted !== undefined) return this.broadcast(hinted, join.isRuntimeFilter ? 'runtime filter' : 'by a hint');
    if (sides.every(({ partitions }) => partitions === 1))
      return this.finish(0, this.pairs.length > 0 ? 'HashJoin' : 'NestedLoopJoin');
    if (this.pairs.length === 0) return this.withoutKeys(small);

    for (const side of [small, large]) if (await this.tryBroadcast(side)) return this.broadcast(side);
    const kept = [large, small].find((side) => this.keyOrder(side));
    if (kept !== undefined) return this.alongside(kept);
    const partitions = placer.partitionsFor(this.bytes(0) + this.bytes(1));
    for (const side of [small, large]) {
      const exchange = (this.shuffled[side] = await placer.exchange(sides[side], needed, {
        kind: 'hash',
        keys: this.keys[side],
        partitions,
      }));
      if (!placer.sizes.has(exchange) || !this.suitsBroadcast(side, bytesOf(exchange, needed), true)) continue;
      sides[side] = placer.whole(exchange);
      const other = this.shuffled[1 - side];
      if (other) sides[1 - side] = placer.merged(other);
      return this.broadcast(side, 'it turned out small');
    }
    return this.bothShuffled(partitions);
  }

  private bytes(side: Side): number {
    return bytesOf(this.sides[side].plan, this.needed);
  }

  private threshold(measured: boolean): number {
    const { settings, stages } = this.placer;
    const adaptive = measured ? settings.get('spark.sql.adaptive.autoBroadcastJoinThreshold') : undefined;
    return adaptive ?? settings.get('spark.sql.autoBroadcastJoinThreshold') ?? stages.memory * BROADCAST_SHARE;
  }

  private suitsBroadcast(side: Side, bytes: number, measured: boolean): boolean {
    if (
      !isOptional(this.join, side) ||
      this.plans.some((plan) => hintOn(plan) === 'shuffle') ||
      bytes > this.threshold(measured)
    )
      return false;
    return (
      bytes <= ALWAYS_WORTH || bytes * this.sides[1 - side].partitions <= SHUFFLE_COST * (bytes + this.bytes(1 - side))
    );
  }

  /** Runs a side that looks small, and tells whether it is. */
  private async tryBroadcast(side: Side): Promise<boolean> {
    if (!this.suitsBroadcast(side, this.bytes(side), false)) return false;
    this.sides[side] = await this.placer.broadcast(this.sides[side], this.needed, this.sides[1 - side].partitions);
    if (this.bytes(side) <= MISJUDGED * this.threshold(false)) return true;
    this.sides[side] = this.byMapTask(this.sides[side]);
    return false;
  }

  /** A side that was gathered for a broadcast, spread out again. */
  private byMapTask(placed: Placed): Placed {
    const { plan } = placed;
    const maps =
      plan.kind === 'read' && plan.input.to.kind === 'broadcast'
        ? this.placer.sizes.get(plan.input)?.length
        : undefined;
    if (plan.kind !== 'read' || !maps) return placed;
    return this.placer.read(
      plan.input,
      eachPartition(maps).map(({ from, to }) => ({ from: 0, to: 1, maps: [from, to] })),
    );
  }

  /** The large side's plan, with a filter on the small side's keys where that spares it work. */
  private async filteredBy(small: Side): Promise<Plan> {
    const { join, placer, needed, sides } = this;
    const plan = this.plans[1 - small];
    const pairs = this.pairs.filter(({ condition }) => isCall(condition, '='));
    const isWorthIt = (slack: number) =>
      estimate(plan).rows > Math.max(WORTH_FILTERING, estimate(sides[small].plan).rows / slack) &&
      this.bytes(small) <= slack * this.threshold(false);
    const enabled = placer.settings.get('spark.sql.optimizer.runtimeFilter.semiJoinReduction.enabled');
    if (
      !enabled ||
      join.isRuntimeFilter ||
      pairs.length === 0 ||
      !(isOptional(join, 1 - small) || join.type === 'semi') ||
      !isWorthIt(MISJUDGED)
    )
      return plan;
    const keys = pairs.map(({ left, right }) =>
      small === 0 ? { own: right, other: left } : { own: left, other: right },
    );
    const filtered = (source: Plan) => withRuntimeFilter(plan, keys, source, !isOptional(join, small), placer.binder);
    if (!filtered(sides[small].plan)) return plan;

    const all = await placer.broadcast(sides[small], needed, Number.POSITIVE_INFINITY);
    sides[small] = all;
    const result = isWorthIt(1) ? filtered(all.plan) : undefined;
    if (!isOptional(join, small) || this.bytes(small) > MISJUDGED * this.threshold(false))
      sides[small] = this.byMapTask(all);
    return result ?? plan;
  }

  private async broadcast(side: Side, note?: string): Promise<Placed> {
    this.sides[side] = await this.placer.broadcast(this.sides[side], this.needed, this.sides[1 - side].partitions);
    const name = this.pairs.length > 0 ? 'BroadcastHashJoin' : 'BroadcastNestedLoopJoin';
    return this.finish(1 - side, name, `${side === 0 ? 'BuildLeft' : 'BuildRight'}${note ? `, ${note}` : ''}`);
  }

  private async withoutKeys(small: Side): Promise<Placed> {
    const side = [small, 1 - small].find((each) => isOptional(this.join, each));
    if (side !== undefined) return this.broadcast(side);
    for (const each of [0, 1]) this.sides[each] = await this.placer.gathered(this.sides[each], this.needed);
    return this.finish(0, 'NestedLoopJoin');
  }

  /** If the side is clustered by some of the join's keys: which of them, in the clustering's order. */
  private keyOrder(side: Side): number[] | undefined {
    const { clustering, partitions } = this.sides[side];
    const order = clustering?.keys.map((equal) =>
      this.keys[side].findIndex((key) => key.kind === 'column' && equal.has(key.id)),
    );
    return partitions > 1 && order && !order.includes(-1) ? order : undefined;
  }

  /** One side stays where it is, and the other is shuffled to match it, unless it matches already. */
  private async alongside(kept: Side): Promise<Placed> {
    const { placer, sides } = this;
    const other = 1 - kept;
    const order = this.keyOrder(kept) as number[];
    const { count, slices, murmur3 } = sides[kept].clustering as Clustering;
    const layout = (side: Side) => JSON.stringify([this.keyOrder(side), { ...sides[side].clustering, keys: [] }]);
    if (layout(0) === layout(1))
      return this.finish(kept, 'ShuffledHashJoin', murmur3 ? 'bucketed, no shuffle' : 'no new shuffle');
    const keys = order.map((i) => this.keys[other][i]);
    sides[other] = placer.read(
      await placer.exchange(sides[other], this.needed, { kind: 'hash', keys, partitions: count, murmur3 }),
      slices,
    );
    return this.finish(this.join.type === 'right' ? 1 : this.join.type === 'inner' ? kept : 0, 'ShuffledHashJoin');
  }

  private bothShuffled(count: number): Promise<Placed> {
    const { placer, join } = this;
    const exchanges = this.shuffled as ExchangePlan[];
    const sizes = exchanges.flatMap((exchange) =>
      placer.sizes.has(exchange) ? [placer.sizes.get(exchange) ?? []] : [],
    );
    const splittable = [isOptional(join, 1), isOptional(join, 0)];
    const { slices, skewed } =
      sizes.length === 2
        ? shareOut(sizes, count, splittable, placer.stages.parallelism, placer.settings)
        : { slices: [eachPartition(count), eachPartition(count)], skewed: 0 };
    const tasks = slices[0].length;
    const note =
      skewed > 0
        ? `split ${skewed} skewed of ${count} partitions, for ${tasks} tasks`
        : tasks < count
          ? `coalesced ${count} partitions into ${tasks}`
          : undefined;
    for (const side of [0, 1])
      this.sides[side] = {
        ...placer.read(exchanges[side], slices[side], note),
        ...(skewed > 0 && { clustering: undefined }),
      };
    return this.finish(join.type === 'right' ? 1 : 0, 'ShuffledHashJoin', skewed > 0 ? 'skew=true' : undefined);
  }

  /** The result is spread as the side `like` is. An outer join's NULLs for a side are not where that side's keys say. */
  private async finish(like: Side, name: string, note?: string): Promise<Placed> {
    const { join, sides, keys } = this;
    const { partitions } = sides[like];
    let clustering = isOptional(join, 1 - like) ? sides[like].clustering : undefined;
    if (clustering && join.type === 'inner') {
      const partners = (equal: Set<number>) =>
        keys[like].flatMap((key, i) => {
          const other = keys[1 - like][i];
          return key.kind === 'column' && equal.has(key.id) && other.kind === 'column' ? other.id : [];
        });
      clustering = { ...clustering, keys: clustering.keys.map((equal) => new Set([...equal, ...partners(equal)])) };
    }
    const plan: Plan = { ...join, left: sides[0].plan, right: sides[1].plan, strategy: { name, note } };
    return { plan: await this.placer.withSubqueries(plan, partitions), partitions, clustering };
  }
}
