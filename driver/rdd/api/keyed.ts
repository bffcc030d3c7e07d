import type { Comparator } from '../../../core/keys/compare.ts';
import type { JoinKind } from '../../../core/plan.ts';
import { aFunction, badArgument } from '../arguments.ts';
import { step } from '../nodes/narrow.ts';
import { KeyRanges } from '../nodes/range-partitioner.ts';
import { byKey, choose, likeTheLeft, type Partitioning } from '../nodes/shuffled.ts';
import * as tasks from '../task-code.ts';
import { RddBase } from './base.ts';
import type { RDD } from './rdd.ts';
import { Transformations } from './transformations.ts';
import type { Pair, Value, Widen } from './types.ts';

type Pairs<K, V> = RDD<Pair<K, V>>;

function joined<Result>(
  left: RddBase,
  right: RddBase,
  kind: JoinKind,
  partitioning: Partitioning | undefined,
): RDD<Result> {
  return left.derive(byKey([left.node, left.nodeOf(right)], choose(partitioning), { op: 'join', kind }));
}

/** Transformations that work by key. Keys are compared by value. */
export abstract class Keyed<T> extends Transformations<T> {
  keys<K>(this: Pairs<K, unknown>): RDD<K> {
    return this.derive(step(this.node, 'keys'));
  }

  values<V>(this: Pairs<unknown, V>): RDD<V> {
    return this.derive(step(this.node, 'values'));
  }

  mapValues<K, V, U extends Value>(this: Pairs<K, V>, fn: (value: V) => U): RDD<[K, U]> {
    return this.derive(step(this.node, 'mapValues', aFunction(fn, 'mapValues')));
  }

  flatMapValues<K, V, U extends Value>(this: Pairs<K, V>, fn: (value: V) => Iterable<U>): RDD<[K, U]> {
    return this.derive(step(this.node, 'flatMapValues', aFunction(fn, 'flatMapValues')));
  }

  partitionBy<K, V>(this: Pairs<K, V>, partitioning: Partitioning<K>): RDD<[K, V]> {
    if (partitioning === undefined)
      throw badArgument('The argument of partitionBy', 'a number or a Partitioner', partitioning);
    return this.derive(byKey([this.node], choose(partitioning), { op: 'concat' }));
  }

  /** The most general aggregation: `create` starts a key's result, `add` takes in a value, and `merge` joins two results. */
  combineByKey<K, V, C extends Value>(
    this: Pairs<K, V>,
    create: (value: V) => C,
    add: (combined: C, value: V) => C,
    merge: (a: C, b: C) => C,
    partitioning?: Partitioning<K>,
  ): RDD<[K, C]> {
    const functions = [create, add, merge].map((fn) => aFunction(fn, 'combineByKey'));
    return this.derive(byKey([this.node], choose(partitioning), { op: 'combine' }, functions));
  }

  /** Merges the values of each key, on the map side too. `fn` must be associative. */
  reduceByKey<K, V>(
    this: Pairs<K, V>,
    fn: (a: Widen<V>, b: Widen<V>) => Widen<V>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, Widen<V>]>;
  reduceByKey<K, V>(this: Pairs<K, V>, fn: (a: V, b: V) => V, partitioning?: Partitioning<K>): RDD<[K, V]>;
  reduceByKey(fn: unknown, partitioning?: Partitioning): RDD<unknown> {
    return this.derive(
      byKey([this.node], choose(partitioning), { op: 'combine' }, [undefined, aFunction(fn, 'reduceByKey'), fn]),
    );
  }

  /** Each key starts from its own copy of `zero` in each partition. */
  aggregateByKey<K, V, U extends Value>(
    this: Pairs<K, V>,
    zero: U,
    seqOp: (sum: U, value: V) => U,
    combOp: (a: U, b: U) => U,
    partitioning?: Partitioning<K>,
  ): RDD<[K, U]> {
    const [add, merge] = [aFunction(seqOp, 'aggregateByKey'), aFunction(combOp, 'aggregateByKey')];
    return this.combineByKey(tasks.startingFrom(zero, add), add, merge, partitioning);
  }

  foldByKey<K, V>(
    this: Pairs<K, V>,
    zero: Widen<V>,
    fn: (a: Widen<V>, b: Widen<V>) => Widen<V>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, Widen<V>]>;
  foldByKey<K, V>(this: Pairs<K, V>, zero: V, fn: (a: V, b: V) => V, partitioning?: Partitioning<K>): RDD<[K, V]>;
  foldByKey(
    this: Pairs<never, Value>,
    zero: Value,
    fn: (a: Value, b: Value) => Value,
    partitioning?: Partitioning,
  ): RDD<unknown> {
    return this.combineByKey(tasks.startingFrom(zero, aFunction(fn, 'foldByKey')), fn, fn, partitioning);
  }

  /** All the values of a key must fit in a task's memory. Prefer `reduceByKey` where it will do. */
  groupByKey<K, V>(this: Pairs<K, V>, partitioning?: Partitioning<K>): RDD<[K, V[]]> {
    return this.derive(byKey([this.node], choose(partitioning), { op: 'group' }));
  }

  groupBy<K extends Value>(fn: (record: T) => K, partitioning?: Partitioning<K>): RDD<[K, T[]]> {
    return this.keyBy(aFunction(fn, 'groupBy')).groupByKey(partitioning);
  }

