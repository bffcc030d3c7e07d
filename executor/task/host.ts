import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { reviveError } from '../../protocol/errors.ts';
import type { MemoryGuard } from '../memory-guard.ts';
import { type Call, type HostCalls, type Reply, Signal } from '../thread-protocol.ts';

const KILL_CHECK_MS = 50;

/** Thrown through a task that the driver has killed. */
export class TaskKilled extends Error {}

/** A task thread's line to the executor's main thread. Calls block. */
export class Host {
  private readonly replies = new Map<number, Reply>();
  private lastCall = 0;
  /** Replies to calls up to this one belong to tasks that have ended. */
  private staleCalls = 0;
  private taskId = -2;
  private nativeCalls = 0;

  constructor(
    private readonly port: MessagePort,
    private readonly signals: Int32Array,
    private readonly guard: MemoryGuard,
  ) {}

  beginTask(taskId: number): void {
    this.taskId = taskId;
    this.staleCalls = this.lastCall;
    this.replies.clear();
  }

  private get isKilled(): boolean {
    return Atomics.load(this.signals, Signal.KILLED) === this.taskId + 1;
  }

  /** Call it between batches. It is also the thread's chance to make room in the container. */
  throwIfKilled(): void {
    this.guard.check();
    if (this.isKilled) throw new TaskKilled('The task was killed.');
  }

  async uninterrupted<T>(work: () => Promise<T>, interrupt: () => void): Promise<T> {
    // BUSY is set before KILLED is read, and the main thread does the reverse, so one of the two sees the other.
    this.nativeCalls += 1;
    Atomics.store(this.signals, Signal.BUSY, 1);
    const watch = setInterval(() => this.isKilled && interrupt(), KILL_CHECK_MS);
    try {
      this.throwIfKilled();
      return await work();
    } catch (error) {
      this.throwIfKilled();
      throw error;
    } finally {
      clearInterval(watch);
      if (--this.nativeCalls === 0) {
        Atomics.store(this.signals, Signal.BUSY, 0);
        Atomics.notify(this.signals, Signal.BUSY);
      }
    }
  }

  call<Name extends keyof HostCalls>(name: Name, ...args: Parameters<HostCalls[Name]>): ReturnType<HostCalls[Name]> {
    return this.start(name, ...args)();
  }

  /** Sends the call, and gives a function that waits for its result. Byte arrays among `args` are moved, not copied. */
  start<Name extends keyof HostCalls>(
    name: Name,
    ...args: Parameters<HostCalls[Name]>
  ): () => ReturnType<HostCalls[Name]> {
    const id = ++this.lastCall;
    const moved = args.flatMap((arg) => (arg instanceof Uint8Array ? [arg.buffer as ArrayBuffer] : []));
    this.port.postMessage({ id, name, args } satisfies Call, moved);
    return () => this.wait(id) as ReturnType<HostCalls[Name]>;
  }

  /** The chunks of an open stream. The next one is on its way while the caller works on the last. */
  *chunks(stream: number): Generator<Uint8Array> {
    try {
      let next = this.start('read', stream);
      for (let chunk = next(); chunk; chunk = next()) {
        next = this.start('read', stream);
        yield chunk;
      }
    } finally {
      this.start('close', stream);
    }
  }

  private wait(id: number): unknown {
    for (;;) {
      const wakes = Atomics.load(this.signals, Signal.WAKE);
      for (let received = receiveMessageOnPort(this.port); received; received = receiveMessageOnPort(this.port)) {
        if (received.message.id > this.staleCalls) this.replies.set(received.message.id, received.message);
      }
      this.throwIfKilled();
      const reply = this.replies.get(id);
      if (!reply) {
        Atomics.wait(this.signals, Signal.WAKE, wakes);
        continue;
      }
      this.replies.delete(id);
      if ('error' in reply) throw reviveError(reply.error);
      return reply.value;
    }
  }
}
