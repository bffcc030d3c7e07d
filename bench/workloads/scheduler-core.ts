/** The RM's core alone: 10,000 nodes, and 1,000 applications in 10 queues that want more than there is. */
import { Core } from '../../test/support/rm-core.ts';

const NODES = 10_000;
const APPLICATIONS = 1_000;
const SIZES = [1, 2, 2, 4].map((vCores, at) => ({ vCores, memory: 1024 * vCores * (2 + at) }));

const names = Array.from({ length: 10 }, (_, at) => `q${at}`);
const queues = { 'root.queues': names.join(','), 'user-limit-factor': -1 };
for (const [at, name] of names.entries()) {
  queues[`root.${name}.capacity`] = `${1 + (at % 3)}w`;
  queues[`root.${name}.maximum-capacity`] = 30;
  queues[`root.${name}.ordering-policy`] = at % 2 ? 'fair' : 'fifo';
}
const core = new Core(Array(NODES).fill({ memory: 128 * 1024, vCores: 32 }), queues);
const nodes = [...core.state.nodes.values()];
const sizeOf = (at) => SIZES[Math.floor(at / names.length) % SIZES.length];

const applications = [];
const acknowledge = (at) => core.ask(applications[at], 2_000, sizeOf(at));

let granted = 0;
const settle = core.settle.bind(core);
core.settle = () => {
  const effects = settle();
  for (const { type, record } of effects.changes) if (type === 'container' && !record.exit) granted += 1;
  return effects;
};

function measure(phase, work) {
  const [before, started] = [granted, performance.now()];
  work();
  const seconds = (performance.now() - started) / 1000;
  return { phase, containers: granted - before, seconds, 'containers/s': Math.round((granted - before) / seconds) };
}

/** Each heartbeat reports one exit. An AM speaks after every 100, and the clock ticks after every 50,000. */
let beats = 0;
function churn(heartbeats, perPass) {
  for (let beat = 1; beat <= heartbeats; beat++) {
    const node = nodes[(++beats * 7919) % NODES];
    const container = node.containers.values();
    let leaving = container.next().value;
    while (leaving && leaving.record.askId < 0) leaving = container.next().value;
    core.report(node, leaving ? [{ id: leaving.record.id, exitStatus: 0, diagnostics: '' }] : []);
    if (beat % perPass === 0) core.settle();
    if (beats % 50_000 === 0) core.tick();
    if (beats % 100 === 0) acknowledge((beats / 100) % APPLICATIONS);
  }
}

const fill = measure('submit, and fill the empty cluster', () => {
  for (let at = 0; at < APPLICATIONS; at++)
    applications.push(core.submit({ queue: names[at % names.length], user: `user${at % 7}`, executor: sizeOf(at) }));
  for (let at = 0; at < APPLICATIONS; at++) acknowledge(at);
});
const batched = measure('full, a pass for every 100 heartbeats', () => churn(300_000, 100));
const single = measure('full, a pass for every heartbeat', () => churn(100_000, 1));
console.log(JSON.stringify([fill, batched, single]));
