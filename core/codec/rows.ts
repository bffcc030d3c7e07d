/** Turns decoded columns into rows. */
import { type Classes, Column, NO_PROTOTYPE, PLAIN } from './format.ts';

/** Below this many objects, generating a builder for their shape costs more than it saves. */
const WORTH_GENERATING = 16;
const MAX_BUILDERS = 2048;

/** The columns of a tuple or a struct, and what kinds of value they hold. */
export interface Fields<Values = ArrayLike<unknown>> {
  columns: Values[];
  kinds: string;
}

/** A letter for how V8 lays out the decoded column: as floats, integers or other values. */
export const kindOfColumn = (tag: number): string =>
  tag === Column.FLOAT64 ? 'f' : tag === Column.UINT8 || tag === Column.INT32 ? 'i' : 'o';

export function prototypeOf(token: string, classes: Classes): object | null {
  return token === PLAIN ? Object.prototype : token === NO_PROTOTYPE ? null : classes.prototypeOf(token);
}

export function objectOf(prototype: object | null, names: readonly string[], values: readonly unknown[]): object {
  const object = Object.create(prototype);
  names.forEach((name, i) => {
    // Assigning to an inherited name could call a setter, `__proto__` among them.
    if (name in object)
      Object.defineProperty(object, name, { value: values[i], writable: true, enumerable: true, configurable: true });
    else object[name] = values[i];
  });
  return object;
}

type Builder = (columns: Fields['columns'], count: number, prototype?: object | null) => unknown[];
const builders = new Map<string, Builder>();

/** A loop of its own for each shape and mix of field types, so that V8 allocates every row in its final form. */
function builder({ columns, kinds }: Fields, makeRow: string): Builder {
  const key = `${makeRow} // ${kinds}`;
  let build = builders.get(key);
  if (!build) {
    if (builders.size === MAX_BUILDERS) builders.clear();
    const names = columns.map((_, i) => `c${i}`);
    const loop = `for (let i = 0; i < count; i++) { ${key}\n rows[i] = row; }`;
    build = new Function(
      `[${names}]`,
      'count',
      'prototype',
      `const rows = new Array(count); ${loop} return rows;`,
    ) as Builder;
    builders.set(key, build);
  }
  return build;
}

export function tuples(read: Fields, count: number): unknown[] {
  const { columns } = read;
  return builder(read, `const row = [${columns.map((_, i) => `c${i}[i]`)}];`)(columns, count);
}

export function structs(prototype: object | null, names: string[], read: Fields, count: number): unknown[] {
  const { columns } = read;
  if (count < WORTH_GENERATING || names.length > 256 || (prototype && names.some((name) => name in prototype))) {
    return Array.from({ length: count }, (_, i) =>
      objectOf(
        prototype,
        names,
        columns.map((column) => column[i]),
      ),
    );
  }
  const quoted = names.map((name) => JSON.stringify(name));
  const makeRow =
    prototype === Object.prototype
      ? `const row = { ${quoted.map((name, i) => `${name}: c${i}[i]`)} };`
      : `const row = Object.create(prototype); ${quoted.map((name, i) => `row[${name}] = c${i}[i];`).join(' ')}`;
  return builder(read, makeRow)(columns, count, prototype);
}

/** The values at some indexes of a column of one kind. */
export function picked(values: readonly unknown[], kind: string, indexes: Uint32Array): unknown[] {
  const columns = [values, indexes];
  return builder({ columns, kinds: kind }, 'const row = c0[c1[i]];')(columns, indexes.length);
}
