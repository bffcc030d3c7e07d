import { serialize } from 'node:v8';
import { needsGraph, RecordSnapshotter } from '../closure/record-graph.ts';
import type { ByteWriter } from './bytes.ts';
import { bytesOf, type Classes, Column, NO_PROTOTYPE, PLAIN, VIEW_TYPES } from './format.ts';
import { structColumns, tupleColumns } from './transpose.ts';

const MAX_TUPLE = 16;
const MAX_SHAPES = 16;

/** Columns unroll shared and cyclic references. These limits stop that for data whose first record looked harmless. */
const MAX_DEPTH = 48;
const SHALLOW_DEPTH = 6;
const MAX_DEEP_VALUES = 1 << 22;

/** Thrown inside the encoder to start the batch again as a graph. */
const NOT_COLUMNAR = Symbol('not columnar');

const Kind = {
  UNDEFINED: 0,
  NULL: 1,
  BOOLEAN: 2,
  NUMBER: 3,
  STRING: 4,
  BIGINT: 5,
  ARRAY: 6,
  OBJECT: 7,
  DATE: 8,
  SET: 9,
  MAP: 10,
  FIRST_VIEW: 11,
};

const KIND_BY_PROTOTYPE = new Map<unknown, number>([
  [Date.prototype, Kind.DATE],
  [Set.prototype, Kind.SET],
  [Map.prototype, Kind.MAP],
  ...VIEW_TYPES.map((type, index) => [type.prototype, Kind.FIRST_VIEW + index] as const),
]);

/** Not a `switch`, for which V8 would call out to make the type's name. */
function kindOf(value: unknown): number {
  if (typeof value === 'number') return Kind.NUMBER;
  if (typeof value === 'string') return Kind.STRING;
  if (typeof value === 'boolean') return Kind.BOOLEAN;
  if (value === undefined) return Kind.UNDEFINED;
  if (value === null) return Kind.NULL;
  if (typeof value === 'bigint') return Kind.BIGINT;
  if (typeof value !== 'object') throw NOT_COLUMNAR;
  if (Array.isArray(value) && value.constructor === Array) return Kind.ARRAY;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype ? Kind.OBJECT : (KIND_BY_PROTOTYPE.get(prototype) ?? Kind.OBJECT);
}

/** Appends `values` to `out` as one column. */
export function encodeColumn(out: ByteWriter, values: readonly unknown[], classes: Classes): void {
  const start = out.length;
  try {
    if (isCyclic(values[0], [], { left: 256 })) throw NOT_COLUMNAR;
    new ColumnWriter(out, classes).column(values, 0);
  } catch (error) {
    if (error !== NOT_COLUMNAR) throw error;
    const graph = serialize(new RecordSnapshotter(classes).records(values));
    out.length = start;
    out.u8(Column.GRAPH);
    out.u32(graph.length);
    out.raw(graph);
  }
}

/** Whether a short walk from `value` meets one of its own ancestors. */
function isCyclic(value: unknown, ancestors: unknown[], steps: { left: number }): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || steps.left-- <= 0) return false;
  if (ancestors.includes(value)) return true;
  let children = 0;
  const path = [...ancestors, value];
  for (const child of Array.isArray(value) || value instanceof Set || value instanceof Map
    ? value
    : Object.values(value)) {
    if (isCyclic(child, path, steps)) return true;
    if (++children === MAX_TUPLE) break;
  }
  return false;
}

class ColumnWriter {
  private deepValues = 0;

  constructor(
    private readonly out: ByteWriter,
    private readonly classes: Classes,
  ) {}

