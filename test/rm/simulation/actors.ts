/** NodeManagers and ApplicationMasters that speak the real protocol, and keep their own account of what runs. */
import { allocate, currentMaster, finishMaster, newsFor, registerMaster } from '../../../rm/core/masters.ts';
import { currentNode, heartbeat, ordersFor, registerNode } from '../../../rm/core/nodes.ts';

const applicationOf = (id) => id.replace(/^container_(?:e\d+_)?(\d+_\d+)_.*/, 'application_$1');

export class Node {
  up = false;
  cutOff = false;
  sick = false;
  incarnation = 0;
  turn = 0;
  /** What really runs here. */
  running = new Map();

  constructor(world, id, capacity) {
    Object.assign(this, { world, id, capacity });
  }

  /** Starts, or starts over after the RM has given it up. */
  boot() {
    this.crash();
    Object.assign(this, { up: true, registered: false, spent: new Set(), exits: new Map(), applications: new Set() });
    this.incarnation += 1;
    this.speak();
  }

  crash() {
    this.up = false;
    this.turn += 1;
    for (const container of this.running.values()) container.alive = false;
    this.running.clear();
  }

  speak() {
    const { world, id: nodeId, incarnation } = this;
    const turn = ++this.turn;
    const ids = (stopping) =>
      [...this.running.values()].filter((each) => each.stopping === stopping).map(({ id }) => id);
    const beat = {
      nodeId,
      incarnation,
      turn,
      live: ids(false),
      stopping: ids(true),
      exited: [...this.exits.values()],
      applications: [...this.applications],
      healthReport: this.sick ? 'Its disk is full.' : '',
    };
    const registration = { nodeId, incarnation, capacity: this.capacity, version: '', enforcement: '' };
    const exchange = this.registered
      ? {
          event: (state, now) => heartbeat(state, currentNode(state, beat), beat, now),
          subject: ['node', nodeId],
          reply(state, now) {
            const { start, ...orders } = ordersFor(state, currentNode(state, beat), beat, now);
            return { ...orders, start: start.map(({ record }) => ({ ...record })) };
          },
          isNews: ({ start, stop }) => start.length + stop.length > 0,
          hear: (orders) => this.obey(beat, orders),
        }
      : { event: (state, now) => registerNode(state, registration, now), hear: () => (this.registered = true) };
    world.call(this, {
      ...exchange,
      isCurrent: () => turn === this.turn,
      again: () => this.speak(),
      refused: () => this.boot(),
    });
  }

  obey(beat, { start, stop, endedApplications }) {
    for (const { id } of beat.exited) this.exits.delete(id);
    for (const exit of stop) {
      const container = this.running.get(exit.id);
      if (container) container.stopping = true;
      if (container) this.world.after(300, () => this.exit(container, exit.exitStatus));
      else if (this.spend(exit.id)) this.exits.set(exit.id, exit);
    }
    for (const record of start) {
      const container = this.start(record, this.incarnation);
      if (container) new Master(this.world, container).begin();
    }
    for (const id of endedApplications) this.applications.delete(id);
  }

  spend(id) {
    this.applications.add(applicationOf(id));
    return !this.spent.has(id) && this.spent.add(id);
  }

  /** `incarnation` stands for the container's token. */
  start(record, incarnation) {
    if (!this.up || incarnation !== this.incarnation || !this.spend(record.id)) return undefined;
    const container = { ...record, node: this, alive: true, stopping: false };
    this.world.started(container);
    this.running.set(record.id, container);
    this.speak();
    return container;
  }

  exit(container, exitStatus) {
    if (!container.alive) return;
    container.alive = false;
    this.running.delete(container.id);
    this.exits.set(container.id, { id: container.id, exitStatus, diagnostics: '' });
    this.speak();
  }
}

/** Wants some executors, and ends once they have done its job's work. A job with none is a plain command. */
class Master {
  turn = 0;
  acknowledged = 0;
  granted = new Set();
  exited = new Set();
  executors = new Map();
  releasing = new Set();
  mostAsked = 0;
  done = 0;

