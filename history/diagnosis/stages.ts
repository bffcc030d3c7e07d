/** What can be wrong within one stage. Each check has a floor, so that what is too small to matter is not reported. */
import { formatBytes, formatDuration, MB, parseSize, plural } from '../../protocol/units.ts';
import { METRIC, shuffleBytesRead } from '../events/metrics.ts';
import type { Reading } from '../library.ts';
import type { Stage } from '../model/application.ts';
import { figuresOf } from '../model/task-figures.ts';
import { SUCCESS } from '../model/task-table.ts';
import { indexOfMax, quantilesOf, sumOf } from '../statistics.ts';
import { figure, linksTo, listed, percent, type Symptom, stageName } from './symptom.ts';

/** A stage's successful tasks. `times`, `records` and `bytes` run parallel to `rows`. */
interface Sample extends Reading {
  stage: Stage;
  rows: readonly number[];
  times: Float64Array;
  records: Float64Array;
  bytes: Float64Array;
  typicalTime: number;
  duration: number;
  /** How many tasks could run at once. */
  slots: number;
}

type Check = (sample: Sample) => Omit<Symptom, 'stages'> | undefined;

/** The lower of the two middle values, since of two tasks the upper one is the outlier itself. */
const typical = (values: Float64Array) => quantilesOf(values.slice(), [0.5 - 0.25 / values.length])[0];

const skew: Check = ({ app, stage, rows, times, records, bytes, typicalTime }) => {
  // PySpark counts batches as records, so there only the bytes tell.
  const sizes = [records, bytes].find((each) => each[indexOfMax(each)] >= Math.max(1, 4 * typical(each)));
  if (!sizes) return undefined;
  const byRecords = sizes === records;
  const [heaviest, usual] = [indexOfMax(sizes), typical(sizes)];
  const delay = times[heaviest] - typicalTime;
  const isLarge = records[heaviest] >= 100_000 || bytes[heaviest] >= 32 * MB || delay >= 1_000;
  if (times[heaviest] < 1.5 * typicalTime || !isLarge) return undefined;
  const amount = (size: number) => (byRecords ? `${figure(size)} records` : formatBytes(size));
  const partition = app.tasks.number('index', rows[heaviest]);
  const isShuffled = shuffleBytesRead(stage.metrics) > stage.metrics[METRIC.inputBytes];
  const byKey =
    app.jobs.get(stage.jobIds[0])?.query === undefined
      ? 'Find them with `rdd.sample(false, 0.01).countByKey()`. Then use `reduceByKey` in place of `groupByKey`, broadcast the small side of a join, or add a random salt to the hot keys and aggregate twice.'
      : 'Find them with `GROUP BY key ORDER BY count(*) DESC`. Then filter them out if they are nulls, broadcast the small side of the join, or add a random salt to them.';
  return {
    kind: 'skew',
    title: `Skewed data in ${stageName(stage)}`,
    evidence: [
      `Partition ${partition} has ${amount(sizes[heaviest])}, which is ${percent(sizes[heaviest] / sumOf(sizes, (size) => size))} of the stage. The median of its ${figure(rows.length)} partitions has ${amount(usual)}.`,
      `Its task took ${formatDuration(times[heaviest])}, against a median of ${formatDuration(typicalTime)}.`,
    ],
    advice: isShuffled
      ? `A few keys hold most of the records. ${byKey}`
      : `The input is split unevenly. Split the largest file (a gzip file is read by one task), or call \`repartition(${rows.length})\` before the costly operators.`,
    cost: delay,
  };
};

