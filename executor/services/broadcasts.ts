import type { BroadcastData } from '../../core/shared/broadcast.ts';
import { SpindleError } from '../../protocol/errors.ts';

type Shared = BroadcastData<SharedArrayBuffer>;

function share(bytes: Uint8Array): SharedArrayBuffer {
  const memory = new SharedArrayBuffer(bytes.length);
  new Uint8Array(memory).set(bytes);
  return memory;
}

/** Fetches each broadcast from the driver once, into memory that all task threads see. */
export class Broadcasts {
  private readonly values = new Map<number, Promise<Shared>>();
  private readonly awaited = new Map<number, (data: BroadcastData | undefined) => void>();

  constructor(private readonly ask: (id: number) => void) {}

  get(id: number): Promise<Shared> {
    const value = this.values.get(id) ?? this.fetch(id);
    this.values.set(id, value);
    return value;
  }

  arrived(id: number, data: BroadcastData | undefined): void {
    this.awaited.get(id)?.(data);
    this.awaited.delete(id);
  }

  drop(id: number): void {
    if (!this.awaited.has(id)) this.values.delete(id);
  }

  private async fetch(id: number): Promise<Shared> {
    const data = await new Promise<BroadcastData | undefined>((resolve) => {
      this.awaited.set(id, resolve);
      this.ask(id);
    });
    if (!data)
      throw new SpindleError('BROADCAST_DESTROYED', `Broadcast ${id} was destroyed while a task still needed it.`);
    return { graph: share(data.graph), arrays: data.arrays.map(share) };
  }
}
