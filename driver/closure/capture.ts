import { isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { type FunctionFacts, inspectFunction, knownScript, type Scope } from '../../core/closure/inspector.ts';
import { NODE_GLOBALS, pathOf } from '../../core/closure/modules.ts';
import { whyNotPortable } from '../../core/closure/portability.ts';
import { immovable } from '../../core/closure/record-graph.ts';
import {
  type Binding,
  type FunctionShot,
  IMPORT,
  IMPORT_META,
  type Origin,
  type Property,
  type Shot,
  type Snapshot,
} from '../../core/closure/snapshot.ts';
import { Snapshotter } from '../../core/closure/snapshotter.ts';
import { AccumulatorV2, registrations } from '../../core/shared/accumulators.ts';
import { Broadcast } from '../../core/shared/broadcast.ts';
import { SpindleError } from '../../protocol/errors.ts';
import { type Analysis, analyseFunction, type FreeVariable } from './analysis.ts';
import type { ClassRegistry } from './class-registry.ts';
import { shortPlace } from './source-places.ts';

/** Objects that exist only on the driver have this property. Its value says what to do instead. */
export const DRIVER_ONLY = Symbol('driver only');

type Fn = ((...args: never[]) => unknown) & { prototype?: object };
type Source = Extract<FunctionFacts, { kind: 'source' }>;

/** A captured variable, and what tells it from a variable of the same name in another call of the same function. */
interface Known {
  binding: Binding;
  scope: Scope;
  users: Set<string>;
  assigned: boolean;
}

export interface CaptureHost {
  classes: ClassRegistry;
  /** Throws if the broadcast was destroyed. */
  checkBroadcast(id: number): void;
  warn(message: string): void;
}

const NOT_COPIED = new Set<PropertyKey>(['length', 'name', 'prototype', 'arguments', 'caller']);
const IN_THE_TASK =
  'Create it inside the task, for example at the top of mapPartitions, or capture only the fields that you need';

/** Functions with no free variable. The inspector is slow, and has nothing new to say of them in a later job. */
const selfContained = new WeakMap<Fn, Source>();

/** Takes snapshots of closures, with all that they use. Whatever one Capture sees twice, a task sees as one value. */
export class Capture extends Snapshotter {
  private readonly variables = new Map<string, Known[]>();
  /** The zeroed copies that stand for accumulators. They travel as ordinary instances. */
  private readonly zeros = new WeakSet<object>();
  private subject = '';
  private root = '';

  constructor(private readonly host: CaptureHost) {
    super();
  }

  /** `subject` finishes "Cannot send …", and `root` starts the path in that error. */
  capture(value: unknown, subject: string, root = 'fn'): Snapshot {
    [this.subject, this.root] = [subject, root];
    try {
      return this.take(value);
    } catch (error) {
      if (!(error instanceof RangeError && /call stack/.test(error.message))) throw error;
      throw new SpindleError(
        'NOT_SERIALIZABLE',
        `Cannot send ${subject} to the executors: it holds data that is nested too deeply. Flatten it into an array.`,
      );
    } finally {
      this.trail.length = 0;
    }
  }

  /** One operator's functions, as an array. The last are taken first: they are the user's own, so errors start there. */
  functions(functions: readonly unknown[], site: { toString(): string }): Snapshot {
    const items = functions
      .toReversed()
      .map((fn) => this.capture(fn, `the function given to ${site}`))
      .reverse();
    return { kind: 'object', base: { type: 'array', items }, fields: [] };
  }

  private refuse(what: string, why: string): never {
    const steps = this.trail.map((step) =>
      typeof step === 'number' ? `[${step}]` : String(step).startsWith(' → ') ? String(step) : `.${String(step)}`,
    );
    const path = `${this.root}${steps.join('')}${what && ` → ${what}`}`;
    throw new SpindleError('NOT_SERIALIZABLE', `Cannot send ${this.subject} to the executors: ${path} ${why}.`);
  }

  protected special(value: object): Shot | undefined {
    const ref = this.host.classes.modules.find(value);
    if (ref) return { kind: 'module', ...ref };
    if (types.isProxy(value)) this.refuseImmovable(value);
    if (typeof value === 'function') return this.function(value as Fn);
    const type = Object.getPrototypeOf(value)?.constructor;
    if (type === Array && Array.isArray(value)) return undefined;
    const owner = Object.getOwnPropertyDescriptor(value, 'constructor')?.value;
    if (typeof owner === 'function' && owner.prototype === value)
      return { kind: 'member', of: this.take(owner), key: 'prototype' };
    if (type === Object) return immovable(value) ? this.refuseImmovable(value) : undefined;

    if (DRIVER_ONLY in value) this.refuse(type.name.replace(/^_/, ''), String(value[DRIVER_ONLY]));
    if (value instanceof Broadcast) {
      this.host.checkBroadcast(value.id);
      return { kind: 'broadcast', id: value.id };
    }
    if (value instanceof AccumulatorV2 && !this.zeros.has(value)) return this.accumulator(value);
    if (immovable(value)) this.refuseImmovable(value);
    const obstacle = types.isModuleNamespaceObject(value) ? undefined : whyNotPortable(value);
    return obstacle ? this.refuse(type?.name ?? 'object', `${obstacle}. ${IN_THE_TASK}`) : undefined;
  }

  private refuseImmovable(value: object): never {
    const what = immovable(value) as string;
    const advice =
      what === 'Promise'
        ? 'Await it first, and capture its value'
        : /Iterator|Generator/.test(what)
          ? 'Spread it into an array first'
          : IN_THE_TASK;
    this.refuse(what, `cannot be copied. ${advice}`);
  }

  private accumulator(accumulator: AccumulatorV2): Shot {
    const id = registrations.get(accumulator)?.id;
    if (id === undefined) this.refuse(accumulator.constructor.name, 'is not registered. Pass it to sc.register first');
    const shot: Shot = { kind: 'accumulator', id, zero: undefined };
    this.taken.set(accumulator, shot);
    const zero = accumulator.copy();
    if (zero === accumulator)
      this.refuse(accumulator.constructor.name, 'returns itself from copy(). Return a new accumulator');
    zero.reset();
    this.zeros.add(zero);
    shot.zero = this.take(zero);
    return shot;
  }

  protected prototypeOf(instance: object): Snapshot {
    const prototype = Object.getPrototypeOf(instance);
    if (Object.hasOwn(prototype, 'constructor')) this.host.classes.markConstructor(prototype.constructor);
    return this.take(prototype);
  }

  private function(fn: Fn): Shot {
    const { modules } = this.host.classes;
    const facts = selfContained.get(fn) ?? inspectFunction(fn);
    if (facts.kind === 'bound') {
      // The receiver first: its class may be where the target was written.
      const receiver = this.step(' → this', facts.receiver);
      return {
        kind: 'bound',
        receiver,
        target: this.methodOf(facts.receiver, facts.target, receiver),
        args: facts.args.map((arg, i) => this.step(i, arg)),
      };
    }
    if (facts.kind === 'native' || !knownScript(facts.scriptId) || knownScript(facts.scriptId)?.url.startsWith('node:'))
      modules.refresh();
    const ref = modules.find(fn);
    if (ref) return { kind: 'module', ...ref };
    const url = facts.kind === 'source' ? (knownScript(facts.scriptId)?.url ?? '') : 'node:';
    if (facts.kind === 'native' || url.startsWith('node:')) return this.nodeFunction(fn, facts);
    return this.sourceFunction(fn, facts, url);
  }

  /** A method of a library's class is found through its receiver, since its module does not export it. */
  private methodOf(receiver: unknown, target: object, of: Snapshot): Snapshot {
    const { name } = target as Fn;
    const inherited =
      Object(receiver) === receiver &&
      !Object.hasOwn(receiver as object, name) &&
      Reflect.get(receiver as object, name) === target;
    const prototype = inherited && typeof of === 'object' && of?.kind === 'object' ? of.prototype : undefined;
    return prototype && !this.taken.has(target)
      ? { kind: 'member', of: prototype.value, key: name }
      : this.take(target);
  }

  /** Functions that Node makes on request. */
  private nodeFunction(fn: Fn, facts: FunctionFacts): Shot {
    const held = Object.assign(
      {},
      ...(facts.kind === 'source' ? facts.scopes.slice(0, 1).map(({ object }) => object) : []),
    );
    if (fn.name === 'require' && held.mod)
      return { kind: 'loader', style: 'require', from: this.fileId(held.mod.filename ?? '') };
    if (typeof held.original === 'function' && Symbol.for('nodejs.util.promisify.custom') in fn) {
      return {
        kind: 'call',
        target: { kind: 'module', module: 'node:util', path: ['promisify'] },
        args: [this.take(held.original)],
      };
    }
    if (fn === globalThis.fetch) return { kind: 'module', module: 'global', path: ['fetch'] };
    return this.refuse(fn.name || 'function', `is built into Node, and is not exported by a module. ${IN_THE_TASK}`);
  }

  private fileId(url: string): string {
    const file = pathOf(url);
    return this.host.classes.modules.idOf(file.startsWith('/') ? file : `${process.cwd()}/${file || 'shell'}`);
  }

  private sourceFunction(fn: Fn, facts: Source, url: string): FunctionShot {
    const analysis = analyseFunction(Function.prototype.toString.call(fn));
    const { source, strict, mentions } = analysis;
    const origin = originOf(analysis, facts, url);
    if (analysis.obstacle) this.refuse('', `(${shortPlace(origin)}) ${analysis.obstacle}`);
    const shot: FunctionShot = {
      kind: 'function',
      name: typeof fn.name === 'string' ? fn.name : '',
      code: { source, strict, mentions, origin },
      bindings: [],
      properties: [],
    };
    this.taken.set(fn, shot);
    if (analysis.variables.length === 0) selfContained.set(fn, { ...facts, scopes: [] });

    const isConstructor = fn.prototype !== undefined && this.host.classes.isConstructor(fn, analysis);
    if (isConstructor && fn.prototype) {
      const parent = Object.getPrototypeOf(fn);
      shot.class = {
        token: this.host.classes.register(fn, shot),
        parent: undefined,
        prototypeParent: undefined,
        members: [],
      };
      shot.class.parent = parent === Function.prototype ? undefined : this.step(' → its parent class', parent);
      shot.class.prototypeParent = this.take(Object.getPrototypeOf(fn.prototype));
      shot.class.members = this.addedProperties(
        fn.prototype,
        { kind: 'member', of: shot, key: 'prototype' },
        analysis,
        (key) => key !== 'constructor',
      );
    }
    shot.properties = this.addedProperties(fn, shot, analysis, (key) => !NOT_COPIED.has(key));
    for (const variable of analysis.variables) {
      const binding = this.bind(variable, facts, url, (at) => placeIn(source, origin, at), fn.name);
      if (binding) shot.bindings.push(binding);
    }
    return shot;
  }

  /** The properties of a class or its prototype that its source does not define. */
  private addedProperties(
    owner: object,
    of: Shot,
    analysis: Analysis,
    wanted: (key: PropertyKey) => boolean,
  ): Property[] {
    const added = Reflect.ownKeys(owner).filter((key) => {
      if (!wanted(key)) return false;
      const { value, get, set, enumerable } = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
      const method = value ?? get ?? set;
      if (!analysis.isClass || enumerable || typeof method !== 'function') return true;
      const text = Function.prototype.toString.call(method);
      if (!analysis.source.includes(text.split(/\bimport\b/)[0])) return true;
      if (value && !this.taken.has(value)) this.taken.set(value, { kind: 'member', of, key: this.take(key) });
      return false;
    });
    return added.map((key) => this.property(owner, key));
  }

  private bind(
    variable: FreeVariable,
    facts: Source,
    url: string,
    placeOf: (at: number) => Origin,
    owner: string,
  ): Binding | undefined {
    const { name, assignedAt } = variable;
    if (name === IMPORT)
      return { name, shared: false, value: { kind: 'loader', style: 'import', from: this.fileId(url) } };
    if (name === IMPORT_META) return { name, shared: false, value: this.take(importMeta(url)) };
    const scope =
      facts.scopes.find(({ description, object }) => description !== 'Global' && name in object) ?? globalScope(name);
    if (!scope) return undefined;
    const value = scope.object[name];
    if (variable.members && isNamespace(name, value)) {
      // Only what is used, so that one export which cannot travel does not stop the others.
      const fields = [...variable.members].flatMap((member) => [
        member,
        this.step(` → ${member}`, Reflect.get(value as object, member)),
      ]);
      return { name, shared: false, value: { kind: 'object', fields } };
    }

    // An empty variable that is assigned is a lazy initialisation, and helpers from a compiler start with `__`.
    if (
      assignedAt !== undefined &&
      value !== undefined &&
      value !== null &&
      !this.host.classes.modules.isLibrary(url) &&
      !owner.startsWith('__')
    ) {
      this.host.warn(
        `\`${name}\` is assigned in a task at ${shortPlace(placeOf(assignedAt))}. Each task changes only its own copy, so the driver's \`${name}\` stays as it is. To gather a value from tasks, use an accumulator such as sc.longAccumulator(), or reduce.`,
      );
    }
    const user = `${facts.scriptId}:${facts.line}:${facts.column}`;
    const key = `${scope.description === 'Global' || scope.description === 'Script' ? '' : facts.scriptId} ${scope.description} ${name}`;
    const candidates = this.variables.get(key) ?? [];
    let known = candidates.findLast((each) => sameVariable(each, scope, user));
    if (!known) {
      known = { binding: { name, value: undefined, shared: false }, scope, users: new Set(), assigned: false };
      this.variables.set(key, [...candidates.slice(-8), known]);
      known.users.add(user);
      known.binding.value = this.step(` → ${name.replace(/^_this\d*$/, 'this')}`, value);
    } else {
      known.users.add(known.users.has(user) ? `${user}+` : user);
    }
    known.assigned ||= assignedAt !== undefined;
    known.binding.shared = known.assigned && known.users.size > 1;
    return known.binding;
  }
}

/**
 * V8 does not say whether two functions see the same scope. A file has one top level. Other scopes are taken to be
 * the same if all their values are, unless both functions have the same source: then they come from two calls.
 */
function sameVariable(known: Known, scope: Scope, user: string): boolean {
  const [ours, theirs] = [known.scope.object, scope.object];
  const alike =
    Object.keys(ours).length === Object.keys(theirs).length &&
    Object.keys(ours).every((name) => name in theirs && Object.is(ours[name], theirs[name]));
  return alike && (/^(Module|Script|Global)/.test(scope.description) || !known.users.has(user));
}

/** A global that the application has set itself. Executors have Node's own. */
function globalScope(name: string): Scope | undefined {
  const isOwn =
    (Object.prototype.propertyIsEnumerable.call(globalThis, name) || isFromTheShell(name)) && !NODE_GLOBALS.has(name);
  return isOwn ? { description: 'Global', object: { [name]: Reflect.get(globalThis, name) } } : undefined;
}

/** The shell has `require` and Node's modules as globals. */
const isFromTheShell = (name: string) =>
  (name === 'require' || isBuiltin(name)) && !['console', 'process'].includes(name) && name in globalThis;

/** A module's exports, as Node or a compiler holds them. */
function isNamespace(name: string, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return (
    /^import_/.test(name) || Object.hasOwn(value, '__esModule') || Reflect.get(value, Symbol.toStringTag) === 'Module'
  );
}

function importMeta(url: string): object {
  const filename = pathOf(url);
  return { url: pathToFileURL(filename).href, filename, dirname: dirname(filename) };
}

function originOf({ source, anchor }: Analysis, { line, column }: Source, url: string): Origin {
  const before = source.slice(0, anchor).split('\n');
  return { url, line: line - (before.length - 1), column: before.length === 1 ? column - anchor : 0 };
}

function placeIn(source: string, origin: Origin, at: number): Origin {
  const lines = source.slice(0, at).split('\n');
  const column = lines[lines.length - 1].length + (lines.length === 1 ? origin.column : 0);
  return { url: origin.url, line: origin.line + lines.length - 1, column };
}
