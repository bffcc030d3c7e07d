/**
 * A value that tasks add to and the driver reads. Extend it for a custom accumulator, and pass an instance to
 * `sc.register`. Each task works on a zeroed copy, which the driver merges in when the task succeeds.
 */
export abstract class AccumulatorV2<In = unknown, Out = In> {
  abstract isZero(): boolean;
  abstract copy(): AccumulatorV2<In, Out>;
  abstract reset(): void;
  abstract add(value: In): void;
  abstract merge(other: AccumulatorV2<In, Out>): void;
  abstract get value(): Out;

  /** Set once the accumulator is registered. */
  get id(): number | undefined {
    return registrations.get(this)?.id;
  }
}

export const registrations = new WeakMap<object, { id: number; name: string | undefined }>();

/** Sums numbers, and counts them. */
export class DoubleAccumulator extends AccumulatorV2<number> {
  sum = 0;
  count = 0;

  isZero(): boolean {
    return this.sum === 0 && this.count === 0;
  }

  copy(): this {
    return Object.assign(Object.create(Object.getPrototypeOf(this)), this);
  }

  reset(): void {
    this.sum = this.count = 0;
  }

  add(value: number): void {
    if (typeof value !== 'number') throw new TypeError(`An accumulator of numbers cannot add a ${typeof value}.`);
    this.sum += value;
    this.count += 1;
  }

  merge(other: DoubleAccumulator): void {
    this.sum += other.sum;
    this.count += other.count;
  }

  get value(): number {
    return this.sum;
  }

  get avg(): number {
    return this.sum / this.count;
  }
}

/** Sums whole numbers, exactly up to 2^53. */
export class LongAccumulator extends DoubleAccumulator {
  override add(value: number | bigint): void {
    const whole = typeof value === 'bigint' ? Number(value) : value;
    if (!Number.isInteger(whole)) {
      throw new TypeError(`A long accumulator cannot add ${String(value)}. Use sc.doubleAccumulator() for fractions.`);
    }
    super.add(whole);
  }
}

/** Gathers values, in no promised order. */
export class CollectionAccumulator<T> extends AccumulatorV2<T, T[]> {
  private items: T[] = [];

  isZero(): boolean {
    return this.items.length === 0;
  }

  copy(): CollectionAccumulator<T> {
    const copy = new CollectionAccumulator<T>();
    copy.merge(this);
    return copy;
  }

  reset(): void {
    this.items = [];
  }

  add(value: T): void {
    this.items.push(value);
  }

  merge(other: CollectionAccumulator<T>): void {
    for (const item of other.items) this.items.push(item);
  }

  get value(): T[] {
    return [...this.items];
  }
}
