/** Makes up a cluster, its queues, its jobs and its faults from a seed, and runs them to the end. */
import { add, fits, NO_RESOURCES } from '../../../protocol/resources.ts';
import { end } from '../../../rm/core/lifecycle.ts';
import { move, prioritise, submit } from '../../../rm/core/requests.ts';
import { caller, queueConfig, submission } from '../../support/rm-core.ts';
import { Node } from './actors.ts';
import { World } from './world.ts';

const FAULTS_END_MS = 40_000;
const DEADLINE_MS = 1_500_000;

const size = (world, most) => ({ memory: 512 * world.between(1, 2 * most), vCores: world.between(1, most) });

function inventQueues(world) {
  const keys = {};
  const leaves = [];
  const grow = (path, names) => {
    keys[`${path}.queues`] = names.join(',');
    for (const name of names) {
      const child = `${path}.${name}`;
      keys[`${child}.capacity`] = `${world.between(1, 4)}w`;
      if (path === 'root' && world.chance(0.3)) grow(child, [`${name}1`, `${name}2`]);
      else leaves.push(child);
      keys[`${child}.ordering-policy`] = world.pick(['fifo', 'fair']);
      keys[`${child}.user-limit-factor`] = world.pick([0.5, 1, 2, -1]);
      keys[`${child}.minimum-user-limit-percent`] = world.pick([25, 100]);
      keys[`${child}.maximum-am-resource-percent`] = world.pick([0.1, 0.5, 1]);
      keys[`${child}.max-parallel-apps`] = world.pick([2, -1, -1]);
    }
    const weights = names.map((name) => Number.parseInt(keys[`${path}.${name}.capacity`], 10));
    const sum = weights.reduce((a, b) => a + b);
    for (const [at, name] of names.entries())
      keys[`${path}.${name}.maximum-capacity`] = world.pick([
        100,
        world.between(Math.ceil((100 * weights[at]) / sum), 100),
      ]);
  };
  grow('root', ['a', 'b', 'c'].slice(0, world.between(1, 3)));
  return { queues: queueConfig(keys), leaves };
}

/** A user's request, repeated until it is answered. */
function request(world, event, answered = () => {}) {
  let isOpen = true;
  const close = (refusal) => {
    isOpen = false;
    answered(refusal);
  };
  const again = () =>
    world.call(undefined, { event, isCurrent: () => isOpen, hear: () => close(), refused: close, again });
  again();
}

function inventJob(world, number, leaves) {
  const executorSize = world.chance(0.8) ? size(world, 3) : undefined;
  const body = submission(number, {
    queue: world.pick(leaves),
    resource: size(world, executorSize ? 1 : 3),
    priority: world.pick([0, 0, 1]),
    executor: world.chance(0.7) ? executorSize : undefined,
  });
  const id = body['application-id'];
  const job = {
    id,
    executorSize,
    executors: world.between(1, 6),
    work: world.between(1, 25),
    isDynamic: world.chance(0.3),
  };
  const who = caller(world.pick(['ann', 'bob']));
  world.jobs.set(id, job);
  const later = (event) =>
    world.after(world.between(0, 15_000), () =>
      request(world, (state, now) => event(state, state.applications.get(id), now)),
    );
  const answered = (refusal) => {
    job.isAnswered = true;
    job.isAcknowledged = !refusal;
    if (refusal) return;
    const queue = world.pick(leaves);
    if (world.chance(0.15)) later((state, application) => move(state, application, queue, who));
    if (world.chance(0.1)) later((state, application) => prioritise(state, application, 2));
    job.mayBeKilled = world.chance(0.1);
    if (job.mayBeKilled)
      later((state, application, now) => end(state, application, { finalStatus: 'KILLED', diagnostics: '' }, now));
  };
  world.after(world.between(0, 20_000), () => request(world, (state, now) => submit(state, body, who, now), answered));
}

function inventFault(world) {
  const node = world.pick([...world.nodes.values()]);
  const spell = (begin, finish) => {
    begin();
    world.after(world.between(100, 35_000), finish);
  };
  const faults = {
    rm: () =>
      world.state &&
      spell(
        () => world.crashRm(),
        () => world.startRm(),
      ),
    node: () =>
      node.up &&
      spell(
        () => node.crash(),
        () => node.boot(),
      ),
    partition: () =>
      spell(
        () => (node.cutOff = true),
        () => (node.cutOff = false),
      ),
    disk: () =>
      spell(
        () => (node.sick = true),
        () => (node.sick = false),
      ),
    container() {
      const victim = world.pick([...node.running.values()]);
      if (victim?.askId < 0) world.jobs.get(victim.applicationId).mayFail = true;
      if (victim) node.exit(victim, 137);
    },
  };
  return faults[world.pick(['rm', 'rm', 'node', 'partition', 'disk', 'container'])];
}

