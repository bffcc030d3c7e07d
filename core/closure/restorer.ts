import { viewOver } from '../codec/format.ts';
import type { Base, ObjectShot, Property, Shot, Snapshot } from './snapshot.ts';
import { construct, symbolIds, symbolsById } from './snapshotter.ts';

/** The kinds of snapshot that are more than data. */
export type SpecialShot = Exclude<Shot, { kind: 'object' | 'symbol' | 'member' }>;

/** Makes values from snapshots. One Restorer makes each node once. */
export abstract class Restorer {
  protected readonly made = new Map<Shot, unknown>();

  protected abstract special(shot: SpecialShot): unknown;

  protected memoryOf(bytes: Uint8Array | number): ArrayBufferLike {
    return new Uint8Array(bytes as Uint8Array).buffer;
  }

  /** A last step for each object of data, once it is complete. */
  protected completed(object: object, shot: ObjectShot): void {
    if (shot.frozen) Object.freeze(object);
  }

  restore(snapshot: Snapshot): unknown {
    if (typeof snapshot !== 'object' || snapshot === null) return snapshot;
    if (this.made.has(snapshot)) return this.made.get(snapshot);
    const value = this.make(snapshot);
    this.made.set(snapshot, value);
    return value;
  }

  private make(shot: Shot): unknown {
    switch (shot.kind) {
      case 'object':
        return this.object(shot);
      case 'member':
        return Reflect.get(this.restore(shot.of) as object, this.restore(shot.key) as PropertyKey);
      case 'symbol': {
        if (shot.registered) return Symbol.for(shot.description ?? '');
        const symbol = symbolsById.get(shot.id) ?? Symbol(shot.description);
        symbolsById.set(shot.id, symbol);
        symbolIds.set(symbol, shot.id);
        return symbol;
      }
      default:
        return this.special(shot);
    }
  }

  protected define(target: object, properties: readonly Property[]): void {
    for (const property of properties) {
      const held =
        'get' in property
          ? { get: this.restore(property.get) as () => unknown, set: this.restore(property.set) as () => void }
          : { value: this.restore(property.value), writable: property.writable };
      const key = this.restore(property.key) as PropertyKey;
      Object.defineProperty(target, key, { ...held, enumerable: property.enumerable, configurable: true });
    }
  }

  private object(shot: ObjectShot): object {
    const { base, fields } = shot;
    const numbers = base?.type === 'array' ? unboxed(base.items) : undefined;
    const object = (numbers ?? this.emptyBase(base)) as Record<string, unknown>;
    this.made.set(shot, object);
    if (!numbers && base && 'items' in base) this.fill(object, base);
    for (let i = 0; i < fields.length; i += 2) {
      const name = fields[i] as string;
      if (name === '__proto__')
        this.define(object, [{ key: name, value: fields[i + 1], enumerable: true, writable: true }]);
      else object[name] = this.restore(fields[i + 1]);
    }
    if (shot.properties) this.define(object, shot.properties);
    // Last, so that no setter or overridden method of the class has run on a half-made object.
    if (shot.prototype) Object.setPrototypeOf(object, this.restore(shot.prototype.value) as object | null);
    this.completed(object, shot);
    return object;
  }

  private emptyBase(base: Base | undefined): object {
    switch (base?.type) {
      case 'array':
        return [];
      case 'set':
        return new Set();
      case 'map':
        return new Map();
      case 'view':
        return viewOver(base.view, this.memoryOf(base.bytes));
      case 'construct':
        return construct(base);
      default:
        return {};
    }
  }

  private fill(target: object, { items }: { items: Snapshot[] }): void {
    if (Array.isArray(target)) for (const item of items) target.push(this.restore(item));
    if (target instanceof Set) for (const item of items) target.add(this.restore(item));
    if (target instanceof Map) {
      for (let i = 0; i < items.length; i += 2) target.set(this.restore(items[i]), this.restore(items[i + 1]));
    }
  }
}

/**
 * A copy of an array that holds only numbers, laid out as it was in the driver. V8 remembers the widest kind of element
 * that each `[]` in the source has held, so one that was shared with other arrays would box every fraction.
 */
function unboxed(items: readonly unknown[]): number[] | undefined {
  if (!items.every((item) => typeof item === 'number')) return undefined;
  const integers: number[] = [];
  const fractions: number[] = [];
  if (items.every((item) => Object.is(item, item | 0))) for (const item of items) integers.push(item | 0);
  else for (const item of items) fractions.push(item);
  return fractions.length > 0 ? fractions : integers;
}
