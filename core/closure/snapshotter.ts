import { types } from 'node:util';
import { bytesOf, VIEW_TYPES } from '../codec/format.ts';
import type { Base, ObjectShot, Property, Shot, Snapshot } from './snapshot.ts';

const ERROR_TYPES = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError, Error];
const INTL_TYPES = [
  'Collator',
  'DateTimeFormat',
  'ListFormat',
  'NumberFormat',
  'PluralRules',
  'RelativeTimeFormat',
  'Segmenter',
] as const;

/** The constructor and arguments that make an equal object, for built-ins that keep their state out of sight. */
export function recipeFor(value: object): { path: string[]; args: unknown[] } | undefined {
  if (types.isDate(value)) return { path: ['Date'], args: [value.getTime()] };
  if (types.isRegExp(value)) return { path: ['RegExp'], args: [value.source, value.flags] };
  if (types.isNativeError(value))
    return { path: [(ERROR_TYPES.find((type) => value instanceof type) ?? Error).name], args: [] };
  if (types.isBoxedPrimitive(value) && !types.isSymbolObject(value))
    return { path: ['Object'], args: [value.valueOf()] };
  if (value instanceof URL) return { path: ['URL'], args: [value.href] };
  if (value instanceof URLSearchParams) return { path: ['URLSearchParams'], args: [value.toString()] };
  if (value instanceof TextEncoder) return { path: ['TextEncoder'], args: [] };
  if (value instanceof TextDecoder) {
    return { path: ['TextDecoder'], args: [value.encoding, { fatal: value.fatal, ignoreBOM: value.ignoreBOM }] };
  }
  const intl = INTL_TYPES.find((name) => value instanceof Intl[name]);
  if (!intl) return undefined;
  const { locale, ...options } = (value as Intl.Collator).resolvedOptions();
  return { path: ['Intl', intl], args: [locale, options] };
}

const WELL_KNOWN_SYMBOLS = new Map(
  Object.getOwnPropertyNames(Symbol).map((name) => [Reflect.get(Symbol, name) as unknown, name]),
);

/** Ids of symbols made with `Symbol()`. A restored symbol keeps its id, so that it comes back as itself. */
export const symbolIds = new Map<symbol, string>();
export const symbolsById = new Map<string, symbol>();

function snapshotSymbol(symbol: symbol): Shot {
  const wellKnown = WELL_KNOWN_SYMBOLS.get(symbol);
  if (wellKnown) return { kind: 'module', module: 'global', path: ['Symbol', wellKnown] };
  const id = symbolIds.get(symbol) ?? crypto.randomUUID();
  symbolIds.set(symbol, id);
  symbolsById.set(id, symbol);
  return { kind: 'symbol', id, description: symbol.description, registered: Symbol.keyFor(symbol) !== undefined };
}

/** Takes snapshots of data. What to do about functions and classes is left to a subclass. */
export abstract class Snapshotter {
  protected readonly taken = new Map<unknown, Shot>();
  /** The steps from the root to the value being taken, for error messages. */
  protected readonly trail: PropertyKey[] = [];

  /** A snapshot for an object or function that is not copied as data; undefined to copy it. Throws to refuse it. */
  protected abstract special(value: object): Shot | undefined;

  protected abstract prototypeOf(instance: object): Snapshot;

  protected bytesOf(view: ArrayBufferView | ArrayBuffer): Uint8Array | number {
    return bytesOf(view).slice();
  }

  take(value: unknown): Snapshot {
    if (typeof value === 'symbol') return snapshotSymbol(value);
    if (value === null || (typeof value !== 'object' && typeof value !== 'function')) return value as Snapshot;
    const known = this.taken.get(value) ?? this.special(value);
    if (!known) return this.object(value);
    this.taken.set(value, known);
    return known;
  }

  protected step(key: PropertyKey, value: unknown): Snapshot {
    this.trail.push(key);
    const snapshot = this.take(value);
    this.trail.pop();
    return snapshot;
  }