/** Throws at the first thing that is wrong. Gives what happened, so that a test can tell that enough did. */
export function simulate(seed, { faulty }) {
  const world = new World(seed);
  const { queues, leaves } = inventQueues(world);
  world.queues = queues;
  world.rules = { nodeExpiryMs: 25_000, preempts: world.chance(0.7), preemptionNoticeMs: 2_000, grantExpiryMs: 60_000 };
  world.startRm();
  for (let index = world.between(1, 4); index > 0; index--) {
    const node = new Node(world, `node${index}:1`, { memory: 1024 * world.between(4, 8), vCores: world.between(3, 8) });
    world.nodes.set(node.id, node);
    node.boot();
  }
  world.runUntil(() => false, 1_000);
  for (let number = world.between(3, 10); number > 0; number--) inventJob(world, number, leaves);
  if (faulty) {
    world.faultRate = world.pick([0, 0.03, 0.15]);
    world.after(FAULTS_END_MS, () => (world.faultRate = 0));
    for (let count = world.between(1, 6); count > 0; count--)
      world.after(world.between(0, FAULTS_END_MS), () => inventFault(world)());
    world.runUntil(() => false, FAULTS_END_MS);
  }

  // One that was accepted while the cluster had no nodes may be too large for it. That is the only excuse.
  const isHopeless = ({ phase }) => phase.attempt?.waiting?.obstacle.kind === 'never-fits';
  const isWhole = () =>
    [...world.nodes.values()].every(
      ({ id, up, sick, cutOff }) => up && !sick && !cutOff && world.state?.nodes.get(id)?.room.open,
    );
  const jobs = [...world.jobs.values()];
  const isOver = () => jobs.every(({ isAnswered }) => isAnswered) && world.state?.live.size === 0 && isWhole();
  for (let time = world.now; !isOver() && time < DEADLINE_MS; time += 20_000) {
    world.runUntil(isOver, time);
    for (const application of world.now > 150_000 && isWhole() ? world.state.live : []) {
      if (!isHopeless(application)) continue;
      world.jobs.get(application.id).mayBeKilled = true;
      world.apply((state, now) => end(state, application, { finalStatus: 'KILLED', diagnostics: '' }, now));
    }
  }
  const waiting = [...(world.state?.live ?? [])].map(
    ({ id, phase }) => `${id} (${phase.attempt?.waiting?.obstacle.kind})`,
  );
  world.assert(isOver(), `these never ended: ${waiting.join(', ')}`);
  // Whatever is still on its way must change nothing.
  world.runUntil(() => false, world.now + (faulty ? 35_000 : 6_000));
  world.runUntil(isOver, DEADLINE_MS);
  return audit(world);
}

function audit(world) {
  const { state } = world;
  const { root, leaves } = state.ledger.queues;
  const left = [
    root.applications,
    root.containers,
    root.masters,
    root.waiting,
    state.ledger.holdings().length,
    state.notices.size,
  ];
  left.push(
    ...['reservations', 'running', 'wanted'].map((name) => state.ledger[name].size),
    ...leaves.map(({ users }) => users.size),
  );
  world.assert(
    left.every((count) => count === 0) && fits(add(root.used, root.mastersUsed), NO_RESOURCES),
    `the RM still counts ${left}`,
  );
  for (const { id, running, applications } of world.nodes.values())
    world.assert(running.size + applications.size === 0, `${id} still has containers or files`);

  const records = [...state.applications.values()].map(({ record }) => record);
  for (const { id, outcome, attempts } of records) {
    const { mayFail, mayBeKilled } = world.jobs.get(id);
    const failures = attempts.filter(({ failure }) => failure?.counts).map(({ failure }) => failure.diagnostics);
    // An AM that gave no size in advance exits with 1 when the RM refuses the size that it asks for.
    const wasRefused = failures.some((text) => text.includes('status 1 '));
    world.assert(
      mayFail || wasRefused || failures.length === 0,
      `${id} lost an attempt through no fault of its own: ${failures}`,
    );
    const excuse = { SUCCEEDED: true, KILLED: mayBeKilled, FAILED: failures.length === 2 }[outcome.finalStatus];
    world.assert(excuse, `${id} is ${outcome.finalStatus}`);
  }
  return {
    succeeded: records.filter(({ outcome }) => outcome.finalStatus === 'SUCCEEDED').length,
    containers: world.everStarted.size,
    preempted: records.reduce((sum, { usage }) => sum + usage.preemptedMasters + usage.preemptedOthers, 0),
    secondAttempts: records.filter(({ attempts }) => attempts.length > 1).length,
    restarts: world.epoch - 1,
  };
}
