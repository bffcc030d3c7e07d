import { realpathSync } from 'node:fs';
import { builtinModules, createRequire } from 'node:module';
import { basename, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import { RUNTIME_DIR } from '../../protocol/runtime.ts';
import { listScripts } from './inspector.ts';

const require = createRequire(import.meta.url);

export interface ModuleRef {
  /** `global`, `node:NAME`, `runtime/FILE`, `node_modules/FILE` as shipped, or in local mode an absolute path. */
  module: string;
  path: string[];
}

/** A folder of modules, and what it is called on every machine of the application. */
export interface ModuleRoot {
  folder: string;
  id: string;
}

const MAX_INDEXED_PROPERTIES = 2000;

/** Globals that are getters, yet cheap to read. Other getters would load large parts of Node. */
const LAZY_GLOBALS = [
  'process',
  'Buffer',
  'performance',
  'TextEncoder',
  'TextDecoder',
  'atob',
  'btoa',
  'structuredClone',
];

/** The globals that Node itself defines and that can be listed. Any other such global is the application's. */
export const NODE_GLOBALS = new Set(
  'global clearImmediate setImmediate clearInterval clearTimeout setInterval setTimeout queueMicrotask structuredClone atob btoa performance fetch crypto navigator localStorage sessionStorage'.split(
    ' ',
  ),
);

/** Globals that only a REPL has. */
const SHELL_GLOBALS = ['require', 'module', '_', '_error'];

/** What Node, npm packages and Spindle export. Such values travel by name, and are loaded where they arrive. */
export class Modules {
  private readonly refs = new Map<unknown, ModuleRef>();
  private readonly indexed = new Set<string>();
  private roots: ModuleRoot[] = [];
  /** The package that the program was started from is the application, even if it is installed in node_modules. */
  private readonly ownPackage = /^.*\/node_modules\/(@[^/]+\/)?[^/]+\//.exec(mainScript())?.[0];

  constructor(roots: ModuleRoot[] = []) {
    this.setRoots(roots);
  }

  setRoots(roots: ModuleRoot[]): void {
    this.roots = [{ folder: RUNTIME_DIR, id: 'runtime' }, ...roots];
    this.refs.clear();
    this.indexed.clear();
  }

  /** Whether the script at this URL or path belongs to Node, a package or Spindle, rather than to the application. */
  isLibrary(url: string): boolean {
    const file = pathOf(url);
    if (url.startsWith('node:') || file.startsWith(RUNTIME_DIR + sep)) return true;
    if (!file.includes('/node_modules/')) return false;
    return (
      !this.ownPackage ||
      !file.startsWith(this.ownPackage) ||
      file.includes('/node_modules/', this.ownPackage.length - 1)
    );
  }

  find(value: unknown): ModuleRef | undefined {
    if (this.indexed.size === 0) this.refresh();
    return this.refs.get(value);
  }

  /** Takes in the modules that have been loaded since the last call. */
  refresh(): void {
    const loaded = (process as unknown as { moduleLoadList: string[] }).moduleLoadList;
    this.index('global', () => globalThis);
    for (const name of builtinModules) {
      if (loaded.includes(`NativeModule ${name}`)) this.index(`node:${name}`, () => require(`node:${name}`));
    }
    const modules = [...listScripts().values()].filter(({ url, isModule }) => isModule && /^file:[^?#]*$/.test(url));
    const files = [...modules.map(({ url }) => pathOf(url)), ...Object.keys(require.cache)];
    // Spindle's own values are named by the smallest file that has them, so that a task thread loads no more.
    const isEntry = (file: string) => Number(file.startsWith(RUNTIME_DIR) && !basename(file).startsWith('chunk-'));
    for (const file of files.filter((each) => this.isLibrary(each)).sort((a, b) => isEntry(a) - isEntry(b))) {
      this.index(this.idOf(file), () => require(file));
    }
  }

  load({ module, path }: ModuleRef): unknown {
    try {
      const exported = module === 'global' ? globalThis : require(this.fileOf(module));
      return path.reduce((owner, name) => owner[name], exported);
    } catch (cause) {
      const what = [module, ...path].join(' → ');
      throw new SpindleError('MODULE_NOT_LOADED', `Cannot load ${what} here: ${messageOf(cause).split('\n')[0]}`, {
        cause,
      });
    }
  }

  idOf(file: string): string {
    const root = longest(
      this.roots.filter(({ folder }) => file.startsWith(folder + sep)),
      ({ folder }) => folder,
    );
    return root ? root.id + file.slice(root.folder.length) : file;
  }

  fileOf(module: string): string {
    const root = longest(
      this.roots.filter(({ id }) => module.startsWith(`${id}/`)),
      ({ id }) => id,
    );
    return root ? join(root.folder, module.slice(root.id.length)) : module;
  }

  private index(module: string, load: () => unknown): void {
    if (this.indexed.has(module)) return;
    this.indexed.add(module);
    let level: [unknown, string[]][];
    try {
      level = [[load(), []]];
    } catch {
      return; // It is still being evaluated, or awaits at its top level. Its values can travel as copies.
    }
    for (let depth = 0; level.length > 0; depth++) {
      const fresh = level.filter(([value]) => Object(value) === value && !this.refs.has(value));
      for (const [value, path] of fresh) if (!this.refs.has(value)) this.refs.set(value, { module, path });
      const open = fresh.filter(
        ([, path]) => depth < 2 || (depth === 2 && module === 'global' && path[1] === 'prototype'),
      );
      level = open.flatMap(([value, path]) =>
        exportsOf(value as object).map(([name, child]) => [child, [...path, name]] as [unknown, string[]]),
      );
    }
  }
}

/** The properties of a module's export that can be read without side effects. */
function exportsOf(owner: object): [string, unknown][] {
  if (Array.isArray(owner) || ArrayBuffer.isView(owner) || owner === process.env || owner === require.cache) return [];
  const found: [string, unknown][] = [];
  try {
    const names = Object.getOwnPropertyNames(owner);
    if (names.length > MAX_INDEXED_PROPERTIES) return [];
    const compiled = names.includes('__esModule');
    for (const name of names) {
      const descriptor = Object.getOwnPropertyDescriptor(owner, name);
      const isOwn = descriptor?.enumerable ? !NODE_GLOBALS.has(name) : SHELL_GLOBALS.includes(name);
      if (owner === globalThis && isOwn) continue;
      const readable = compiled || name === 'promises' || (owner === globalThis && LAZY_GLOBALS.includes(name));
      found.push([name, descriptor?.get && readable ? Reflect.get(owner, name) : descriptor?.value]);
    }
  } catch {
    // An export that is not initialised yet, or a proxy that objects. What was read so far stands.
  }
  return found;
}

const longest = <T>(items: T[], text: (item: T) => string): T | undefined =>
  items.sort((a, b) => text(b).length - text(a).length)[0];

export const pathOf = (url: string): string => (url.startsWith('file:') ? fileURLToPath(url) : url);

function mainScript(): string {
  try {
    return realpathSync(process.argv[1]);
  } catch {
    return '';
  }
}

/** The class token of something that a module exports, and back. Application classes have tokens with no `@`. */
export const tokenOfRef = ({ module, path }: ModuleRef): string => `@${JSON.stringify([module, ...path])}`;

export function refOfToken(token: string): ModuleRef | undefined {
  if (!token.startsWith('@')) return undefined;
  const [module, ...path] = JSON.parse(token.slice(1)) as string[];
  return { module, path };
}