  column(values: readonly unknown[], depth: number): void {
    if (values.length === 0) return;
    const kind = kindOf(values[0]);
    if (kind >= Kind.ARRAY && depth > SHALLOW_DEPTH) {
      this.deepValues += values.length;
      if (depth > MAX_DEPTH || this.deepValues > MAX_DEEP_VALUES) throw NOT_COLUMNAR;
    }
    if (kind === Kind.OBJECT && this.alikeObjects(values as object[], depth + 1)) return;
    for (let i = 1; i < values.length; i++) {
      if (kindOf(values[i]) === kind) continue;
      this.union(values, values.map(kindOf), (group) => this.column(group, depth));
      return;
    }
    this.uniform(kind, values as never[], depth + 1);
  }

  private uniform(kind: number, values: never[], depth: number): void {
    const { out } = this;
    if (kind === Kind.NUMBER) this.numbers(values);
    else if (kind === Kind.STRING) this.strings(values);
    else if (kind === Kind.ARRAY) this.arrays(values, depth);
    else if (kind === Kind.OBJECT) this.objects(values, depth);
    else if (kind === Kind.BIGINT) this.bigints(values);
    else if (kind === Kind.UNDEFINED) out.u8(Column.UNDEFINED);
    else if (kind === Kind.NULL) out.u8(Column.NULL);
    else if (kind >= Kind.FIRST_VIEW) this.views(kind - Kind.FIRST_VIEW, values);
    else if (kind === Kind.BOOLEAN || kind === Kind.DATE) {
      out.u8(kind === Kind.DATE ? Column.DATE : Column.BOOLEAN);
      this.numbers(kind === Kind.DATE ? values.map(Number) : zerosAndOnes(values));
    } else {
      out.u8(kind === Kind.SET ? Column.SET : Column.MAP);
      this.lists(
        values.map((members: Set<unknown>) => [...members]),
        depth,
      );
    }
  }

  private union<T>(values: readonly T[], labels: readonly number[], write: (group: T[]) => void): void {
    const groups: T[][] = [];
    const groupOfLabel: number[] = [];
    this.out.u8(Column.UNION);
    const at = this.out.reserve(values.length);
    for (let i = 0; i < values.length; i++) {
      groupOfLabel[labels[i]] ??= groups.push([]) - 1;
      const group = groupOfLabel[labels[i]];
      groups[group].push(values[i]);
      this.out.buffer[at + i] = group;
    }
    for (const group of groups) write(group);
  }

  private numbers(values: ArrayLike<number>): void {
    const count = values.length;
    let bits = 0;
    let whole = 0;
    for (; whole < count; whole++) {
      const value = values[whole];
      if ((value | 0) !== value || Object.is(value, -0)) break;
      bits |= value;
    }
    const width = whole < count ? 8 : bits >>> 8 === 0 ? 1 : 4;
    this.out.u8(width === 8 ? Column.FLOAT64 : width === 4 ? Column.INT32 : Column.UINT8);
    const at = this.out.reserve(width * count);
    const { view, buffer } = this.out;
    if (width === 1) for (let i = 0; i < count; i++) buffer[at + i] = values[i];
    else if (width === 4) for (let i = 0; i < count; i++) view.setInt32(at + 4 * i, values[i], true);
    else for (let i = 0; i < count; i++) view.setFloat64(at + 8 * i, values[i], true);
  }

  private strings(values: readonly string[]): void {
    const lengths = new Array<number>(values.length);
    for (let i = 0; i < values.length; i++) lengths[i] = values[i].length;
    const text = values.join('');
    // V8 answers this without a scan for a string that it stores one byte a character.
    const wide = /[\u0100-\uffff]/.test(text);
    this.out.u8(wide ? Column.UTF16 : Column.LATIN1);
    this.numbers(lengths);
    const at = this.out.reserve(wide ? 2 * text.length : text.length);
    this.out.buffer.write(text, at, wide ? 'utf16le' : 'latin1');
  }

  private bigints(values: readonly bigint[]): void {
    if (values.every((value) => BigInt.asIntN(64, value) === value)) {
      this.out.u8(Column.INT64);
      const at = this.out.reserve(8 * values.length);
      for (let i = 0; i < values.length; i++) this.out.view.setBigInt64(at + 8 * i, values[i], true);
    } else {
      this.out.u8(Column.BIGINT);
      this.strings(values.map((value) => value.toString(16)));
    }
  }

