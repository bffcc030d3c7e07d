import { mkdirSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import {
  type DriverToExecutor,
  type ExecutorRegistration,
  type ExecutorSetup,
  type ExecutorToDriver,
  newTaskMetrics,
} from '../core/messages.ts';
import type { TaskSpec } from '../core/plan.ts';
import { shuffleFolder, shufflePrefix } from '../core/shuffle/files.ts';
import type { Channel } from '../protocol/channel.ts';
import { Settings } from '../protocol/settings/settings.ts';
import { GUARD_INTERVAL_MS, MemoryGuard } from './memory-guard.ts';
import { BlockStore } from './services/block-store.ts';
import { Broadcasts } from './services/broadcasts.ts';
import { PeerClient } from './services/peers.ts';
import type { ExecutorServices } from './services/task-services.ts';
import { TaskThread } from './task-thread.ts';
import { type ExecutorPlace, ownBytes } from './thread-protocol.ts';

const NOTABLE_TASK_MS = 10;
const NOTABLE_GROWTH = 1.05;

export type DriverChannel = Channel<DriverToExecutor, ExecutorToDriver>;

/** Runs the tasks that a driver sends, one thread a core. The same class serves a container and local mode. */
export class Executor {
  /** Resolves once the driver's channel has closed and every thread has ended. */
  readonly finished: Promise<void>;
  /** Set when the driver has answered the registration. */
  private state: { setup: ExecutorSetup; services: ExecutorServices; heartbeat: NodeJS.Timeout } | undefined;
  private readonly threads = new Set<TaskThread>();
  private readonly plans = new Map<string, Uint8Array>();
  /** Tasks that no thread has. The driver sends short ones ahead, so that a thread never waits for it. */
  private queue: TaskSpec[] = [];
  private isDispatchDue = false;
  /** The most memory that a heartbeat has reported. */
  private peakTold = 0;
  private guardTimer: NodeJS.Timeout | undefined;
  private guard = new MemoryGuard(undefined);

  constructor(
    private readonly driver: DriverChannel,
    registration: ExecutorRegistration,
    private readonly place: ExecutorPlace,
    private readonly peerToken: string,
  ) {
    for (const folder of [shuffleFolder(place.localDir), place.scratchDir]) mkdirSync(folder, { recursive: true });
    process.prependListener('exit', this.quiesce);
    driver.send({ type: 'register', registration });
    this.finished = new Promise((resolve) => {
      driver.receive(
        (message) => this.hear(message),
        () => resolve(this.shutDown()),
      );
    });
  }

  get blocks(): BlockStore | undefined {
    return this.state?.services.blocks;
  }

  private readonly quiesce = () => {
    for (const thread of this.threads) thread.quiesce();
  };

  private hear(message: DriverToExecutor): void {
    if (message.type === 'setup') this.setUp(message.setup);
    if (!this.state) return;
    const { services, setup } = this.state;
    switch (message.type) {
      case 'peers':
        services.peers = message.peers;
        break;
      case 'server-lost':
        services.client.abandon(message.server);
        break;
      case 'stage':
        this.plans.set(message.stageKey, ownBytes(message.plan));
        break;
      case 'launch':
        this.queue.push(detached(message.task));
        this.dispatchSoon();
        break;
      case 'kill':
        this.kill(message.taskId);
        break;
      case 'broadcast':
        services.broadcasts.arrived(message.id, message.data);
        break;
      case 'drop-stage':
        this.plans.delete(message.stageKey);
        break;
      case 'drop-broadcast':
        services.broadcasts.drop(message.id);
        for (const thread of this.threads) thread.post({ type: message.type, id: message.id });
        break;
      case 'drop-rdd':
        services.blocks.dropRdd(message.id);
        break;
      case 'drop-shuffle':
        // Whatever is missed goes with the application's folder.
        this.deleteMapOutputs(shufflePrefix(setup.attempt, message.id)).catch(() => {});
        break;
    }
  }

  private setUp(setup: ExecutorSetup): void {
    const { driver } = this;
    const settings = new Settings(setup.properties);
    const services: ExecutorServices = {
      settings,
      blocks: new BlockStore(setup.memory.pool, this.place.scratchDir, (block, status) =>
        driver.send({ type: 'block', block, status }),
      ),
      broadcasts: new Broadcasts((id) => driver.send({ type: 'need-broadcast', id })),
      client: new PeerClient(this.peerToken, setup.applicationId, settings.get('spark.network.timeout')),
      peers: [],
    };
    this.state = {
      setup,
      services,
      heartbeat: setInterval(() => this.beat(), settings.get('spark.executor.heartbeatInterval')).unref(),
    };
    this.guard = new MemoryGuard(setup.memory.limit);
    while (this.threads.size < setup.cores) this.addThread(setup, services);
  }

  private beat(fromBytes = 0): void {
    const residentBytes = process.memoryUsage.rss();
    if (residentBytes < fromBytes) return;
    this.peakTold = Math.max(this.peakTold, residentBytes);
    this.driver.send({ type: 'heartbeat', residentBytes });
  }

  private addThread(setup: ExecutorSetup, services: ExecutorServices): TaskThread {
    const thread = new TaskThread(setup, this.place, services, {
      died: (dead, unstarted) => {
        this.threads.delete(dead);
        this.queue.unshift(...unstarted);
        this.dispatchSoon();
      },
      ended: (report) => {
        // An application may end before its first heartbeat, and its pages should still show what it took.
        if (report.metrics.runTime > NOTABLE_TASK_MS || this.peakTold === 0) this.beat(NOTABLE_GROWTH * this.peakTold);
        this.driver.send({ type: 'task-ended', report });
        this.dispatchSoon();
      },
    });
    this.threads.add(thread);
    return thread;
  }

  /** After all the messages that came together, and a local driver's answers to them. */
  private dispatchSoon(): void {
    if (!this.isDispatchDue) queueMicrotask(() => this.dispatch());
    this.isDispatchDue = true;
  }

  /** Deals the queue to the threads. No task waits behind another while a core is free. */
  private dispatch(): void {
    this.isDispatchDue = false;
    if (!this.state) return;
    const { setup, services } = this.state;
    const threads = [...this.threads];
    const freeCores = setup.cores - threads.filter(({ load }) => load > 0).length;
    if (freeCores > this.queue.length)
      for (const thread of threads) if (thread.load > 1) this.queue.unshift(...thread.takeBack());
    if (this.queue.length === 0) return;
    // A thread that died is replaced only when there is a task for it, so one that cannot start does not spin.
    while (this.threads.size < setup.cores) this.addThread(setup, services);

    const hands = [...this.threads].flatMap((thread) => (thread.takesTasks ? { thread, tasks: [] as TaskSpec[] } : []));
    if (hands.length === 0) return;
    const loadOf = ({ thread, tasks }: (typeof hands)[number]) => thread.load + tasks.length;
    for (const task of this.queue.splice(0))
      hands.reduce((least, hand) => (loadOf(hand) < loadOf(least) ? hand : least)).tasks.push(task);
    for (const { thread, tasks } of hands) if (tasks.length > 0) thread.offer(tasks, this.plans);
    if (setup.memory.limit) this.guardTimer ??= setTimeout(() => this.makeRoom(), 2 * GUARD_INTERVAL_MS).unref();
  }

  /** Runs for as long as any task does. The cache gives way a step at a time, since collections may yet be enough. */
  private makeRoom(): void {
    const idle = [...this.threads].filter(({ load }) => load === 0);
    const excess = this.guard.check();
    if (excess > 0) this.blocks?.shrink(excess / 4);
    if (this.guard.isCrowded) for (const thread of idle) thread.post({ type: 'make-room' });
    if (idle.length < this.threads.size) this.guardTimer?.refresh();
    else this.guardTimer = undefined;
  }

  private kill(taskId: number): void {
    const thread = [...this.threads].find((each) => each.has(taskId));
    this.queue.unshift(...(thread?.takeBack() ?? []));
    thread?.kill(taskId);
    this.dispatchSoon();
    if (!this.queue.some((task) => task.taskId === taskId)) return;
    this.queue = this.queue.filter((task) => task.taskId !== taskId);
    this.driver.send({
      type: 'task-ended',
      report: { taskId, outcome: { type: 'killed' }, metrics: newTaskMetrics(), updates: [] },
    });
  }

  private async deleteMapOutputs(prefix: string): Promise<void> {
    const folder = shuffleFolder(this.place.localDir);
    for (const name of await readdir(folder))
      if (name.startsWith(prefix)) await rm(join(folder, name), { force: true });
  }

  private async shutDown(): Promise<void> {
    clearInterval(this.state?.heartbeat);
    this.state?.services.client.close();
    this.state = undefined;
    await Promise.all([...this.threads].map((thread) => thread.stop()));
    process.off('exit', this.quiesce);
  }
}

/** Frames that came over a socket are views of the whole message, all of which would be copied to the thread. */
function detached(task: TaskSpec): TaskSpec {
  for (const facts of task.facts.values()) {
    if (Array.isArray(facts.data) && facts.data[0] instanceof Uint8Array) {
      facts.data = facts.data.map((frame: Uint8Array) =>
        frame.length < frame.buffer.byteLength ? ownBytes(frame) : frame,
      );
    }
  }
  return task;
}
