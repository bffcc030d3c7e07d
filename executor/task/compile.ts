import { compileFunction } from 'node:vm';
import { type FunctionShot, PARENT } from '../../core/closure/snapshot.ts';

const MAX_COMPILED = 4096;

/** One copy of a shipped function, with variables of its own. */
export interface Instance {
  make(parent: unknown): (...args: never[]) => unknown;
  /** Sets the captured variables, in the order of the bindings. A shared one is given its cell. */
  bind(values: unknown[]): void;
}

interface Compiled {
  id: number;
  instantiate(): Instance;
}

/** The same source always gets the same code object, so what V8 learnt in one task or job carries over to the next. */
const compiled = new Map<string, Compiled>();
let lastId = 0;

/** The id of the code behind each restored function. Generated loops are kept apart by it. */
export const codeIds = new WeakMap<object, number>();

const byShot = new WeakMap<FunctionShot, Compiled>();

export function compile(shot: FunctionShot): Compiled {
  let result = byShot.get(shot);
  if (result) return result;
  const { origin, strict } = shot.code;
  const names = shot.bindings.map(({ name }) => name);
  const declarations = names.length > 0 ? `let ${names};` : '';
  const assignments = names.map((name, i) => `${name} = __values[${i}];`).join(' ');
  // The source starts a line, indented to its own column, so that stack frames point where it was written.
  const body =
    `${strict ? "'use strict';" : ''} ${declarations} return { bind(__values) { ${assignments} }, make(${PARENT}) { return (\n` +
    `${' '.repeat(Math.max(0, Math.min(origin.column, 4096)))}${withCells(shot)}\n); } };`;
  const key = `${origin.url}:${origin.line}:${body}`;
  result = compiled.get(key);
  if (!result) {
    if (compiled.size === MAX_COMPILED) compiled.clear();
    const instantiate = compileFunction(body, [], {
      filename: origin.url,
      lineOffset: origin.line - 1,
    }) as () => Instance;
    result = { id: ++lastId, instantiate };
    compiled.set(key, result);
  }
  byShot.set(shot, result);
  return result;
}

/** The source, with each mention of a shared variable turned into a use of its cell. */
function withCells({ code, bindings }: FunctionShot): string {
  const shared = new Set(bindings.filter((binding) => binding.shared).map(({ name }) => name));
  return code.mentions
    .filter(({ name }) => shared.has(name))
    .sort((a, b) => b.at - a.at)
    .reduce((source, { name, at, shorthand }) => {
      const end = at + name.length;
      return `${source.slice(0, end)}${shorthand ? `: ${name}` : ''}.value${source.slice(end)}`;
    }, code.source);
}