const straggler: Check = ({ app, stage, rows, times, typicalTime, duration, records }) => {
  const threshold = Math.max(3 * typicalTime, typicalTime + 1_500, duration / 4);
  if (times[indexOfMax(times)] < threshold) return undefined;
  // An executor's first tasks also start its runtime, so they are measured against each other.
  const isFirst = (row: number) => {
    const executor = app.outline.executors.get(app.tasks.text('executor', row));
    return app.tasks.number('id', row) <= (executor?.lastFirstTask ?? -1);
  };
  const firsts = times.filter((_, at) => isFirst(rows[at]));
  const firstThreshold = firsts.length > 1 ? typical(firsts) + Math.max(1_500, typical(firsts)) : 0;
  const slow = [...rows.keys()].filter(
    (at) => times[at] >= Math.max(threshold, isFirst(rows[at]) ? firstThreshold : 0),
  );
  if (slow.length === 0) return undefined;

  const worst = slow.reduce((a, b) => (times[b] > times[a] ? b : a));
  const executors = [...new Set(slow.map((at) => app.tasks.text('executor', rows[at])))];
  const [host, usualRecords] = [app.tasks.text('host', rows[worst]), typical(records)];
  const isOneMachine = slow.length > 1 && executors.length === 1 && stage.shares.size > 1;
  return {
    kind: 'straggler',
    title: `${slow.length === 1 ? 'A straggler' : `${figure(slow.length)} stragglers`} held up ${stageName(stage)}`,
    evidence: [
      `Task ${app.tasks.number('id', rows[worst])} (partition ${app.tasks.number('index', rows[worst])}) took ${formatDuration(times[worst])} on executor ${app.tasks.text('executor', rows[worst])}, against a median of ${formatDuration(typicalTime)}. The stage took ${formatDuration(duration)}.`,
      ...(usualRecords > 0
        ? [`It read ${figure(records[worst])} records, against a median of ${figure(usualRecords)}.`]
        : []),
      ...(slow.length > 1
        ? [`The slow tasks ran on ${executors.length === 1 ? 'executor' : 'executors'} ${listed(executors)}.`]
        : []),
    ],
    advice: isOneMachine
      ? `Check the load and the disks of ${host}. With \`--conf spark.speculation=true\`, slow tasks get a second copy elsewhere.`
      : 'If the same partition is slow in every run, look for costly records or a slow call in it. If not, set `--conf spark.speculation=true` so that slow tasks get a second copy.',
    cost: times[worst] - typicalTime,
  };
};

/** Twice the executors' memory, as a flag. */
export function moreMemory({ app }: Reading): string {
  const isLocal = app.setting('spark.master')?.startsWith('local') && !app.spindleVersion;
  const process = isLocal ? 'driver' : 'executor';
  const megabytes = (2 * (parseSize(app.setting(`spark.${process}.memory`) ?? '1g', MB) ?? 0)) / MB;
  return `\`--${process}-memory ${megabytes % 1024 === 0 ? `${megabytes / 1024}g` : `${Math.ceil(megabytes)}m`}\``;
}

const spill: Check = (sample) => {
  const { stage, rows } = sample;
  const onDisk = stage.metrics[METRIC.diskBytesSpilled];
  if (Math.max(onDisk, stage.metrics[METRIC.memoryBytesSpilled] / 8) < MB) return undefined;
  const spills = figuresOf(sample, 'diskBytesSpilled', rows).filter((size) => size > 0);
  return {
    kind: 'spill',
    title: `Spill to disk in ${stageName(stage)}`,
    evidence: [
      `${figure(spills.length)} of ${plural(rows.length, 'task')} ran out of memory for their records and wrote ${formatBytes(onDisk)} to disk. The most from one was ${formatBytes(spills[indexOfMax(spills)] ?? 0)}.`,
    ],
    advice: `Give each task less to hold, with about ${figure(4 * stage.info.tasks)} partitions in place of ${figure(stage.info.tasks)}; or give it more room, with ${moreMemory(sample)}.`,
    cost: (onDisk / (100 * MB)) * 1_000,
  };
};

