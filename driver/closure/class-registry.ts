import { Modules, refOfToken, tokenOfRef } from '../../core/closure/modules.ts';
import { whyNotPortable } from '../../core/closure/portability.ts';
import type { FunctionShot, Snapshot } from '../../core/closure/snapshot.ts';
import { standInFor } from '../../core/closure/stand-ins.ts';
import type { Classes } from '../../core/codec/format.ts';
import { SpindleError } from '../../protocol/errors.ts';
import type { Analysis } from './analysis.ts';

type Constructor = { name: string; prototype?: object };

/** Names the application's classes, so that a record made by one task is an instance of the same class everywhere. */
export class ClassRegistry implements Classes {
  readonly modules = new Modules();
  /** The latest snapshot of each class. Every stage gets them, since any of its records may be an instance. */
  readonly shots = new Map<string, Snapshot>();
  private readonly tokens = new Map<object, string>();
  private readonly types = new Map<string, Constructor>();
  private readonly constructed = new WeakSet<object>();

  /** `capture` takes a snapshot of a class, which registers it. */
  constructor(private readonly capture: (type: object) => void) {}

  /** Notes that there is an instance of `type`. */
  markConstructor(type: unknown): void {
    if (typeof type === 'function') this.constructed.add(type);
  }

  /** Every ordinary function has a prototype. These are the ones that are used as classes. */
  isConstructor(fn: Constructor, { isClass, usesThis }: Analysis): boolean {
    const hasMethods = Reflect.ownKeys(fn.prototype ?? {}).some((key) => key !== 'constructor');
    return isClass || hasMethods || this.constructed.has(fn) || (usesThis && /^[A-Z]/.test(fn.name));
  }

  /** The token is the class's name, so that it also means something to the next application that reads a file. */
  register(type: Constructor, shot: FunctionShot): string {
    let token = this.tokens.get(type);
    if (token === undefined) {
      const name = String(type.name).replace(/^[@-]/, '') || 'Anonymous';
      token = name;
      for (let n = 2; this.types.has(token); n++) token = `${name}#${n}`;
      this.tokens.set(type, token);
      this.types.set(token, type);
    }
    this.shots.set(token, shot);
    return token;
  }

  tokenOf(instance: object): string {
    const prototype = Object.getPrototypeOf(instance);
    const type = prototype.constructor;
    const obstacle =
      type?.prototype === prototype ? whyNotPortable(instance) : 'inherits from an object that is no class';
    if (obstacle) {
      throw new SpindleError(
        'BAD_RECORD',
        `A record holds an instance of ${type?.name}, which ${obstacle}, so it cannot be sent. Copy the fields that you need into a plain object.`,
      );
    }
    if (!this.tokens.has(type) && !this.modules.find(type)) {
      this.markConstructor(type);
      this.capture(type);
    }
    const ref = this.modules.find(type);
    return ref ? tokenOfRef(ref) : (this.tokens.get(type) as string);
  }

  prototypeOf(token: string): object {
    const ref = refOfToken(token);
    if (ref) return (this.modules.load(ref) as Constructor).prototype as object;
    return (this.types.get(token) ?? standInFor(token)).prototype as object;
  }
}
