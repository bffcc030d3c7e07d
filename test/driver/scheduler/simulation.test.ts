/** SIMULATION_RUNS sets how many fault schedules are tried, and SEED replays one. */
import assert from 'node:assert/strict';
import { test } from 'vitest';
import { encodeRecords } from '../../../core/codec/frames.ts';
import { LongAccumulator } from '../../../core/shared/accumulators.ts';
import { ancestorsFirst } from '../../../driver/graph-order.ts';
import { AccumulatorLedger } from '../../../driver/jobs/accumulator-ledger.ts';
import { POISON, World } from './world.ts';

const CLASSES = { tokenOf: () => 'Long', prototypeOf: () => LongAccumulator.prototype };

function randomStage({ below, pick }, earlier, shuffle) {
  const parents = [...new Set(Array.from({ length: earlier.length === 0 ? 0 : 1 + below(2) }, () => pick(earlier)))];
  const [partitions, salt] = [1 + below(below(5) ? 5 : 25), below(1000)];
  const places = Array.from({ length: partitions }, () => ({
    executors: below(4) ? [] : [String(1 + below(4))],
    hosts: below(4) ? [] : [`node${below(3)}`],
  }));
  const resultOf = (partition, inputs) =>
    inputs.reduce((hash, input) => (hash * 31 + input) % 1_000_003, salt + partition);
  const inputs = parents.flatMap(({ expected }) => expected);
  const expected = places.map((_, partition) => resultOf(partition, inputs));
  return {
    shuffle,
    partitions,
    parents: () => parents,
    needs: () => parents,
    prefers: (partition) => places[partition],
    resultOf,
    expected,
    poison: below(40) === 0 ? 0 : undefined,
  };
}

/** Checks, command by command, what must hold whatever the faults. */
class Referee {
  jobs = new Map();
  openAttempts = new Set();
  knownOutputs = [];
  ledger = new AccumulatorLedger(CLASSES);
  counts = new Map();

  hear(command, world) {
    const { type, task, attempt, job, failure } = command;
    if (type === 'stage-started') this.openAttempts.add(attempt);
    if (type === 'stage-drained') assert(this.openAttempts.delete(attempt), 'an attempt was drained twice');
    if (type === 'launch') {
      assert(world.dag.tasks.executors.get(task.executor.id)?.open, 'a task went to an executor that is gone');
      assert(
        !world.dag.outputs.of(task.attempt.stage.graph.shuffle).has(task.partition),
        'work that was not lost is redone',
      );
    }
    if (type === 'task-ended') this.taskEnded(command);
    if (type === 'job-ended') this.jobEnded(job, failure);
    if (type === 'settled') this.settled(world);
  }

  taskEnded({ task, end, accepted }) {
    const { stage } = task.attempt;
    if (end.type !== 'records' && end.type !== 'map-output') return;
    const owners = [...this.jobs].filter(([job, { ended }]) => !ended && job.stages.get(stage.graph) === stage);
    if (!this.counts.has(stage)) this.ledger.register(this.counts.set(stage, new LongAccumulator()).get(stage));
    const update = [this.counts.get(stage).id, Object.assign(new LongAccumulator(), { sum: 1, count: 1 })];
    this.ledger.merge(
      owners.map(([job]) => job),
      task,
      accepted,
      [{ frames: encodeRecords([update], CLASSES) }],
    );
    if (!accepted || end.type !== 'records') return;
    const [[, { results }]] = owners;
    assert(!(task.partition in results), 'a partition was committed twice');
    results[task.partition] = end.frames[0];
  }

  jobEnded(job, failure) {
    const record = this.jobs.get(job);
    assert(!record.ended, 'a job ended twice');
    record.ended = true;
    const { graph } = job.result;
    const poisoned = ancestorsFirst(graph, (each) => each.parents()).some(({ poison }) => poison !== undefined);
    if (failure?.type === 'cancelled') return;
    if (poisoned) return assert.match(failure?.cause?.message ?? 'it succeeded', new RegExp(POISON));
    assert.equal(failure, undefined, 'a job failed from faults that it should outlive');
    if (graph.shuffle === undefined) assert.deepEqual(record.results, graph.expected);
    if (this.jobs.size > 1) return; // a later job counts again what it has to make again
    for (const stage of job.stages.values())
      assert.equal(this.counts.get(stage).value, stage.graph.partitions, 'an accumulator is wrong');
  }

  settled(world) {
    const { dag } = world;
    for (const { info, tasks } of dag.tasks.executors.values()) {
      assert.equal(tasks.filter(({ startedAt }) => startedAt !== undefined).length, Math.min(info.cores, tasks.length));
    }
    const known = [0, 1, 2, 3].flatMap((shuffle) => [...dag.outputs.of(shuffle).values()]);
    for (const output of this.knownOutputs)
      assert(known.includes(output) || world.read(output) === undefined, 'a good output was forgotten');
    this.knownOutputs = known;
  }
}

function simulate(seed) {
  const referee = new Referee();
  const world = new World(seed, (command) => referee.hear(command, world));
  const { below, dag } = world;
  const mapStages = [];
  for (let shuffle = 0, count = below(5); shuffle < count; shuffle++)
    mapStages.push(randomStage(world, mapStages, shuffle));
  for (let jobs = 1 + below(3); jobs > 0; jobs--) {
    const graph = (below(5) === 0 && world.pick(mapStages)) || randomStage(world, mapStages, undefined);
    world.later(200, () => {
      const job = dag.submit(graph, [...graph.expected.keys()]);
      referee.jobs.set(job, { results: [], ended: false });
      if (below(8) === 0) world.later(100, () => dag.cancel(job, 'cancelled'));
    });
  }
  for (let faults = below(9); faults > 0; faults--) world.later(400, () => world.fault());
  world.run();
  assert(
    [...referee.jobs.values()].every(({ ended }) => ended),
    'a job waits for ever',
  );
  assert.deepEqual(
    [dag.jobs.size, dag.tasks.tasks.size, dag.tasks.sets.size, referee.openAttempts.size],
    [0, 0, 0, 0],
    'something is left over',
  );
}

const { SEED, SIMULATION_RUNS = 400 } = process.env;

test("the driver's schedulers give the same answer, once, under any schedule of faults", () => {
  for (const seed of SEED ? [Number(SEED)] : Array(Number(SIMULATION_RUNS)).keys()) {
    try {
      simulate(seed);
    } catch (cause) {
      throw new Error(`${cause.message}\nReplay it with SEED=${seed} npx vitest run test/driver/scheduler/simulation`, {
        cause,
      });
    }
  }
}, 600_000);
