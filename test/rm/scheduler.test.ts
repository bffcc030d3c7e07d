import { describe, expect, test } from 'vitest';
import { end } from '../../rm/core/lifecycle.ts';
import { newsFor } from '../../rm/core/masters.ts';
import { drainNode, removeNode } from '../../rm/core/nodes.ts';
import { authorise, move, prioritise } from '../../rm/core/requests.ts';
import { Core, caller, cores, queueConfig } from '../support/rm-core.ts';

const one = (keys = {}) => ({
  'root.queues': 'default',
  'root.default.capacity': 100,
  ...Object.fromEntries(Object.entries(keys).map(([key, value]) => [`root.default.${key}`, value])),
});
const two = (keys = {}) => ({
  'root.queues': 'a,b',
  'root.a.capacity': 75,
  'root.b.capacity': 25,
  'user-limit-factor': -1,
  ...keys,
});
const kill = (core, application) => {
  end(core.state, application, { finalStatus: 'KILLED', diagnostics: '' }, core.now);
  core.pass(1);
};
/** Has each executor end once, and lets its room go to whoever comes first. */
const churn = (core, ...applications) => {
  for (const container of applications.flatMap(core.executors)) core.exit(container);
};

describe('queues', () => {
  test('borrow idle room up to their maximum, and drift back to their capacities', () => {
    const core = new Core([cores(8), cores(8)], two({ 'root.b.maximum-capacity': 75 }));
    const b = core.ask(core.submit({ queue: 'b' }), 999);
    expect(core.held(b)).toEqual([12]);
    expect(core.why(b)).toMatch(/Queue "b" holds 12 GiB and 12 cores, and its maximum .*root\.b\.maximum-capacity/);
    const a = core.ask(core.submit({ queue: 'a' }), 999);
    expect(core.held(a, b)).toEqual([4, 12]);
    churn(core, b);
    expect(core.held(a, b)).toEqual([12, 4]);
  });

  test("divide a parent's share among its children", () => {
    const children = { 'root.a.queues': 'x,y', 'root.a.x.capacity': '2w', 'root.a.y.capacity': '1w' };
    const core = new Core([cores(16)], two(children));
    const applications = ['x', 'root.a.y', 'b'].map((queue) => core.submit({ queue }));
    for (const each of applications) core.ask(each, 999);
    churn(core, ...applications);
    expect(core.held(...applications)).toEqual([8, 4, 4]);
  });

  test('are compared by their dominant resource', () => {
    // The example of the paper that introduced dominant resource fairness, with room added for the AMs.
    const core = new Core(
      [{ memory: 1800 + 2, vCores: 900 + 2 }],
      two({ 'root.a.capacity': 50, 'root.b.capacity': 50 }),
    );
    const [a, b] = ['a', 'b'].map((queue) => core.submit({ queue, resource: { memory: 1, vCores: 1 } }));
    core.ask(a, 99, { memory: 400, vCores: 100 });
    core.ask(b, 99, { memory: 100, vCores: 300 });
    churn(core, a, b);
    expect([a, b].map((each) => core.executors(each).length)).toEqual([3, 2]);
  });

  test.each([
    ['fifo', [9, 1]],
    ['fair', [5, 5]],
  ])('in %s order share out as %j', (order, shares) => {
    const core = new Core([cores(10)], one({ 'ordering-policy': order }));
    const applications = [core.submit(), core.submit()].map((each) => core.ask(each, 999));
    churn(core, ...applications);
    expect(core.held(...applications)).toEqual(shares);
  });

  test('serve a higher priority first, also once it is changed', () => {
    const core = new Core([cores(6)]);
    const [low, high] = [core.submit(), core.submit({ priority: 5 })].map((each) => core.ask(each, 999));
    churn(core, low);
    expect(core.held(low, high)).toEqual([1, 5]);
    prioritise(core.state, low, 9);
    churn(core, high);
    expect(core.held(low, high)).toEqual([5, 1]);
  });

  test("hold a user to the queue's capacity times user-limit-factor", () => {
    const core = new Core([cores(16)], two({ 'root.b.user-limit-factor': 1.5 }));
    const application = core.ask(core.submit({ queue: 'b' }), 999);
    expect(core.held(application)).toEqual([6]);
    expect(core.why(application)).toMatch(
      /User ann holds 6 GiB .* limit there is 6 GiB and 6 cores.*root\.b\.user-limit-factor/,
    );
  });

  test('split among the users who wait, down to minimum-user-limit-percent', () => {
    const core = new Core([cores(12)], one({ 'minimum-user-limit-percent': 50 }));
    const applications = ['ann', 'bob', 'cy'].map((user) => core.submit({ user })).map((each) => core.ask(each, 999));
    churn(core, ...applications);
    expect(core.held(...applications)).toEqual([6, 5, 1]);
  });

  test('end an application at its lifetime', () => {
    const core = new Core([cores(4)], one({ 'maximum-application-lifetime': 10 }));
    const { record } = core.submit();
    core.pass(9);
    expect(record.outcome).toBeUndefined();
    core.pass(1);
    expect(record.outcome).toEqual({
      finalStatus: 'KILLED',
      diagnostics: expect.stringContaining('lifetime of 10.0 s'),
    });
  });

  test('take over what a moved application holds, unless that is more than they may have', () => {
    const core = new Core([cores(8)], two({ 'root.b.maximum-capacity': 50 }));
    const application = core.ask(core.submit({ queue: 'a' }), 4);
    expect(() => move(core.state, application, 'b', caller('ann'))).toThrow(/take queue "b" over its maximum of 4 GiB/);
    core.exit(core.executors(application)[0]);
    move(core.state, application, 'b', caller('ann'));
    expect(core.state.ledger.queues.leaves.map(({ used, applications }) => [used.vCores, applications])).toEqual([
      [0, 0],
      [4, 1],
    ]);
  });

  test('can be changed while they run, but not removed with applications in them', () => {
    const core = new Core([cores(8)], two({ 'root.b.maximum-capacity': 25 }));
    const application = core.ask(core.submit({ queue: 'b' }), 99);
    expect(() => core.state.ledger.configure(queueConfig(one()))).toThrow(/Queue "b" has 1 application/);
    core.state.ledger.configure(queueConfig(two({ 'root.b.state': 'STOPPED' })));
    core.settle();
    expect(core.held(application)).toEqual([8]);
    expect(() => core.submit({ queue: 'b' })).toThrow(/Queue "b" is STOPPED/);
  });
});

