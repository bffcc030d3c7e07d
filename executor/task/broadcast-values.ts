import { deserialize } from 'node:v8';
import type { ObjectShot, Snapshot } from '../../core/closure/snapshot.ts';
import { Broadcast } from '../../core/shared/broadcast.ts';
import { SpindleError } from '../../protocol/errors.ts';
import { ClosureRestorer, type CodeStore } from './closures.ts';
import type { Host } from './host.ts';

const readOnly = () => {
  throw new TypeError('A broadcast value is read-only. Change a copy of it instead.');
};

/** Freezing does not reach the insides of these, so their changing methods are hidden as well. */
const MUTATORS: [type: abstract new () => object, methods: string[]][] = [
  [Map, ['set', 'delete', 'clear']],
  [Set, ['add', 'delete', 'clear']],
  [Date, Object.getOwnPropertyNames(Date.prototype).filter((name) => name.startsWith('set'))],
];

/** Later tasks of the thread get the same value, so no task may change it. */
class BroadcastRestorer extends ClosureRestorer {
  arrays: SharedArrayBuffer[] = [];

  protected override memoryOf(bytes: Uint8Array | number): ArrayBufferLike {
    return typeof bytes === 'number' ? this.arrays[bytes] : super.memoryOf(bytes);
  }

  protected override completed(object: object, shot: ObjectShot): void {
    // V8 cannot freeze a typed array, and a frozen RegExp cannot match globally.
    if (shot.base?.type === 'view' || object instanceof RegExp) return;
    for (const name of (shot.base && MUTATORS.find(([type]) => object instanceof type)?.[1]) ?? []) {
      Object.defineProperty(object, name, { value: readOnly });
    }
    Object.freeze(object);
  }
}

/** The broadcasts of one thread. Each is decoded when a task first reads it. */
export class BroadcastValues {
  private readonly values = new Map<number, unknown>();

  constructor(
    private readonly host: Host,
    private readonly code: CodeStore,
  ) {}

  handle(id: number): Broadcast<unknown> {
    let held: [unknown] | undefined;
    return new Broadcast(id, {
      read: () => (held ??= [this.read(id)])[0],
      drop: () => {
        throw new SpindleError('DRIVER_ONLY', 'Only the driver can unpersist or destroy a broadcast.');
      },
    });
  }

  drop(id: number): void {
    this.values.delete(id);
  }

  private read(id: number): unknown {
    if (this.values.has(id)) return this.values.get(id);
    const { graph, arrays } = this.host.call('broadcast', id);
    const accumulator = () => {
      throw new SpindleError(
        'BAD_BROADCAST',
        'A broadcast value cannot hold an accumulator. Capture it in the function instead.',
      );
    };
    const restorer = new BroadcastRestorer(
      this.code,
      { broadcast: (inner) => this.handle(inner), accumulator },
      new Map(),
    );
    restorer.arrays = arrays;
    const value = restorer.restore(deserialize(new Uint8Array(graph)) as Snapshot);
    this.values.set(id, value);
    return value;
  }
}
