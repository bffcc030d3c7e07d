/** What must hold after every step. Sums are worked out anew from the containers, not taken from the scheduler. */
import { add, fits, NO_RESOURCES } from '../../../protocol/resources.ts';
import { explain, obstacleOf } from '../../../rm/scheduler/explain.ts';
import { wantsFirstExecutor } from '../../../rm/scheduler/model.ts';

const sumOf = (containers) => containers.reduce((sum, { resources }) => add(sum, resources), NO_RESOURCES);
const same = (a, b) => fits(a, b) && fits(b, a);

export function checkInvariants(world, before, changes) {
  const { state } = world;
  const assert = world.assert.bind(world);
  for (const node of world.nodes.values()) {
    const running = [...node.running.values()];
    assert(fits(sumOf(running), node.capacity), `${node.id} really runs more than it has`);
    const known = state.nodes.get(node.id);
    if (!known) continue;
    const granted = sumOf([...known.containers.values()].map(({ record }) => record));
    assert(
      fits(granted, node.capacity) && same(granted, known.room.used),
      `${node.id} is over its limit, or miscounted`,
    );
    if (known.record.incarnation !== node.incarnation) continue;
    for (const { id } of running) assert(known.containers.has(id), `${id} runs, and the RM does not count it`);
  }

  const holdings = [...state.live].flatMap(({ containers }) => [...containers.values()].map(({ holding }) => holding));
  for (const [queue, { used, masters }] of changes.length > 0 ? before : []) {
    const held = holdings.filter(({ tenant }) => tenant.queue.lineage.includes(queue));
    assert(same(sumOf(held), queue.used), `queue ${queue.label} is miscounted`);
    // A limit may sink below what is held already, when a node goes. Nothing may be added then.
    assert(same(used, queue.used) || fits(queue.used, queue.maximum), `queue ${queue.label} went over its maximum`);
    if (queue.children.length > 0 || queue.masters === masters) continue;
    const inMasters = sumOf(held.filter(({ askId }) => askId < 0));
    assert(queue.masters === 1 || fits(inMasters, queue.masterLimit), `AMs went over their share of ${queue.label}`);
    assert(queue.masters <= queue.spec.maxRunningApplications, `${queue.label} runs too many applications`);
  }

  for (const { id, phase } of state.live) {
    if (!phase.tenant.next) continue;
    const obstacle = obstacleOf(state.ledger, phase.tenant);
    assert(obstacle, `${id} waits for no reason`);
    if (changes.length > 0)
      assert(
        !/undefined|NaN|Infinity/.test(explain(state.ledger, phase.tenant, obstacle)),
        `${id}'s reason is garbled`,
      );
  }

  for (const { containers, phase } of state.live) {
    for (const { record, status } of containers.values())
      assert(record.attempt === phase.attempt?.record.number || status.exit, `${record.id} outlives its attempt`);
  }

  const inLine = [...state.live].map(({ phase }) => phase.tenant).filter(({ next }) => next);
  const counted = (what) => [...state.ledger.wanted.values()].reduce((sum, size) => sum + size[what], 0);
  assert(
    counted('count') === inLine.length && counted('asFirst') === inLine.filter(wantsFirstExecutor).length,
    'the wanted sizes are miscounted',
  );

  for (const job of world.jobs.values()) {
    const record = state.applications.get(job.id)?.record;
    assert(record || !job.isAcknowledged, `${job.id} was acknowledged, and is lost`);
    assert(!job.outcome || job.outcome === record.outcome?.finalStatus, `${job.id} changed its outcome`);
    job.outcome = record?.outcome?.finalStatus;
  }
}
