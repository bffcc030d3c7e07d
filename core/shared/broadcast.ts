/** The driver's or a task thread's hold on a broadcast. */
export interface BroadcastHome<T> {
  read(): T;
  /** Drops the executors' copies. With `forever`, the driver's too. */
  drop(forever: boolean): void;
}

/** A read-only value that each executor fetches once. Make one with `sc.broadcast(value)`. */
export class Broadcast<T> {
  /** @internal */
  constructor(
    readonly id: number,
    private readonly home: BroadcastHome<T>,
  ) {}

  get value(): T {
    return this.home.read();
  }

  /** Frees the executors' copies. A later task fetches the value again. */
  unpersist(): void {
    this.home.drop(false);
  }

  /** Frees every copy. Using the broadcast afterwards is an error. */
  destroy(): void {
    this.home.drop(true);
  }
}

/** A broadcast value on its way. Large typed arrays go beside the graph, so that an executor's threads can share them. */
export interface BroadcastData<Memory = Uint8Array> {
  graph: Memory;
  arrays: Memory[];
}
