/** The RM's core with no sockets and no clock, for tests and benchmarks that drive it event by event. */
import { applicationId } from '../../protocol/ids.ts';
import { Submission } from '../../protocol/messages/yarn.ts';
import { settle, tick } from '../../rm/core/clock.ts';
import { allocate, currentMaster, diagnosticsOf } from '../../rm/core/masters.ts';
import { heartbeat, registerNode } from '../../rm/core/nodes.ts';
import { submit } from '../../rm/core/requests.ts';
import { State } from '../../rm/core/state.ts';
import { PREFIX, parseQueueConfig } from '../../rm/scheduler/queue-config.ts';

export const RULES = {
  epoch: 0,
  maxAttempts: 2,
  maxPriority: Infinity,
  maxEnded: 1000,
  nodeExpiryMs: 60_000,
  masterExpiryMs: 120_000,
  grantExpiryMs: 600_000,
  preempts: true,
  preemptionNoticeMs: 15_000,
};

/** `keys` lack the prefix. */
export const queueConfig = (keys) =>
  parseQueueConfig(Object.fromEntries(Object.entries(keys).map(([key, value]) => [PREFIX + key, String(value)])));

export const caller = (user, more = {}) => ({ user, groups: [], admin: false, tokenId: user, ...more });

/** So many cores, with 1 GiB each. */
export const cores = (count) => ({ memory: 1024 * count, vCores: count });

export const submission = (number, { executor = undefined, resource = cores(1), ...rest } = {}) =>
  Submission.parse({
    'application-id': applicationId(1, number),
    'am-container-spec': { commands: { command: 'true' } },
    'spindle-executor-resource': executor,
    resource,
    ...rest,
  });

export class Core {
  now = 0;
  turn = 0;
  submitted = 0;

  /** `nodes` are capacities. */
  constructor(nodes, queues = { 'root.queues': 'default', 'root.default.capacity': 100 }, rules = {}) {
    this.state = new State({ ...RULES, ...rules }, queueConfig(queues));
    for (const capacity of nodes) this.addNode(capacity);
  }

  settle() {
    return settle(this.state, this.now);
  }

  addNode(capacity) {
    const nodeId = `node${this.state.nodes.size + 1}:1`;
    registerNode(this.state, { nodeId, incarnation: 1, capacity, version: '', enforcement: '' }, this.now);
  }

  /** Gives the application. */
  submit({ user = 'ann', groups = [], ...fields } = {}) {
    const body = submission(++this.submitted, fields);
    submit(this.state, body, caller(user, { groups }), this.now);
    this.settle();
    return this.state.applications.get(body['application-id']);
  }

  master({ id, record }) {
    return currentMaster(this.state, id, record.attempts.length);
  }

  /** Has its AM ask for `total` containers, those granted already included. */
  ask(application, total, resources = cores(1)) {
    const request = {
      turn: ++this.turn,
      asks: [{ id: 0, resources, total }],
      release: [],
      progress: 0,
      acknowledged: application.phase.attempt.sequence,
    };
    allocate(this.state, this.master(application), request, this.now);
    this.settle();
    return application;
  }

  report(node, exited = []) {
    heartbeat(this.state, node, { turn: ++this.turn, live: [], exited, applications: [], healthReport: '' }, this.now);
  }

  exit({ record, node, status }, exitStatus = status.exit?.exitStatus ?? 0) {
    this.report(node, [{ id: record.id, exitStatus, diagnostics: status.exit?.diagnostics ?? '' }]);
    this.settle();
  }

  tick() {
    this.now += 1000;
    tick(this.state, this.now);
    this.settle();
  }

  /** Nodes answer meanwhile, and stop what they are told to. */
  pass(seconds) {
    for (let second = 0; second < seconds; second++) {
      for (const node of this.state.nodes.values()) this.report(node);
      this.tick();
      for (const container of [...this.state.live].flatMap(({ containers }) => [...containers.values()]))
        if (container.status.exit) this.exit(container);
    }
  }

  executors = ({ containers }) => [...containers.values()].filter(({ record }) => record.askId >= 0);
  held = (...applications) => applications.map(({ phase }) => phase.tenant?.used.vCores ?? 0);
  why = (application) => diagnosticsOf(this.state, application);
}
