/** A seeded world of nodes, executors and messages around the driver's real schedulers, ledger and allocator. */
import { Allocator } from '../../../appmaster/allocator.ts';
import { randomNumbers } from '../../../core/algorithms/sampling.ts';
import { DagScheduler } from '../../../driver/scheduler/dag-scheduler.ts';

export const POISON = 'poison';

export class World {
  now = 0;
  /** What is on each node's disk, by the name of the map output. */
  disks = [new Map(), new Map(), new Map()];
  down = new Set();
  executors = new Map();
  queue = [];
  containers = 0;
  /** The outputs that each stage attempt was told of, as its plan would have them. */
  plans = new Map();

  /** `watch` hears every command. */
  constructor(seed, watch) {
    const random = randomNumbers(seed, 0);
    this.below = (limit) => Math.floor(random() * limit);
    this.watch = watch;
    this.ownShuffle = this.below(4) === 0;
    this.dag = new DagScheduler({
      maxTaskFailures: 12,
      maxStageAttempts: 20,
      localityWaitMs: this.below(50),
      speculation: this.below(2) ? { quantile: 0.5, multiplier: 1.5, minRuntimeMs: 1 } : undefined,
      exclusion: this.below(2) ? { maxFailures: 2, timeoutMs: 200 } : undefined,
    });
    this.allocator = new Allocator(
      { resources: {}, environment: {}, maxFailures: 100 },
      {
        launch: (id, grant) => this.start(id, grant.id),
        tell: (news) => this.later(20, () => this.lose(news.executorId)),
      },
    );
    this.allocator.want(2 + this.below(3));
    this.allocate();
  }

  pick = (items) => items[this.below(items.length)];

  /** Any two things that are sent can overtake each other. */
  later(most, event) {
    this.queue.push({ at: this.now + this.below(most + 1), event });
  }

  run() {
    for (let steps = 0; this.queue.length > 0; steps++) {
      if (steps > 50_000) throw new Error('It never comes to rest');
      const next = this.queue.reduce((best, each) => (each.at < best.at ? each : best));
      this.queue.splice(this.queue.indexOf(next), 1);
      this.now = next.at;
      next.event();
      const { commands, wakeAt } = this.dag.settle(this.now);
      for (const command of commands) this.carryOut(command);
      this.watch({ type: 'settled' });
      if (wakeAt !== undefined && !this.queue.some(({ at }) => at === wakeAt))
        this.queue.push({ at: wakeAt, event() {} });
    }
  }

  allocate() {
    while (this.containers < this.allocator.position().asks[0].total) {
      const id = `container ${this.containers++}`;
      this.later(30, () => this.allocator.grant({ id }));
    }
  }

  start(id, container) {
    const node = this.pick([0, 1, 2].filter((each) => !this.down.has(each)));
    const shuffleServer = { host: `node${node}`, port: this.ownShuffle ? Number(id) : 0 };
    const info = {
      id,
      host: shuffleServer.host,
      cores: 1 + this.below(2),
      shuffleServer,
      servesOwnShuffle: this.ownShuffle,
    };
    this.executors.set(id, { info, node, container, slowness: 1, running: new Map(), state: 'up' });
    this.dag.addExecutor(info);
  }

  lose(id) {
    this.executors.get(id).state = this.executors.get(id).state === 'cut off' ? 'given up' : 'dead';
    this.dag.loseExecutor(id, 'a fault', true, this.now);
    this.allocate();
  }

  carryOut(command) {
    this.watch(command);
    const { type, attempt, task } = command;
    if (type === 'stage-started')
      this.plans.set(
        attempt,
        new Map(attempt.stage.graph.parents().map(({ shuffle }) => [shuffle, new Map(this.dag.outputs.of(shuffle))])),
      );
    if (type !== 'launch' && type !== 'kill') return;
    const executor = this.executors.get(task.executor.id);
    if (executor.state !== 'up') return; // the message is lost
    if (type === 'launch') executor.running.set(task.id, task);
    const outcome = () => (type === 'kill' ? { type: 'killed' } : this.compute(task, executor));
    this.later(
      type === 'kill' ? 10 : 20 * executor.slowness,
      () => executor.state !== 'dead' && executor.running.has(task.id) && this.report(executor, task, outcome()),
    );
  }

  report(executor, task, outcome) {
    executor.running.delete(task.id);
    // What a cut-off executor says arrives only after the partition has healed, when it has been given up.
    const deliver = () =>
      executor.state === 'cut off' ? this.later(100, deliver) : this.dag.taskEnded(task.id, outcome, this.now);
    for (let copies = this.below(10) === 0 ? 2 : 1; copies > 0; copies--)
      this.later(this.below(10) === 0 ? 150 : 5, deliver);
  }

  isServed(output) {
    const { node, state } = this.executors.get(output.executor.id);
    return !this.down.has(node) && (!this.ownShuffle || state === 'up');
  }

  read(output) {
    return output && this.isServed(output)
      ? this.disks[this.executors.get(output.executor.id).node].get(output.name)
      : undefined;
  }

  compute({ id, attempt, partition, number }, executor) {
    const { graph } = attempt.stage;
    const fail = (message) => ({ type: 'error', error: { name: 'Error', message, frames: [] }, final: false });
    if (executor.failsNext || graph.poison === partition) {
      executor.failsNext = false;
      return fail(graph.poison === partition ? `${POISON} ${number}` : 'a fault');
    }
    const inputs = [];
    for (const { shuffle, partitions } of graph.parents()) {
      const known = Array.from({ length: partitions }, (_, map) => ({
        map,
        output: this.plans.get(attempt).get(shuffle).get(map),
      }));
      const outputs = known
        .filter(({ output }) => this.read(output) === undefined)
        .map(({ map, output }) => ({ map, name: output?.name, wholeServer: output && !this.isServed(output) }));
      if (outputs.length > 0) return { type: 'fetch-failed', shuffle, ...outputs[0], outputs, message: 'a fault' };
      inputs.push(...known.map(({ output }) => this.read(output)));
    }
    const value = graph.resultOf(partition, inputs);
    if (graph.shuffle === undefined) return { type: 'records', frames: [value] };
    this.disks[executor.node].set(`output ${id}`, value);
    return { type: 'map-output', name: `output ${id}`, sizes: [] };
  }

  end(executor, state) {
    if (executor.state !== 'up') return;
    executor.state = state;
    if (state === 'dead') this.later(5, () => this.dag.tasks.closeExecutor(executor.info.id));
    this.later(state === 'dead' ? 20 : 200, () =>
      this.allocator.exited({ id: executor.container, exitStatus: 137, diagnostics: '' }),
    );
  }

  fault() {
    const executor = this.pick([...this.executors.values()]);
    if (!executor) return;
    const disk = this.disks[executor.node];
    this.pick([
      () => Object.assign(executor, { failsNext: true }),
      () => Object.assign(executor, { slowness: 20 }),
      () => this.end(executor, 'dead'),
      () => this.end(executor, 'cut off'),
      () => disk.delete(this.pick([...disk.keys()])),
      () => disk.clear(),
      () => {
        if (this.down.size === 2) return;
        this.down.add(executor.node);
        if (this.below(2)) this.later(100, () => this.dag.loseServer(executor.info.shuffleServer));
        for (const each of this.executors.values()) if (each.node === executor.node) this.end(each, 'dead');
      },
    ])();
  }
}
