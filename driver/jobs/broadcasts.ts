import { serialize } from 'node:v8';
import { bytesOf } from '../../core/codec/format.ts';
import { Broadcast, type BroadcastData } from '../../core/shared/broadcast.ts';
import { SpindleError } from '../../protocol/errors.ts';
import { Capture, type CaptureHost } from '../closure/capture.ts';
import { CallSite } from '../closure/source-places.ts';

/** Smaller typed arrays are not worth shared memory of their own. */
const SMALLEST_SHARED = 4096;

class BroadcastCapture extends Capture {
  readonly arrays: Uint8Array[] = [];

  protected override bytesOf(view: ArrayBufferView | ArrayBuffer): Uint8Array | number {
    return view.byteLength < SMALLEST_SHARED ? super.bytesOf(view) : this.arrays.push(bytesOf(view).slice()) - 1;
  }
}

/** The driver's copies of broadcast values. Each is encoded once, when it is made. */
export class BroadcastStore {
  private readonly values = new Map<number, BroadcastData>();
  private readonly destroyedAt = new Map<number, string>();
  private nextId = 0;

  /** `dropEverywhere` tells the executors to forget a value. */
  constructor(private readonly dropEverywhere: (id: number) => void) {}

  make<T>(value: T, host: CaptureHost): Broadcast<T> {
    const id = this.nextId++;
    const capture = new BroadcastCapture(host);
    const graph = serialize(capture.capture(value, `the value given to ${new CallSite('broadcast')}`, 'value'));
    this.values.set(id, { graph, arrays: capture.arrays });
    let held: T | undefined = value;
    return new Broadcast(id, {
      read: () => {
        this.check(id);
        return held as T;
      },
      drop: (forever) => {
        this.dropEverywhere(id);
        if (!forever) return;
        held = undefined;
        this.values.delete(id);
        this.destroyedAt.set(id, String(new CallSite('destroy')));
      },
    });
  }

  data(id: number): BroadcastData | undefined {
    return this.values.get(id);
  }

  check(id: number): void {
    const site = this.destroyedAt.get(id);
    if (site)
      throw new SpindleError(
        'BROADCAST_DESTROYED',
        `Broadcast ${id} is used after ${site}. Use unpersist() if it is needed again.`,
      );
  }
}