  /** A stable sort. The first action runs an extra job, to sample the keys. */
  sortByKey<K, V>(this: Pairs<K, V>, ascending?: boolean, numPartitions?: number): RDD<[K, V]>;
  sortByKey<K, V>(this: Pairs<K, V>, compare: Comparator<K>, ascending?: boolean, numPartitions?: number): RDD<[K, V]>;
  sortByKey(...args: unknown[]): RDD<unknown> {
    const compare = typeof args[0] === 'function' ? (args.shift() as Comparator<never>) : undefined;
    const [ascending = true, numPartitions] = args as [boolean?, number?];
    if (typeof ascending !== 'boolean') throw badArgument("A sort's argument `ascending`", 'true or false', ascending);
    const ranges = new KeyRanges(this.context.app, this.node, numPartitions, ascending, compare);
    return this.derive(
      byKey([this.node], (action) => ranges.find(action), { op: 'sort', ascending }, compare && [compare]),
    );
  }

  /** Sorts by what `fn` gives for each record. Give an array to sort by several things. */
  sortBy(fn: (record: T) => unknown, ascending = true, numPartitions?: number): RDD<T> {
    return this.keyBy(aFunction(fn, 'sortBy')).sortByKey(ascending, numPartitions).values();
  }

  repartitionAndSortWithinPartitions<K, V>(
    this: Pairs<K, V>,
    partitioning: Partitioning<K>,
    compare?: Comparator<K>,
  ): RDD<[K, V]> {
    const functions = compare === undefined ? undefined : [aFunction(compare, 'repartitionAndSortWithinPartitions')];
    return this.derive(byKey([this.node], choose(partitioning), { op: 'sort', ascending: true }, functions));
  }

  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitioning?: Partitioning<K>): RDD<[K, [V, W]]> {
    return joined(this, other, 'inner', partitioning);
  }

  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V, W | null]]> {
    return joined(this, other, 'left', partitioning);
  }

  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V | null, W]]> {
    return joined(this, other, 'right', partitioning);
  }

  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V | null, W | null]]> {
    return joined(this, other, 'full', partitioning);
  }

  /** Each key, with its values in this RDD and in each of the others. */
  cogroup<K, V, A>(this: Pairs<K, V>, a: Pairs<K, A>, partitioning?: Partitioning<K>): RDD<[K, [V[], A[]]]>;
  cogroup<K, V, A, B>(
    this: Pairs<K, V>,
    a: Pairs<K, A>,
    b: Pairs<K, B>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V[], A[], B[]]]>;
  cogroup<K, V, A, B, C>(
    this: Pairs<K, V>,
    a: Pairs<K, A>,
    b: Pairs<K, B>,
    c: Pairs<K, C>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, [V[], A[], B[], C[]]]>;
  cogroup(first: RddBase, ...rest: unknown[]): RDD<unknown> {
    const partitioning = rest.at(-1) instanceof RddBase ? undefined : (rest.pop() as Partitioning | undefined);
    const parents = [this.node, ...[first, ...rest].map((other) => this.nodeOf(other as RddBase))];
    return this.derive(byKey(parents, choose(partitioning), { op: 'cogroup' }));
  }

  /** Another name for `cogroup`. */
  groupWith<K, V, A>(this: Pairs<K, V>, a: Pairs<K, A>): RDD<[K, [V[], A[]]]>;
  groupWith<K, V, A, B>(this: Pairs<K, V>, a: Pairs<K, A>, b: Pairs<K, B>): RDD<[K, [V[], A[], B[]]]>;
  groupWith<K, V, A, B, C>(
    this: Pairs<K, V>,
    a: Pairs<K, A>,
    b: Pairs<K, B>,
    c: Pairs<K, C>,
  ): RDD<[K, [V[], A[], B[], C[]]]>;
  groupWith(...others: unknown[]): RDD<unknown> {
    return Reflect.apply(this.cogroup, this, others);
  }

  /** The pairs whose key is not in `other`. */
  subtractByKey<K, V>(this: Pairs<K, V>, other: Pairs<K, unknown>, partitioning?: Partitioning<K>): RDD<[K, V]> {
    const sides = [this.node, this.derive(step(this.nodeOf(other), 'mapValues', tasks.one)).node];
    const groups = this.derive<[K, unknown[][]]>(byKey(sides, choose(partitioning, likeTheLeft), { op: 'cogroup' }));
    return groups.flatMapValues(tasks.onlyOnLeft) as RDD<[K, V]>;
  }

  /** The records that are not in `other`, duplicates included. */
  subtract(other: RDD<T>, partitioning?: Partitioning<T>): RDD<T> {
    this.nodeOf(other);
    return this.mapToPair(tasks.asKey).subtractByKey(other.mapToPair(tasks.asKey), partitioning).keys();
  }

  /** The records that are in both, each once. */
  intersection(other: RDD<T>, partitioning?: Partitioning<T>): RDD<T> {
    this.nodeOf(other);
    return this.mapToPair(tasks.asKey)
      .cogroup(other.mapToPair(tasks.asKey), partitioning)
      .filter(tasks.onBothSides)
      .keys();
  }

  distinct(numPartitions?: number): RDD<T> {
    const keyed = this.mapToPair(tasks.asKey).node;
    return this.derive<[T, null]>(
      byKey([keyed], choose(numPartitions, likeTheLeft), { op: 'combine' }, [undefined, tasks.earlier, tasks.earlier]),
    ).keys();
  }
}
