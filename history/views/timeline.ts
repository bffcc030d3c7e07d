/** What each executor did when. However many tasks there are, the reply stays small. */
import { byName } from '../../web/paging.ts';
import type { Bar, Timeline, TimelineRow } from '../../web/views.ts';
import type { Reading } from '../library.ts';
import type { Stage } from '../model/application.ts';
import { figureOf, figuresOf } from '../model/task-figures.ts';
import { TASK_STATUSES } from '../model/task-table.ts';

const STEPS = 240;
const MAX_BARS = 4_000;
const MAX_ROWS = 100;

/** Adds up spans of time over equal steps, in constant time for each span. */
class Load {
  private readonly partial = new Float64Array(STEPS + 1);
  /** The change, at each step, in the spans that cover whole steps. */
  private readonly changes = new Float64Array(STEPS + 2);
  private readonly scale: number;

  constructor(
    private readonly from: number,
    to: number,
  ) {
    this.scale = STEPS / (to - from);
  }

  /** Whether any of the span falls within the steps. */
  add(from: number, to: number, weight: number): boolean {
    const start = Math.max(0, (from - this.from) * this.scale);
    const end = Math.min(STEPS, (to - this.from) * this.scale);
    if (end < start) return false;
    const first = start | 0;
    const last = end | 0;
    this.changes[first] += weight;
    this.changes[last] -= weight;
    this.partial[first] -= (start - first) * weight;
    this.partial[last] += (end - last) * weight;
    return true;
  }

  means(): number[] {
    let covering = 0;
    return Array.from({ length: STEPS }, (_, step) => (covering += this.changes[step]) + this.partial[step]);
  }
}

interface ExecutorWork {
  load: Load;
  rows: number[];
}

const rounded = (value: number) => Math.round(value * 100) / 100;

/** Puts each bar in the first lane that is free, and gives how many lanes that took. */
function assignLanes(bars: Bar[]): number {
  const freeAt: number[] = [];
  for (const bar of bars.sort((a, b) => a.from - b.from)) {
    const free = freeAt.findIndex((at) => at <= bar.from);
    bar.lane = free < 0 ? freeAt.length : free;
    freeAt[bar.lane] = bar.to;
  }
  return freeAt.length;
}

function spanOf(reading: Reading, stages: Stage[] | undefined): [number, number] {
  const { attempt } = reading.app.outline;
  let [from, to] = stages || !attempt ? [reading.now, 0] : [attempt.startedAt, attempt.end?.at ?? reading.now];
  for (const { info, firstLaunchAt } of stages ?? []) {
    const startedAt = info.submittedAt ?? firstLaunchAt;
    if (startedAt !== undefined)
      [from, to] = [Math.min(from, startedAt), Math.max(to, info.completedAt ?? reading.now)];
  }
  return [from, Math.max(to, from + 1)];
}

/** Each executor's load between two moments, and its tasks there as long as those are few enough to draw. */
function gather(reading: Reading, stages: Stage[], from: number, to: number) {
  const byExecutor = new Map<string, ExecutorWork>();
  let count = 0;
  for (const stage of stages) {
    const rows = reading.app.rowsOf(stage);
    const { texts: ids, codes } = reading.app.tasks.coded('executor', rows);
    const works = ids.map((id) => byExecutor.get(id) ?? { load: new Load(from, to), rows: [] });
    for (const [code, id] of ids.entries()) byExecutor.set(id, works[code]);
    count += addTasks(
      works,
      codes,
      figuresOf(reading, 'launchedAt', rows),
      figuresOf(reading, 'elapsed', rows),
      rows,
      MAX_BARS - count,
    );
  }
  return { byExecutor, count };
}

function addTasks(
  works: ExecutorWork[],
  codes: Float64Array,
  starts: Float64Array,
  durations: Float64Array,
  rows: readonly number[],
  room: number,
): number {
  let count = 0;
  for (let at = 0; at < codes.length; at++) {
    const work = works[codes[at] | 0];
    if (work.load.add(starts[at], starts[at] + durations[at], 1) && count++ < room) work.rows.push(rows[at]);
  }
  return count;
}

/** Of some stages, or with none given, of the whole application. */
export function timelineOf(reading: Reading, stages: Stage[] | undefined, query: URLSearchParams): Timeline {
  const { app, now } = reading;
  const whole = spanOf(reading, stages);
  const from = Number(query.get('from')) || whole[0];
  const to = Math.max(from + 1, Number(query.get('to')) || whole[1]);

  const { byExecutor, count } = gather(reading, stages ?? app.stages.values(), from, to);

  const barOf = (row: number): Bar => ({
    task: app.tasks.number('id', row),
    stage: app.tasks.number('stage', row),
    attempt: app.tasks.number('stageAttempt', row),
    status: TASK_STATUSES[app.tasks.number('status', row)],
    lane: 0,
    from: app.tasks.number('launchedAt', row),
    to: app.tasks.number('launchedAt', row) + figureOf(reading, 'elapsed', row),
  });

  const available = new Load(from, to);
  const busy: number[] = new Array(STEPS).fill(0);
  const rows: TimelineRow[] = [];
  for (const id of new Set([...app.outline.executors.keys(), ...byExecutor.keys()])) {
    const [executor, work] = [app.outline.executors.get(id), byExecutor.get(id)];
    const { slots = 0, host = '', addedAt = from } = executor ?? {};
    const removedAt = executor?.removed?.at ?? Math.max(now, to);
    if ((!work && slots === 0) || addedAt > to || removedAt < from) continue;
    available.add(addedAt, removedAt, slots);
    const means = work?.load.means() ?? [];
    for (const [step, mean] of means.entries()) busy[step] += mean;
    const bars = count <= MAX_BARS ? (work?.rows.map(barOf) ?? []) : [];
    const shares = count > MAX_BARS ? means.map((mean) => rounded(Math.min(1, mean / (slots || 1)))) : undefined;
    rows.push({ executor: id, host, from: addedAt, to: removedAt, lanes: assignLanes(bars) || 1, bars, busy: shares });
  }
  return {
    from,
    to,
    whole,
    tasks: count,
    rows: rows.sort((a, b) => byName(a.executor, b.executor)).slice(0, MAX_ROWS),
    omitted: Math.max(0, rows.length - MAX_ROWS),
    busy: busy.map(rounded),
    available: available.means().map(rounded),
  };
}