const garbage: Check = (sample) => {
  const { stage, slots } = sample;
  const [collecting, running] = [stage.metrics[METRIC.jvmGcTime], stage.metrics[METRIC.executorRunTime]];
  if (collecting < 2_000 || collecting < 0.2 * running) return undefined;
  return {
    kind: 'gc',
    title: `Garbage collection (GC) pressure in ${stageName(stage)}`,
    evidence: [
      `Its tasks spent ${formatDuration(collecting)} of their ${formatDuration(running)} collecting garbage, which is ${percent(collecting / running)}.`,
    ],
    advice: `Raise the heap with ${moreMemory(sample)}, or keep fewer objects alive: use more partitions, and aggregate with \`reduceByKey\` and not in arrays.`,
    cost: collecting / Math.max(1, slots),
  };
};

/** `take` and retries run only some of a stage's partitions. */
export const isWhole = ({ info }: Stage): boolean =>
  info.attempt === 0 &&
  info.tasks >= (info.rdds.reduce((last, rdd) => (rdd.id > last.id ? rdd : last), info.rdds[0])?.partitions ?? 0);

const tooFew: Check = ({ stage, slots, typicalTime, duration }) => {
  const { tasks } = stage.info;
  if (2 * tasks > slots || typicalTime < 2_000 || !isWhole(stage)) return undefined;
  return {
    kind: 'too-few-partitions',
    title: `Too few partitions in ${stageName(stage)}`,
    evidence: [
      `It ran ${plural(tasks, 'task')} for ${formatDuration(duration)}, while ${figure(slots - tasks)} of ${figure(slots)} cores had nothing to do.`,
    ],
    advice: `Use about ${figure(2 * slots)} partitions: pass that number to the operator that reads or shuffles the data, or call \`repartition(${2 * slots})\` before the costly part.`,
    cost: duration * (1 - tasks / slots),
  };
};

const tooMany: Check = ({ stage, rows, slots, typicalTime, duration, bytes }) => {
  if (rows.length < Math.max(500, 20 * slots) || typicalTime >= 50) return undefined;
  const usualBytes = typical(bytes);
  if (usualBytes >= MB) return undefined;
  const work = stage.metrics[METRIC.executorRunTime];
  const better = Math.min(Math.max(2 * slots, 2, Math.ceil(work / 1_000)), Math.floor(rows.length / 10));
  return {
    kind: 'too-many-partitions',
    title: `Too many partitions in ${stageName(stage)}`,
    evidence: [
      `It ran ${figure(rows.length)} tasks in ${formatDuration(duration)}. The median one worked for ${formatDuration(typicalTime)}${usualBytes > 0 ? ` on ${formatBytes(usualBytes)}` : ''}, so starting tasks is much of the cost.`,
    ],
    advice: `Use about ${figure(better)} partitions: pass that number to the operator that makes them, or call \`coalesce(${better})\`.`,
    cost: Math.max(0, duration - work / Math.max(1, slots)),
  };
};

export function stageSymptoms(reading: Reading, stage: Stage): Symptom[] {
  const { app, now } = reading;
  const rows = app.tasks.withStatus(app.rowsOf(stage), SUCCESS);
  if (rows.length === 0) return [];
  const { submittedAt: from = stage.firstLaunchAt ?? now, completedAt: to = now } = stage.info;
  const midway = (from + to) / 2;
  const times = figuresOf(reading, 'executorRunTime', rows);
  const sample: Sample = {
    app,
    now,
    stage,
    rows,
    times,
    records: figuresOf(reading, 'recordsRead', rows),
    bytes: figuresOf(reading, 'bytesRead', rows),
    typicalTime: typical(times),
    duration: to - from,
    slots: sumOf(app.outline.executors.values(), ({ addedAt, removed, slots }) =>
      addedAt <= midway && (removed?.at ?? to) >= midway ? slots : 0,
    ),
  };
  // A task that is slow because it has more data is no straggler.
  const uneven = rows.length > 1 ? (skew(sample) ?? straggler(sample)) : undefined;
  return [uneven, spill(sample), garbage(sample), tooFew(sample), tooMany(sample)].flatMap((found) =>
    found ? [{ ...found, stages: linksTo([stage]) }] : [],
  );
}