describe('a submission is refused', () => {
  const queues = two({
    'root.a.queues': 'x,y',
    'root.a.x.capacity': 50,
    'root.a.y.capacity': 50,
    'root.a.y.maximum-applications': 0,
    'root.a.x.maximum-allocation-vcores': 2,
    'root.b.maximum-capacity': 25,
  });
  test.each([
    [{ queue: 'etl' }, /Queue "etl" does not exist. Queues: a.x, a.y, b/],
    [{ queue: 'a' }, /Queue "a" holds only other queues. Queues: a.x, a.y\./],
    [{ queue: 'y' }, /Queue "a.y" has 0 applications running or waiting, which is its limit/],
    [{ queue: 'x', resource: cores(3) }, /root.a.x.maximum-allocation-vcores is 2/],
    [{ queue: 'b', resource: cores(9) }, /needs 9 GiB and 9 cores, but no node has more than 8 GiB/],
    [{ queue: 'b', executor: cores(5) }, /An executor needs 5 GiB .* queue "b" may hold only 4 GiB/],
    [{ queue: 'b', executor: cores(4) }, /and one executor need 5 GiB and 5 cores together/],
  ])('with %j', (fields, message) => {
    const core = new Core([cores(8), cores(8)], queues);
    expect(() => core.submit(fields)).toThrow(message);
    expect(core.state.applications.size).toBe(0);
  });

  test('when the only node cannot hold the AM beside an executor', () => {
    expect(() => new Core([cores(2)]).submit({ executor: cores(2) })).toThrow(/the nodes cannot hold both/);
  });

  test("unless the queue's ACL, or one above it, has the user", () => {
    const acls = { 'root.acl_submit_applications': ' ops', 'root.a.acl_submit_applications': 'ann, bob' };
    const core = new Core(
      [cores(8)],
      two({ ...acls, 'root.acl_administer_queue': '*', 'root.a.acl_administer_queue': 'dee' }),
    );
    const application = core.submit({ queue: 'a', user: 'bob' });
    expect(core.submit({ queue: 'b', user: 'cy', groups: ['ops'] }).record.user).toBe('cy');
    expect(() => core.submit({ queue: 'b', user: 'ann' })).toThrow(/User ann may not submit to queue "b"/);
    expect(() => authorise(core.state, application, caller('ann'), 'modify')).toThrow(/belongs to bob/);
    expect(() => authorise(core.state, application, caller('dee'), 'modify')).not.toThrow();
  });
});

