import { describe, expect, test } from 'vitest';
import { diagnose } from '../../history/diagnosis/diagnose.ts';
import { causeOf, errorGroups } from '../../history/diagnosis/errors.ts';
import { rdd, Story, tasks } from '../support/event-log.ts';

const findingsOf = (story) => diagnose(story.end().reading);
const MB = 2 ** 20;
/** Its executors have run tasks before, so none is starting up. */
const warm = (options = {}) => new Story(options).job(tasks(8, { time: 100 }));

function only(story, kind) {
  const findings = findingsOf(story);
  expect(findings.map((finding) => finding.kind)).toEqual([kind]);
  return [findings[0].title, ...findings[0].evidence, findings[0].advice].join('\n');
}

describe('a healthy application has no findings', () => {
  const source = [rdd(0, 'textFile'), rdd(1, 'map', [0])];
  test.each(
    Object.entries({
      'with even tasks': () => new Story().job(tasks(16)).job(tasks(8, { time: 5000, gc: 400 })),
      'with no jobs': () => new Story(),
      'whose first tasks start their executors up': () =>
        new Story().job([...tasks(4, { time: 3000 }), ...tasks(20, { time: 50 })]),
      'with uneven partitions that are all tiny': () =>
        warm().job([...tasks(7, { time: 5, records: 2 }), { time: 30, records: 900 }]),
      'that takes a few records from one partition of many': () =>
        warm().job(tasks(1, { time: 3000 }), { rdds: [rdd(0, 'map', [], { partitions: 8 })] }),
      'that caches what it uses again': () => {
        const rdds = [source[0], rdd(1, 'map', [0], { cached: true })];
        return new Story().job(tasks(8, { input: MB }), { rdds }).job(tasks(8, { input: MB }), { rdds });
      },
      'whose sort samples its input first': () =>
        new Story().job(tasks(8), { name: 'sortBy at app.ts:3', rdds: source }).job(tasks(8), { rdds: source }),
      'that maps one range in two ways': () =>
        new Story()
          .job(tasks(8), { rdds: [rdd(0, 'range'), rdd(1, 'map', [0])] })
          .job(tasks(8), { rdds: [rdd(0, 'range'), rdd(2, 'map', [0])] }),
      'that gave an idle executor back': () => warm().lose('2', 'Executor killed by driver.').job(tasks(4)),
      'with a task that succeeded when retried': () =>
        new Story().job([{ time: 10, error: 'Error: flaky' }, ...tasks(8)]),
    }),
  )('%s', (_name, story) => expect(findingsOf(story())).toEqual([]));
});

test('skew names the partition, its share and the remedy for hot keys, and is not also a straggler', () => {
  const text = only(warm().job([...tasks(7), { time: 9000, records: 93_000 }]), 'skew');
  expect(text).toContain('Partition 7 has 93,000 records, which is 93% of the stage');
  expect(text).toContain('9.0 s, against a median of 1.0 s');
  expect(text).toContain('salt');
});

test('a skewed shuffle that several actions read is one finding', () => {
  const [work, grouped] = [[...tasks(7), { time: 9000, records: 93_000 }], rdd(5, 'groupByKey')];
  const story = warm()
    .job(work, { rdds: [grouped] })
    .job(work, { rdds: [rdd(6, 'map', [5]), grouped] });
  expect(findingsOf(story).filter(({ kind }) => kind === 'skew')).toMatchObject([{ stages: [{ id: 1 }, { id: 2 }] }]);
});

test('skew in the input asks for a repartition', () => {
  expect(
    only(warm().job([...tasks(3, { input: MB }), { time: 9000, records: 1e6, input: 900 * MB }]), 'skew'),
  ).toContain('`repartition(4)`');
});

test('a slow task with no more data than the others is a straggler, even among the first tasks', () => {
  expect(only(new Story().job([{ time: 4000, records: 1000 }, ...tasks(15, { time: 100 })]), 'straggler')).toMatch(
    /Task 0 \(partition 0\) took 4.0 s.*spark\.speculation=true/s,
  );
});

test('stragglers on one executor point to its host', () => {
  const story = warm().job([...tasks(2, { time: 8000, on: '2' }), ...tasks(10, { on: '1' })]);
  expect(only(story, 'straggler')).toMatch(/^2 stragglers.*disks of host-2/s);
});

test('spill and garbage collection ask for twice the memory that was set', () => {
  const story = () => new Story({ settings: { 'spark.executor.memory': '768m' } });
  expect(only(story().job([...tasks(6), ...tasks(2, { spill: 50 * MB })]), 'spill')).toMatch(
    /2 of 8 tasks.*100 MiB.*32 partitions.*--executor-memory 1536m/s,
  );
  expect(only(story().job(tasks(8, { gc: 450 })), 'gc')).toMatch(/3.6 s of their 8.0 s.*45%.*--executor-memory 1536m/s);
});

