/**
 * Turns rows into columns. Each shape gets a loop of its own, in which V8 sees one kind of row, reads its fields
 * directly, and keeps a column of numbers unboxed.
 */

/** Below this many rows, generating a loop costs more than it saves. */
const WORTH_GENERATING = 16;
const MAX_FIELDS = 64;
const MAX_LOOPS = 512;

type Loop = (rows: readonly unknown[], names?: readonly string[]) => unknown[][] | undefined;
const loops = new Map<string, Loop>();

/** `guard` runs for each `row`, and may `return` to give up. */
function loopFor(first: object, fields: readonly (string | number)[], guard: string): Loop {
  const key = `${guard && 'struct'} ${JSON.stringify(fields.map((field) => [field, typeof Reflect.get(first, field)]))}`;
  let loop = loops.get(key);
  if (!loop) {
    if (loops.size === MAX_LOOPS) loops.clear();
    const columns = fields.map((_, i) => `c${i}`);
    const body = `${JSON.stringify(key)};
      const count = rows.length, prototype = Object.getPrototypeOf(rows[0]);
      ${columns.map((column) => `const ${column} = new Array(count);`).join(' ')}
      for (let i = 0; i < count; i++) {
        const row = rows[i];
        ${guard}
        ${fields.map((field, i) => `c${i}[i] = row[${JSON.stringify(field)}];`).join(' ')}
      }
      return [${columns}];`;
    loop = new Function('rows', 'names', body) as Loop;
    loops.set(key, loop);
  }
  return loop;
}

export function tupleColumns(rows: readonly unknown[][], length: number): unknown[][] {
  const positions = [...Array(length).keys()];
  if (rows.length < WORTH_GENERATING) return positions.map((position) => rows.map((row) => row[position]));
  return loopFor(rows[0], positions, '')(rows) as unknown[][];
}

const SAME_SHAPE = `
  if (typeof row !== 'object' || row === null || Object.getPrototypeOf(row) !== prototype) return undefined;
  let at = 0;
  for (const name in row) if (name !== names[at++]) return undefined;
  if (at !== names.length) return undefined;`;

/** Undefined unless there are many rows, and all have the first one's prototype and exactly these names. */
export function structColumns(rows: readonly object[], names: readonly string[]): unknown[][] | undefined {
  if (rows.length < WORTH_GENERATING || names.length > MAX_FIELDS) return undefined;
  // Objects that are used as maps would each bring a shape of their own.
  if (Object.keys(Object(rows[rows.length - 1])).join() !== names.join()) return undefined;
  return loopFor(rows[0], names, SAME_SHAPE)(rows, names);
}