describe('ApplicationMasters', () => {
  test('get only their share of a queue, and those that wait say who holds it', () => {
    const core = new Core([cores(8)], one({ 'maximum-am-resource-percent': 0.25 }));
    const applications = Array.from({ length: 4 }, () => core.submit());
    expect(core.held(...applications)).toEqual([1, 1, 0, 0]);
    expect(core.why(applications[2])).toMatch(
      /hold 2 GiB and 2 cores, and their limit is 2 GiB.*application_1_0001 of ann.*maximum-am-resource-percent \(now 0.25\)/,
    );
    kill(core, applications[0]);
    expect(core.held(...applications)).toEqual([0, 1, 1, 0]);
  });

  test('are not placed where they would leave no room for an executor', () => {
    const core = new Core([cores(4), cores(4)], one({ 'maximum-am-resource-percent': 1 }));
    const applications = Array.from({ length: 5 }, () => core.submit({ executor: cores(4) }));
    expect(core.held(...applications)).toEqual([1, 1, 1, 1, 0]);
    expect(core.why(applications[4])).toMatch(/would leave no room for an executor of application_1_0001/);
    expect(core.held(core.ask(applications[0], 1, cores(4)))).toEqual([5]);
  });

  test('that gave no size and have deadlocked are untangled, at no cost in attempts', () => {
    const core = new Core([cores(4), cores(4)]);
    const [first, second] = [core.submit(), core.submit()].map((each) => core.ask(each, 1, cores(4)));
    expect(core.held(first, second)).toEqual([1, 1]);
    core.pass(16);
    expect(core.held(first)).toEqual([5]);
    expect(second.record.attempts.map(({ failure }) => failure?.counts)).toEqual([false, undefined]);
  });

  test('that fall silent are killed, and get another attempt', () => {
    const core = new Core([cores(4)], one(), { masterExpiryMs: 10_000 });
    const application = core.submit();
    application.record.attempts[0].registration = { host: 'h', rpcPort: 1, trackingUrl: '' };
    core.pass(11);
    expect(core.why(application)).toMatch(
      /^Attempt 1 ended with status -106 \(failure 1 of 2 allowed\). Its ApplicationMaster was silent/,
    );
  });
});

describe('a large container is not starved by a stream of small ones', () => {
  test.each([
    ['on a node', [cores(8)], one({ 'ordering-policy': 'fair' }), 'default'],
    [
      "under a queue's maximum",
      [cores(32)],
      two({ 'root.b.maximum-capacity': 25, 'root.b.ordering-policy': 'fair' }),
      'b',
    ],
  ])('%s', (_where, nodes, queues, queue) => {
    const core = new Core(nodes, queues);
    const [small, large] = [core.submit({ queue }), core.submit({ queue })];
    core.ask(small, 9999);
    core.ask(large, 1, cores(4));
    for (let exits = 0; exits < 3; exits++) core.exit(core.executors(small)[0]);
    expect(core.why(small)).toContain(`Room is reserved for ${large.id}`);
    core.exit(core.executors(small)[0]);
    expect(core.held(small, large)).toEqual([3, 5]);
  });
});