  protected property(owner: object, key: string | symbol): Property {
    const { enumerable = false, writable = false, ...held } = Object.getOwnPropertyDescriptor(owner, key) ?? {};
    return 'value' in held
      ? { key: this.take(key), enumerable, writable, value: this.step(key, held.value) }
      : { key: this.take(key), enumerable, get: this.step(key, held.get), set: this.step(key, held.set) };
  }

  private object(value: object): ObjectShot {
    const shot: ObjectShot = { kind: 'object', fields: [] };
    this.taken.set(value, shot);
    const prototype = Object.getPrototypeOf(value);
    const natural = prototype === Object.prototype ? prototype : this.fillBase(shot, value);
    if (prototype !== natural) shot.prototype = { value: prototype && this.prototypeOf(value) };
    const frozen = shot.base?.type !== 'view' && Object.isFrozen(value);
    if (frozen) shot.frozen = true;

    for (const key of ownKeys(value, shot.base)) {
      const descriptor = Object.getOwnPropertyDescriptor(value, key);
      if (key === 'stack' && value instanceof Error) {
        shot.properties = [...(shot.properties ?? []), { key, value: value.stack, enumerable: false, writable: true }];
      } else if (
        typeof key === 'string' &&
        descriptor?.enumerable &&
        (descriptor.writable || (frozen && 'value' in descriptor))
      ) {
        shot.fields.push(key, this.step(key, descriptor.value));
      } else {
        shot.properties = [...(shot.properties ?? []), this.property(value, key)];
      }
    }
    return shot;
  }

  /** Sets the shot's base, and gives the prototype that an object made from that base has. */
  private fillBase(shot: ObjectShot, value: object): object {
    if (Array.isArray(value) || types.isSet(value)) {
      const type = Array.isArray(value) ? 'array' : 'set';
      shot.base = { type, items: Array.from(value, (item, index) => this.step(index, item)) };
      return type === 'array' ? Array.prototype : Set.prototype;
    }
    if (types.isMap(value)) {
      const items: Snapshot[] = [];
      shot.base = { type: 'map', items };
      for (const [key, item] of value)
        items.push(this.take(key), this.step(typeof key === 'string' ? key : items.length >> 1, item));
      return Map.prototype;
    }
    const view = VIEW_TYPES.findIndex((type) => value instanceof type);
    if (view >= 0) {
      shot.base = { type: 'view', view, bytes: this.bytesOf(value as ArrayBufferView) };
      return VIEW_TYPES[view].prototype;
    }
    const recipe = recipeFor(value);
    if (!recipe) return Object.prototype;
    shot.base = { type: 'construct', ...recipe };
    return Object.getPrototypeOf(construct(recipe));
  }
}

const CONSTRUCTIBLE = new Set([
  ...['Date', 'RegExp', 'Object', 'URL', 'URLSearchParams', 'TextEncoder', 'TextDecoder'],
  ...ERROR_TYPES.map((type) => type.name),
  ...INTL_TYPES.map((name) => `Intl.${name}`),
]);

export function construct({ path, args }: { path: string[]; args: unknown[] }): object {
  if (!CONSTRUCTIBLE.has(path.join('.'))) throw new TypeError(`A snapshot cannot construct ${path.join('.')}`);
  const type = path.reduce<unknown>((owner, name) => Reflect.get(owner as object, name), globalThis);
  return Reflect.construct(type as new () => object, args);
}

/** Arrays longer than this are taken to have nothing but their elements: listing their keys would cost too much. */
const MAX_DECORATED_ARRAY = 1000;

function ownKeys(value: object, base: Base | undefined): (string | symbol)[] {
  switch (base?.type) {
    case 'view':
      return [];
    case 'array':
      if (base.items.length > MAX_DECORATED_ARRAY) return [];
      return Object.keys(value).filter((key) => !/^\d+$/.test(key));
    case 'construct':
      return value instanceof Error
        ? Object.getOwnPropertyNames(value)
        : base.path[0] === 'Object'
          ? []
          : Object.keys(value);
    default:
      return Reflect.ownKeys(value);
  }
}