  private views(type: number, values: readonly (ArrayBufferView | ArrayBuffer)[]): void {
    this.out.u8(Column.VIEW);
    this.out.u8(type);
    this.numbers(values.map((view) => view.byteLength));
    for (const view of values) this.out.raw(view instanceof Uint8Array ? view : bytesOf(view));
  }

  private arrays(values: readonly unknown[][], depth: number): void {
    const { length } = values[0];
    let same = length <= MAX_TUPLE;
    for (let i = 1; same && i < values.length; i++) same = values[i].length === length;
    if (!same) {
      this.lists(values, depth);
      return;
    }
    this.out.u8(Column.TUPLE);
    this.out.u8(length);
    for (const column of tupleColumns(values, length)) this.column(column, depth);
  }

  /** Writes objects that all have the first one's class and fields. False, with nothing written, if they do not. */
  private alikeObjects(values: readonly object[], depth: number): boolean {
    const names = Object.keys(values[0]);
    const columns = structColumns(values, names);
    if (!columns) return false;
    this.structHeader(values[0], names);
    for (const column of columns) this.column(column, depth);
    return true;
  }

  private structHeader(first: object, names: string[]): void {
    this.out.u8(Column.STRUCT);
    this.out.u32(names.length);
    this.strings([this.tokenOf(first), ...names]);
  }

  private lists(values: readonly unknown[][], depth: number): void {
    const lengths = new Array<number>(values.length);
    const elements: unknown[] = [];
    for (let i = 0; i < values.length; i++) {
      const list = values[i];
      lengths[i] = list.length;
      for (let j = 0; j < list.length; j++) elements.push(list[j]);
      if (depth > SHALLOW_DEPTH && elements.length > MAX_DEEP_VALUES) throw NOT_COLUMNAR;
    }
    this.out.u8(Column.LIST);
    this.numbers(lengths);
    this.column(elements, depth);
  }

  private objects(values: readonly Record<string, unknown>[], depth: number): void {
    const shapes: { prototype: unknown; names: string[] }[] = [];
    const labels = new Array<number>(values.length);
    for (let i = 0; i < values.length && shapes.length <= MAX_SHAPES; i++) {
      const prototype = Object.getPrototypeOf(values[i]);
      const names = Object.keys(values[i]);
      let label = 0;
      while (label < shapes.length && !(shapes[label].prototype === prototype && sameNames(shapes[label].names, names)))
        label++;
      if (label === shapes.length) shapes.push({ prototype, names });
      labels[i] = label;
    }
    if (shapes.length === 1) {
      this.structs(values, depth);
    } else if (shapes.length <= MAX_SHAPES) {
      this.union(values, labels, (group) => this.structs(group, depth));
    } else {
      this.out.u8(Column.DICTIONARY);
      this.strings(values.map((value) => this.tokenOf(value)));
      this.lists(
        values.map((value) => Object.keys(value)),
        depth,
      );
      this.lists(
        values.map((value) => Object.values(value)),
        depth,
      );
    }
  }

  private structs(values: readonly Record<string, unknown>[], depth: number): void {
    const names = Object.keys(values[0]);
    this.structHeader(values[0], names);
    for (const name of names) {
      const column = new Array(values.length);
      for (let i = 0; i < values.length; i++) column[i] = values[i][name];
      this.column(column, depth);
    }
  }

  private tokenOf(value: object): string {
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) return PLAIN;
    if (prototype === null) return NO_PROTOTYPE;
    if (needsGraph(value)) throw NOT_COLUMNAR;
    return this.classes.tokenOf(value);
  }
}

function sameNames(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

function zerosAndOnes(values: readonly boolean[]): number[] {
  const numbers = new Array<number>(values.length);
  for (let i = 0; i < values.length; i++) numbers[i] = values[i] ? 1 : 0;
  return numbers;
}