describe('preemption', () => {
  const crowded = (keys = {}, rules = {}) => {
    const core = new Core([cores(4), cores(4)], two(keys), rules);
    return { core, b: core.ask(core.submit({ queue: 'b' }), 999), a: core.submit({ queue: 'a' }) };
  };

  test('gives notice, then gives a queue its guarantee and no more, and leaves the AM', () => {
    const { core, a, b } = crowded();
    core.pass(15);
    expect(core.held(a, b)).toEqual([0, 8]);
    expect(newsFor(core.state, core.master(b), 0).notice).toBe(
      '1 container will be preempted within 15.0 s, since queue "a" needs its guaranteed capacity back.',
    );
    core.pass(1);
    core.ask(a, 999);
    core.pass(100);
    expect(core.held(a, b)).toEqual([6, 2]);
    expect(b.record.usage).toMatchObject({ preemptedOthers: 6, preemptedMasters: 0 });
    expect(a.record.usage).toMatchObject({ preemptedOthers: 0, preemptedMasters: 0 });
  });

  test('is called off if the room comes free in time', () => {
    const { core, a, b } = crowded();
    core.pass(10);
    core.exit(core.executors(b)[0]);
    core.pass(30);
    expect([core.held(a), b.record.usage.preemptedOthers, core.why(b).includes('preempted')]).toEqual([[1], 0, false]);
  });

  test.each([
    [{ 'root.b.disable_preemption': true }, {}],
    [{}, { preempts: false }],
  ])('is turned off by %j %j', (keys, rules) => {
    const { core, a, b } = crowded(keys, rules);
    core.pass(60);
    expect(core.held(a, b)).toEqual([0, 8]);
  });

  test('takes an AM when nothing else is left, and that counts as no failure', () => {
    const core = new Core([cores(4)], two());
    const b = core.submit({ queue: 'b', resource: cores(4) });
    const a = core.submit({ queue: 'a' });
    core.pass(17);
    expect(core.held(a, b)).toEqual([1, 0]);
    expect(core.why(b)).toMatch(/^Attempt 1 ended with status -102, which counts as no failure. Preempted/);
  });
});

test("an application's containers are spread over the nodes", () => {
  const core = new Core([cores(8), cores(8), cores(8)]);
  core.ask(core.submit(), 5);
  expect([...core.state.nodes.values()].map(({ containers }) => containers.size)).toEqual([2, 2, 2]);
});

test('with no node that takes containers, an application says so', () => {
  const core = new Core([]);
  const application = core.submit();
  expect(core.why(application)).toContain('The cluster has no nodes');
  core.addNode(cores(4));
  const [node] = core.state.nodes.values();
  drainNode(core.state, node, Infinity);
  core.settle();
  expect(core.why(application)).toContain('No node takes containers');
  removeNode(core.state, node, 'SHUTDOWN', '', core.now);
  expect(core.state.departed.get('node1:1').state).toBe('DECOMMISSIONED');
});

test('only the latest ended applications are remembered', () => {
  const core = new Core([cores(4)], one(), { maxEnded: 2 });
  for (let count = 0; count < 4; count++) kill(core, core.submit());
  expect([...core.state.applications.keys()]).toEqual(['application_1_0003', 'application_1_0004']);
});

test('an RM that was asleep gives up no node for the silence', () => {
  const core = new Core([cores(4)]);
  core.pass(1);
  core.now += 3_600_000;
  core.tick();
  expect(core.state.nodes.size).toBe(1);
  for (let second = 0; second < 61; second++) core.tick();
  expect(core.state.departed.get('node1:1').state).toBe('LOST');
});
