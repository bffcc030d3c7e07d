import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import { type ExecutorSetup, newTaskMetrics, type TaskOutcome, type TaskReport } from '../core/messages.ts';
import type { TaskSpec } from '../core/plan.ts';
import { codeOf, reportError, SpindleError } from '../protocol/errors.ts';
import { programPath } from '../protocol/runtime.ts';
import { type ExecutorServices, TaskServices } from './services/task-services.ts';
import {
  type Call,
  type ExecutorPlace,
  type FromThread,
  ownBytes,
  type Reply,
  Signal,
  type ThreadData,
  type ToThread,
} from './thread-protocol.ts';

/** How long a killed task has to reach the end of its batch before its thread is ended. */
const KILL_GRACE_MS = 500;
/** How long it may go on with native work that ending the thread would turn into a crash. */
const NATIVE_GRACE_MS = 30_000;
const STACK_MB = 16;
/** The default reserves 512 MB of address space a thread, which YARN's virtual-memory check counts. */
const CODE_RANGE_MB = 64;

export interface ThreadEvents {
  ended(report: TaskReport): void;
  /** The thread is gone, and should be replaced. */
  died(thread: TaskThread): void;
}

/** The main thread's handle on one task thread, which runs one task at a time. */
export class TaskThread {
  private readonly worker: Worker;
  private readonly calls: MessagePort;
  private readonly signals = new Int32Array(new SharedArrayBuffer(12));
  private readonly stages = new Set<string>();
  private running: { taskId: number; services: TaskServices; killTimer?: NodeJS.Timeout } | undefined;
  private failure: unknown;

  constructor(
    private readonly setup: ExecutorSetup,
    place: ExecutorPlace,
    private readonly shared: ExecutorServices,
    private readonly events: ThreadEvents,
  ) {
    const { port1, port2 } = new MessageChannel();
    const { youngHeapMb, oldHeapMb } = setup.memory;
    this.calls = port1.on('message', (call: Call) => void this.serve(call));
    this.worker = new Worker(programPath('task-thread'), {
      workerData: { setup, place, calls: port2, signals: this.signals } satisfies ThreadData,
      transferList: [port2],
      execArgv: [], // the driver's loaders and test hooks have no business here
      resourceLimits: {
        maxYoungGenerationSizeMb: youngHeapMb,
        maxOldGenerationSizeMb: oldHeapMb,
        stackSizeMb: STACK_MB,
        codeRangeSizeMb: CODE_RANGE_MB,
      },
    });
    this.worker.on('message', (message: FromThread) => this.end(message.report));
    this.worker.on('error', (error) => (this.failure = error));
    this.worker.on('exit', (code) => this.exited(code));
    // In local mode, it is for the driver to say when the process has work left.
    this.worker.unref();
    this.calls.unref();
  }

  get taskId(): number | undefined {
    return this.running?.taskId;
  }

  run(task: TaskSpec, plan: Uint8Array): void {
    const { stageKey, taskId } = task;
    if (!this.stages.has(stageKey)) this.post({ type: 'stage', stageKey, plan });
    this.stages.add(stageKey);
    this.running = { taskId, services: new TaskServices(this.shared) };
    this.post({ type: 'run', task });
  }

  post(message: ToThread): void {
    if (message.type === 'drop-stage' && !this.stages.delete(message.stageKey)) return;
    this.worker.postMessage(message);
  }

  kill(): void {
    if (!this.running || this.running.killTimer) return;
    Atomics.store(this.signals, Signal.KILLED, this.running.taskId + 1);
    this.wake();
    this.running.killTimer = setTimeout(() => void this.stop(), KILL_GRACE_MS).unref();
  }

  async stop(): Promise<void> {
    // From here on only `exited` may end the task, or the next one would be given to a dying thread.
    this.worker.removeAllListeners('message');
    this.kill();
    await Atomics.waitAsync(this.signals, Signal.BUSY, 1, NATIVE_GRACE_MS).value;
    await this.worker.terminate();
  }

  /** For a process that is exiting, which ends its threads at once. It blocks until that is safe. */
  quiesce(): void {
    this.kill();
    Atomics.wait(this.signals, Signal.BUSY, 1, NATIVE_GRACE_MS);
  }

  private async serve({ id, name, args }: Call): Promise<void> {
    let reply: Reply;
    try {
      if (!this.running) throw new Error('The task has ended.');
      const { services } = this.running;
      const value = await Reflect.apply(services[name], services, args);
      reply = { id, value: value instanceof Uint8Array ? ownBytes(value) : value };
    } catch (error) {
      reply = { id, error: reportError(error) };
    }
    const bytes = 'value' in reply && reply.value instanceof Uint8Array ? [reply.value.buffer as ArrayBuffer] : [];
    this.calls.postMessage(reply, bytes);
    this.wake();
  }

  private wake(): void {
    Atomics.add(this.signals, Signal.WAKE, 1);
    Atomics.notify(this.signals, Signal.WAKE);
  }

  private end(report: TaskReport): void {
    clearTimeout(this.running?.killTimer);
    this.running?.services.release();
    this.running = undefined;
    this.events.ended(report);
  }

  private exited(code: number): void {
    this.calls.close();
    this.events.died(this);
    if (!this.running) return;
    const outcome: TaskOutcome = this.running.killTimer
      ? { type: 'killed' }
      : { type: 'error', error: { ...reportError(this.causeOfDeath(code)), frames: [] }, final: false };
    this.end({ taskId: this.running.taskId, outcome, metrics: newTaskMetrics(), updates: [] });
  }

  private causeOfDeath(code: number): unknown {
    if (codeOf(this.failure) !== 'ERR_WORKER_OUT_OF_MEMORY') {
      return (
        this.failure ??
        new SpindleError('THREAD_EXITED', `The task called process.exit(${code}). Throw an error instead.`)
      );
    }
    return new SpindleError(
      'OUT_OF_MEMORY',
      `The task ran out of heap (${this.setup.memory.oldHeapMb} MiB a core). Raise --executor-memory, or use more partitions. ` +
        'One group, or all that a function keeps, must fit in memory: prefer reduceByKey to groupByKey.',
    );
  }
}