  constructor(world, container) {
    Object.assign(this, { world, container, job: world.jobs.get(container.applicationId) });
    this.wanted = this.job.executors;
  }

  begin() {
    const { world, container, job } = this;
    if (!job.executorSize) return world.after(1000 * job.work, () => container.node.exit(container, 0));
    const at = { host: 'host', rpcPort: 1, trackingUrl: '' };
    this.tell(
      (state, now) => registerMaster(state, this.self(state), at, now),
      () => {
        this.speak();
        this.work();
      },
    );
  }

  self(state) {
    return currentMaster(state, this.container.applicationId, this.container.attempt);
  }

  send(exchange) {
    const turn = ++this.turn;
    const { container } = this;
    const isCurrent = () => turn === this.turn && container.alive;
    this.world.call(container.node, { isCurrent, refused: () => container.node.exit(container, 1), ...exchange });
  }

  /** Repeats a request until it is answered, and then goes on. */
  tell(event, next) {
    let isAnswered = false;
    this.send({ event, hear: () => (isAnswered = true), again: () => (isAnswered ? next() : this.tell(event, next)) });
  }

  speak() {
    const { acknowledged, job } = this;
    const total = this.granted.size + Math.max(0, this.wanted - this.executors.size);
    this.mostAsked = Math.max(this.mostAsked, total);
    const asks = [{ id: 0, resources: job.executorSize, total }];
    const request = { turn: this.turn + 1, asks, release: [...this.releasing], progress: 0, acknowledged };
    let master: ReturnType<typeof currentMaster>;
    this.send({
      event: (state, now) => allocate(state, (master = this.self(state)), request, now),
      subject: ['master', job.id],
      reply(state) {
        const news = newsFor(state, master, acknowledged);
        const withToken = (each) => ({
          ...each,
          incarnation: master.application.containers.get(each.id)?.node.record.incarnation,
        });
        return { ...news, granted: news.granted.map(withToken) };
      },
      isNews: ({ granted, exited }) => granted.length + exited.length > 0,
      hear: (news) => this.hear(news),
      again: () => this.speak(),
    });
  }

  hear({ sequence, granted, exited }) {
    const { world } = this;
    world.assert(sequence >= this.acknowledged, `${this.job.id}: the RM's sequence went back`);
    this.acknowledged = sequence;
    for (const grant of granted) {
      world.assert(!this.granted.has(grant.id), `${grant.id} was granted twice`);
      world.assert(this.granted.add(grant.id).size <= this.mostAsked, `${grant.id} was never asked for`);
      const node = world.nodes.get(grant.nodeId);
      const isReachable = node === this.container.node || !(node.cutOff || this.container.node.cutOff);
      const container = isReachable && this.executors.size < this.wanted && node.start(grant, grant.incarnation);
      if (container) this.executors.set(grant.id, container);
      else this.releasing.add(grant.id);
    }
    for (const { id } of exited) {
      world.assert(
        this.granted.has(id) && !this.exited.has(id),
        `the exit of ${id} was told twice, or before its grant`,
      );
      this.exited.add(id);
      this.executors.delete(id);
      this.releasing.delete(id);
    }
  }

  work() {
    const { world, container, job } = this;
    if (!container.alive) return;
    this.done += [...this.executors.values()].filter(({ alive }) => alive).length;
    if (this.done >= job.work) {
      const finish = { finalStatus: 'SUCCEEDED', diagnostics: '' };
      return this.tell(
        (state) => finishMaster(state, this.self(state), finish),
        () => container.node.exit(container, 0),
      );
    }
    if (job.isDynamic && world.chance(0.1)) {
      this.wanted = world.between(1, job.executors);
      for (const id of [...this.executors.keys()].slice(this.wanted))
        this.executors.delete(id) && this.releasing.add(id);
      this.speak();
    }
    world.after(1000, () => this.work());
  }
}
