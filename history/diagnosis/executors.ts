/** Executors that were lost, and executors that had nothing to do. */
import { formatDuration, plural } from '../../protocol/units.ts';
import type { Reading } from '../library.ts';
import type { Executor } from '../model/application.ts';
import { DRIVER, isLost } from '../model/executors.ts';
import { figureOf } from '../model/task-figures.ts';
import { sumOf } from '../statistics.ts';
import { moreMemory } from './stages.ts';
import { figure, listed, percent, type Symptom } from './symptom.ts';

interface Loss {
  /** Matches the reasons that YARN, Spark and Spindle give. The first that matches decides. */
  pattern: RegExp;
  why: string;
  advice(reading: Reading): string;
}

const LOSSES: Loss[] = [
  {
    pattern: /preempt|(status|code):? -102/i,
    why: 'preempted for another queue',
    advice: () =>
      "The application was using room beyond its queue's guarantee. Ask for fewer executors with `--num-executors`, or pick a queue with more capacity with `--queue`.",
  },
  {
    pattern: /out ?of ?memory|\bOOM|memory limit|(physical|virtual) memory|of memory|(status|code):? (52|-10[34])\b/i,
    why: 'out of memory',
    advice: (reading) =>
      `Raise the limit with ${moreMemory(reading)}, or use more partitions so that each task holds less. Child processes and native code need \`spark.executor.memoryOverhead\`.`,
  },
  {
    pattern: /SIGKILL|(status|code):? 137/i,
    why: 'killed with SIGKILL',
    advice: (reading) =>
      `If nobody killed it, the kernel did for want of memory: check \`dmesg\` on its host, and try ${moreMemory(reading)}.`,
  },
  {
    pattern: /heartbeat|timed out|silent|not heard|no word/i,
    why: 'silent for too long',
    advice: () =>
      'Check whether its host was overloaded or cut off. If such pauses are expected, raise `spark.network.timeout`.',
  },
  {
    pattern: /\bnode\b.*\b(lost|unhealthy|shut)|lost\W+(node|worker)|worker lost|(status|code):? -10[01]/i,
    why: 'its node went away',
    advice: () =>
      "Check the node with `spindle node list` and in its NodeManager's log. The work was done again elsewhere.",
  },
  {
    pattern: /(?:)/,
    why: 'its process ended',
    advice: () =>
      'Read the end of its stderr, on the Executors page or with `spindle logs APP_ID`. A task that calls `process.exit` or crashes native code takes its executor with it.',
  },
];

const MAX_REASONS = 3;

export function lostExecutors(reading: Reading): Symptom[] {
  const lost = [...reading.app.outline.executors.values()].filter(isLost);
  const reasonOf = ({ removed }: Executor) => (removed?.reason ?? 'No reason was given.').replace(/\s+/g, ' ').trim();
  return LOSSES.flatMap((loss) => {
    const executors = lost.filter(
      (executor) => LOSSES.find(({ pattern }) => pattern.test(reasonOf(executor))) === loss,
    );
    if (executors.length === 0) return [];
    const evidence = executors
      .slice(0, MAX_REASONS)
      .map((each) => `Executor ${each.id} on ${each.host}: ${reasonOf(each).slice(0, 400)}`);
    if (executors.length > MAX_REASONS)
      evidence.push(`Also ${listed(executors.slice(MAX_REASONS).map(({ id }) => id))}.`);
    const title = `${plural(executors.length, 'executor')} lost: ${loss.why}`;
    return {
      kind: 'lost-executors',
      title,
      evidence,
      advice: loss.advice(reading),
      stages: [],
      cost: Number.MAX_SAFE_INTEGER,
    };
  });
}

/** How long at least one job was running. */
function timeInJobs({ app, now }: Reading): number {
  let [covered, reached] = [0, 0];
  for (const { submittedAt = 0, completedAt = now } of app.jobs.values().sort((a, b) => a.id - b.id)) {
    covered += Math.max(0, completedAt - Math.max(reached, submittedAt));
    reached = Math.max(reached, completedAt);
  }
  return covered;
}

const MIN_LIFE_MS = 10_000;
const MIN_IDLE_CORE_MS = 30_000;
const MAX_USE = 0.3;

export function idleExecutors(reading: Reading): Symptom[] {
  const { app, now } = reading;
  const executors = [...app.outline.executors.values()].filter(({ id }) => id !== DRIVER);
  const lifeOf = ({ addedAt, removed }: Executor) => Math.max(0, (removed?.at ?? now) - addedAt);
  const held = sumOf(executors, (each) => each.slots * lifeOf(each));
  const running = sumOf(app.outline.runningTasks.values(), (row) => figureOf(reading, 'elapsed', row));
  const used = running + sumOf(executors, ({ taskTime }) => taskTime);
  const span = now - executors.reduce((first, { addedAt }) => Math.min(first, addedAt), now);
  if (span < MIN_LIFE_MS || held - used < MIN_IDLE_CORE_MS || used > MAX_USE * held) return [];

  const unused = executors.filter(({ started }) => started === 0).map(({ id }) => id);
  const betweenJobs = Math.max(0, span - timeInJobs(reading));
  const slots = sumOf(executors, (each) => each.slots) / executors.length;
  const enough = Math.max(1, Math.ceil((1.5 * used) / Math.max(1, span - betweenJobs) / slots));
  const release = '`--conf spark.dynamicAllocation.enabled=true`';
  const isDynamic = app.setting('spark.dynamicAllocation.enabled') === 'true';
  const giveBack = isDynamic
    ? 'Give them back sooner, with a lower `spark.dynamicAllocation.executorIdleTimeout`'
    : `Give them back while they are idle, with ${release}`;
  return [
    {
      kind: 'idle-executors',
      title: `Executors were idle ${percent(1 - used / held)} of the time`,
      evidence: [
        `${plural(executors.length, 'executor')} held ${formatDuration(held)} of core time, and tasks used ${formatDuration(used)} of it.`,
        ...(betweenJobs > span / 4
          ? [`For ${formatDuration(betweenJobs)} of ${formatDuration(span)}, no job was running.`]
          : []),
        ...(unused.length > 0 ? [`${figure(unused.length)} of them never ran a task: ${listed(unused)}.`] : []),
      ],
      advice:
        betweenJobs > span / 2 || enough >= executors.length
          ? `They waited for the driver. ${giveBack}, or move the driver's own work into tasks.`
          : `This work needs about \`--num-executors ${enough}\`. ${giveBack}, if the need varies.`,
      stages: [],
      cost: 0,
    },
  ];
}
