import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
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
  /** The thread is gone, and should be replaced. It never started `unstarted`. */
  died(thread: TaskThread, unstarted: TaskSpec[]): void;
}

interface Offered {
  task: TaskSpec;
  number: number;
  services?: TaskServices;
  killTimer?: NodeJS.Timeout;
}

/**
 * The main thread's handle on one task thread, which runs one task at a time. Waking a thread costs more than a short
 * task does, so it is offered several at once. Those that it has not started can be taken back.
 */
export class TaskThread {
  private readonly worker: Worker;
  private readonly calls: MessagePort;
  private readonly signals = new Int32Array(new SharedArrayBuffer(4 * Object.keys(Signal).length));
  private readonly stages = new Set<string>();
  /** The tasks that have not reported, in the order in which they run. */
  private offered: Offered[] = [];
  private offers = 0;
  private isStopping = false;
  private failure: unknown;

  constructor(
    private readonly setup: ExecutorSetup,
    place: ExecutorPlace,
    private readonly shared: ExecutorServices,
    private readonly events: ThreadEvents,
  ) {
    const { port1, port2 } = new MessageChannel();
    const { youngHeapMb, oldHeapMb } = setup.memory;
    this.calls = port1.on('message', (message: FromThread) => {
      this.hear(message);
      this.hearTheRest();
    });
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
    this.worker.on('error', (error) => (this.failure = error));
    this.worker.on('exit', (code) => this.exited(code));
    // In local mode, it is for the driver to say when the process has work left.
    this.worker.unref();
    this.calls.unref();
  }

  /** How many tasks it has. */
  get load(): number {
    return this.offered.length;
  }

  /** A thread with a killed task may have to be ended, so nothing is put behind that. */
  get takesTasks(): boolean {
    return !this.isStopping && !this.offered.some(({ killTimer }) => killTimer);
  }

  has(taskId: number): boolean {
    return this.offered.some(({ task }) => task.taskId === taskId);
  }

  offer(tasks: TaskSpec[], plans: ReadonlyMap<string, Uint8Array>): void {
    const first = this.offers;
    const endedStages = [...this.stages].filter((stageKey) => !plans.has(stageKey));
    for (const stageKey of endedStages) this.stages.delete(stageKey);
    for (const task of tasks) {
      const { stageKey } = task;
      if (!this.stages.has(stageKey)) this.post({ type: 'stage', stageKey, plan: plans.get(stageKey) as Uint8Array });
      this.stages.add(stageKey);
      this.offered.push({ task, number: this.offers++ });
    }
    this.post({ type: 'offer', first, tasks, endedStages });
  }

  /** The tasks that it has not started, and now never will. */
  takeBack(): TaskSpec[] {
    const next = Atomics.exchange(this.signals, Signal.NEXT_OFFER, this.offers);
    const unstarted = this.offered.filter(({ number }) => number >= next);
    this.offered = this.offered.filter(({ number }) => number < next);
    return unstarted.map(({ task }) => task);
  }

  post(message: ToThread): void {
    this.worker.postMessage(message);
  }

  /** Call `takeBack` first. Of the tasks that remain, only the last can still be running. */
  kill(taskId: number): void {
    const last = this.offered.at(-1);
    if (last?.task.taskId !== taskId || last.killTimer) return;
    Atomics.store(this.signals, Signal.KILLED, taskId + 1);
    this.wake();
    last.killTimer = setTimeout(() => void this.stop(), KILL_GRACE_MS).unref();
  }

  async stop(): Promise<void> {
    this.killAll();
    await Atomics.waitAsync(this.signals, Signal.BUSY, 1, NATIVE_GRACE_MS).value;
    await this.worker.terminate();
  }

  /** For a process that is exiting, which ends its threads at once. It blocks until that is safe. */
  quiesce(): void {
    this.killAll();
    Atomics.wait(this.signals, Signal.BUSY, 1, NATIVE_GRACE_MS);
  }

  private killAll(): void {
    this.isStopping = true;
    this.takeBack();
    for (const { task } of this.offered) this.kill(task.taskId);
  }

  private hear(message: FromThread): void {
    if ('outcome' in message) this.end(message);
    else void this.serve(message);
  }

  /** Reports that are heard together reach the driver together, and so do the tasks that it sends for them. */
  private hearTheRest(): void {
    for (let next = receiveMessageOnPort(this.calls); next; next = receiveMessageOnPort(this.calls))
      this.hear(next.message);
  }

  private async serve({ id, name, args }: Call): Promise<void> {
    let reply: Reply;
    try {
      const [running] = this.offered;
      if (!running) throw new Error('The task has ended.');
      const services = (running.services ??= new TaskServices(this.shared));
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
    const ended = this.offered.shift();
    clearTimeout(ended?.killTimer);
    ended?.services?.release();
    this.events.ended(report);
  }

  /** The first task takes the blame even if it never started, so that a thread that cannot start fails its job. */
  private exited(code: number): void {
    this.isStopping = true;
    this.hearTheRest();
    this.calls.close();
    const unstarted = this.offered.splice(1).map(({ task }) => task);
    this.events.died(this, unstarted);
    const [running] = this.offered;
    if (!running) return;
    const outcome: TaskOutcome = running.killTimer
      ? { type: 'killed' }
      : { type: 'error', error: { ...reportError(this.causeOfDeath(code)), frames: [] }, final: false };
    this.end({ taskId: running.task.taskId, outcome, metrics: newTaskMetrics(), updates: [] });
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
