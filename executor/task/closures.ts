import { createRequire, isBuiltin } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction, constants } from 'node:vm';
import { type Modules, refOfToken, tokenOfRef } from '../../core/closure/modules.ts';
import { whyNotPortable } from '../../core/closure/portability.ts';
import { Restorer, type SpecialShot } from '../../core/closure/restorer.ts';
import type { Binding, FunctionShot, Snapshot } from '../../core/closure/snapshot.ts';
import { standInFor } from '../../core/closure/stand-ins.ts';
import type { Classes } from '../../core/codec/format.ts';
import { SpindleError } from '../../protocol/errors.ts';
import { RUNTIME_LINK } from '../../protocol/messages/application.ts';
import { programPath, RUNTIME_DIR } from '../../protocol/runtime.ts';
import { codeIds, compile, type Instance } from './compile.ts';

type Constructor = { prototype: object };

/** What one thread keeps of the application's code, from task to task. */
export class CodeStore {
  readonly classes = new Map<string, { type: Constructor; instance: Instance }>();
  readonly tokens = new WeakMap<object, string>();

  /** `packagesDir` holds the shipped node_modules. In local mode there is none, and files are where the driver has them. */
  constructor(
    readonly modules: Modules,
    readonly packagesDir: string | undefined,
  ) {}
}

/** What a closure can refer to besides code and data. */
export interface SharedVariables {
  broadcast(id: number): unknown;
  accumulator(id: number, zero: () => unknown): unknown;
}

/** Brings snapshots of closures to life. Each task has its own, so it gets its own copy of all that was captured. */
export class ClosureRestorer extends Restorer implements Classes {
  private readonly cells = new Map<Binding, { value: unknown }>();
  private readonly boundClasses = new Map<string, Constructor>();

  constructor(
    private readonly store: CodeStore,
    private readonly shared: SharedVariables,
    private readonly classShots: ReadonlyMap<string, Snapshot>,
  ) {
    super();
  }

  tokenOf(instance: object): string {
    const { tokens, modules } = this.store;
    const prototype = Object.getPrototypeOf(instance);
    const name = prototype.constructor?.name || 'an unnamed class';
    const refuse = (why: string) =>
      new SpindleError(
        'BAD_RECORD',
        `A record holds an instance of ${name}, which ${why}, so it cannot be stored or sent. Copy the fields that you need into a plain object.`,
      );
    const obstacle = whyNotPortable(instance);
    if (obstacle) throw refuse(obstacle);
    let token = tokens.get(prototype);
    if (token === undefined) {
      if (!modules.find(prototype.constructor)) modules.refresh();
      const ref = prototype.constructor?.prototype === prototype ? modules.find(prototype.constructor) : undefined;
      if (!ref) throw refuse('was defined inside the task or is not exported by its package');
      token = tokenOfRef(ref);
      tokens.set(prototype, token);
    }
    return token;
  }

  prototypeOf(token: string): object {
    const ref = refOfToken(token);
    const shot = ref ? ({ kind: 'module', ...ref } as const) : this.classShots.get(token);
    const type = this.boundClasses.get(token) ?? (shot ? (this.restore(shot) as Constructor) : standInFor(token));
    this.store.tokens.set(type.prototype, token);
    this.boundClasses.set(token, type);
    return type.prototype;
  }

  protected special(shot: SpecialShot): unknown {
    switch (shot.kind) {
      case 'function':
        return this.function(shot);
      case 'module': {
        const value = this.store.modules.load(shot);
        if (typeof value === 'function' && value.prototype) this.store.tokens.set(value.prototype, tokenOfRef(shot));
        return value;
      }
      case 'prototype':
        return this.prototypeOf(shot.token);
      case 'bound': {
        const [target, receiver, ...args] = [shot.target, shot.receiver, ...shot.args].map((part) =>
          this.restore(part),
        );
        return Reflect.apply(Function.prototype.bind, target, [receiver, ...args]);
      }
      case 'call':
        return Reflect.apply(
          this.restore(shot.target) as () => unknown,
          undefined,
          shot.args.map((arg) => this.restore(arg)),
        );
      case 'loader':
        return this.loader(shot.style, shot.from);
      case 'broadcast':
        return this.shared.broadcast(shot.id);
      case 'accumulator':
        return this.shared.accumulator(shot.id, () => this.restore(shot.zero));
    }
  }

  private function(shot: FunctionShot): unknown {
    const token = shot.class?.token;
    const parent = this.restore(shot.class?.parent);
    // Restoring the parent may have led back here.
    const done = this.made.get(shot) ?? (token && this.boundClasses.get(token));
    if (done) return done;

    const code = compile(shot);
    const defined = token ? this.store.classes.get(token) : undefined;
    const instance = defined?.instance ?? code.instantiate();
    const fn = (defined?.type ?? instance.make(parent)) as Constructor & { name: string };
    this.made.set(shot, fn);
    codeIds.set(fn, code.id);
    if (fn.name !== shot.name) Object.defineProperty(fn, 'name', { value: shot.name });
    if (shot.class) {
      this.boundClasses.set(shot.class.token, fn);
      this.store.classes.set(shot.class.token, { type: fn, instance });
      this.store.tokens.set(fn.prototype, shot.class.token);
      if (!defined && parent) Object.setPrototypeOf(fn, parent as object);
      if (!defined) Object.setPrototypeOf(fn.prototype, this.restore(shot.class.prototypeParent) as object | null);
      this.define(fn.prototype, shot.class.members);
    }
    this.define(fn, shot.properties);
    instance.bind(shot.bindings.map((binding) => (binding.shared ? this.cell(binding) : this.restore(binding.value))));
    return fn;
  }

  private cell(binding: Binding): { value: unknown } {
    const known = this.cells.get(binding);
    if (known) return known;
    const cell: { value: unknown } = { value: undefined };
    this.cells.set(binding, cell);
    cell.value = this.restore(binding.value);
    return cell;
  }

  private loader(style: 'require' | 'import', from: string): unknown {
    const { modules, packagesDir } = this.store;
    const shipped = modules.fileOf(from);
    const file = packagesDir && shipped === from ? join(packagesDir, 'application.js') : shipped;
    const resolve = (specifier: string) =>
      specifier === 'spindle' ? programPath('index') : specifier.replace(`./${RUNTIME_LINK}`, () => RUNTIME_DIR);
    if (style === 'require') {
      const require = createRequire(file);
      return Object.assign((specifier: string) => require(resolve(specifier)), require);
    }
    const options = {
      filename: pathToFileURL(file).href,
      importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
    };
    let load: ((specifier: string, options?: object) => Promise<unknown>) | undefined;
    return (specifier: string, attributes?: object) => {
      if (isBuiltin(specifier)) return import(specifier);
      load ??= compileFunction(
        'return import(specifier, attributes)',
        ['specifier', 'attributes'],
        options,
      ) as NonNullable<typeof load>;
      return load(resolve(specifier), attributes);
    };
  }
}