test('too few and too many partitions each come with a better number', () => {
  expect(only(new Story().job(tasks(1, { time: 6000 })), 'too-few-partitions')).toMatch(
    /3 of 4 cores.*repartition\(8\)/s,
  );
  expect(only(new Story().job(tasks(2000, { time: 3 })), 'too-many-partitions')).toMatch(/2,000 tasks.*coalesce\(8\)/s);
});

test('of RDDs that were computed again, only the last that the stages share is named', () => {
  const story = new Story();
  for (const id of [3, 4, 5])
    story.job(tasks(4, { input: MB }), {
      rdds: [rdd(0, 'textFile'), rdd(1, 'map', [0]), rdd(2, 'filter', [1]), rdd(id, 'map', [2])],
    });
  expect(only(story, 'recomputation')).toMatch(
    /^RDD 2 \(filter at app.ts:3\) was computed 3 times.*8.0 s.*8 MiB.*`cache\(\)`/s,
  );
});

test('idle executors are told from a busy driver', () => {
  expect(only(warm().wait(60_000).job(tasks(4)), 'idle-executors')).toMatch(
    /no job was running.*waited for the driver/s,
  );
  const story = new Story({ executors: 10, cores: 1 });
  for (let job = 0; job < 20; job++) story.job(['1', '2'].map((on) => ({ time: 1000, on })));
  expect(only(story, 'idle-executors')).toMatch(/8 of them never ran a task.*--num-executors 3/s);
});

test.each([
  [
    'Container killed by YARN for exceeding physical memory limits. 2.1 GB of 2 GB used.',
    'out of memory',
    '--executor-memory 2g',
  ],
  [
    'Container c ended with status 134. Its stderr ends:\nFATAL ERROR: JavaScript heap out of memory',
    'out of memory',
    '--executor-memory 2g',
  ],
  ['Container c ended with status -102. Preempted.', 'preempted', '--queue'],
  ['Container c ended with status 137. Killed by SIGKILL.', 'SIGKILL', 'dmesg'],
  ['Executor heartbeat timed out after 130000 ms', 'silent', 'spark.network.timeout'],
  [
    'Container marked as failed: c. Exit status: -100. Diagnostics: Container released on a *lost* node.',
    'node went away',
    'node list',
  ],
  ['Container c ended with status 3.', 'process ended', 'stderr'],
])('an executor lost with "%s" is explained', (reason, why, advice) => {
  const text = only(warm().lose('2', reason), 'lost-executors');
  expect(text.split('\n')[0]).toContain(why);
  expect(text).toContain(advice);
});

test('a stage that a loop repeats is reported once', () => {
  const story = new Story();
  for (let round = 0; round < 30; round++)
    story.job(tasks(4, { spill: (round + 2) * MB }), { name: 'sum at app.ts:9' });
  expect(only(story, 'spill')).toMatch(
    /^Spill to disk in stage 29 .*The same holds for stages 0, 1, 2, 3, 4 and 24 more/s,
  );
});

test('errors are grouped by cause with the first cause first, and a failed job comes before any other finding', () => {
  const failing = (time, error) => ({ time, error: `${error}\n    at parse (app.ts:4:9)` });
  const story = new Story()
    .job(tasks(4, { spill: 900 * MB }))
    .job([
      failing(90, 'Error: socket closed'),
      failing(10, 'TypeError: bad row 17'),
      failing(20, 'TypeError: bad row 23'),
    ]);
  expect(errorGroups(story.reading.app)).toMatchObject([
    { cause: 'TypeError: bad row 17', tasks: 2, failedJobs: [1], first: { stage: 1, task: 5 } },
    { cause: 'Error: socket closed', tasks: 1, failedJobs: [] },
  ]);
  expect(findingsOf(story)).toMatchObject([
    { title: 'Job 1 failed', evidence: ['TypeError: bad row 17', expect.stringContaining('parse (app.ts:4:9)')] },
    { kind: 'spill' },
  ]);
});

test.each([
  ['SparkException: Task failed\n\tat a\nCaused by: IOException: wrapped\nCaused by: Disk full\n\tat b', 'Disk full'],
  [
    'PythonException: Traceback (most recent call last):\n  File "a.py", line 1\n    1 / 0\nZeroDivisionError: division by zero\n\n\tat x',
    'ZeroDivisionError: division by zero',
  ],
  ['FetchFailed(null, shuffleId=0, message=\nConnection refused\n)', 'FetchFailed: Connection refused'],
])('the cause is found deep in a stack', (stack, cause) => expect(causeOf(stack)).toBe(cause));
