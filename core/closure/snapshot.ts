/**
 * A snapshot describes a value, functions included, as plain data that V8 can serialise. It is a graph: a value that
 * is reached twice has one node, so identity and cycles survive.
 */
export type Snapshot = undefined | null | boolean | number | bigint | string | Shot;

export type Shot =
  | ObjectShot
  | FunctionShot
  /** Something that a module exports. The executor loads the module for itself. */
  | { kind: 'module'; module: string; path: string[] }
  | { kind: 'member'; of: Snapshot; key: Snapshot }
  /** The prototype of a class that `Classes` names. */
  | { kind: 'prototype'; token: string }
  | { kind: 'symbol'; id: string; description: string | undefined; registered: boolean }
  | { kind: 'bound'; target: Snapshot; receiver: Snapshot; args: Snapshot[] }
  /** What `target` returns for `args`, such as a promisified function. */
  | { kind: 'call'; target: Snapshot; args: Snapshot[] }
  /** `require`, or `import()` as a function, as seen from the file `from`. */
  | { kind: 'loader'; style: 'require' | 'import'; from: string }
  | { kind: 'broadcast'; id: number }
  | { kind: 'accumulator'; id: number; zero: Snapshot };

export interface ObjectShot {
  kind: 'object';
  /** What the object holds besides its properties. Absent for an ordinary object. */
  base?: Base;
  /** Absent where it is the one that the base comes with. */
  prototype?: { value: Snapshot };
  /** Enumerable, writable properties: name, value, name, value… */
  fields: Snapshot[];
  /** All the others. */
  properties?: Property[];
  frozen?: true;
}

export type Base =
  | { type: 'array' | 'set'; items: Snapshot[] }
  /** Key, value, key, value… */
  | { type: 'map'; items: Snapshot[] }
  /** One of `VIEW_TYPES`. A number is an index into the shared memory that comes with a broadcast. */
  | { type: 'view'; view: number; bytes: Uint8Array | number }
  /** A built-in that is made again from its constructor's arguments. */
  | { type: 'construct'; path: string[]; args: unknown[] };

export type Property = { key: Snapshot; enumerable: boolean } & (
  | { value: Snapshot; writable: boolean }
  | { get: Snapshot; set: Snapshot }
);

/** Where a function was written. Lines and columns count from 0. */
export interface Origin {
  url: string;
  line: number;
  column: number;
}

export interface FunctionCode {
  /** An expression. A class extends `PARENT`, and `import(…)` has become a call of `IMPORT`. */
  source: string;
  strict: boolean;
  origin: Origin;
  /** Each mention of a variable from outside. `shorthand` marks `{ name }`. */
  mentions: { name: string; at: number; shorthand: boolean }[];
}

export const PARENT = '__spindleParent';
export const IMPORT = '__imp$';
export const IMPORT_META = '__importMeta';

/** A captured variable. Functions that share a variable share its Binding. */
export interface Binding {
  name: string;
  value: Snapshot;
  /** One function assigns it and another uses it, so it lives in a cell that both reach. */
  shared: boolean;
}

export interface FunctionShot {
  kind: 'function';
  name: string;
  code: FunctionCode;
  bindings: Binding[];
  properties: Property[];
  /** Present for a constructor. Each thread defines a class once, so that `instanceof` holds from task to task. */
  class?: { token: string; parent: Snapshot; prototypeParent: Snapshot; members: Property[] };
}
