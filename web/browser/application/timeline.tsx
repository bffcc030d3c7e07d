/** Busy cores over time, and under that each executor's tasks. */
import { useMemo, useRef, useState } from 'preact/hooks';
import UPlot from 'uplot';
import { formatDuration } from '../../../protocol/units.ts';
import type { Bar, Timeline, TimelineRow } from '../../views.ts';
import { counted, sentence } from '../format.ts';
import { currentQuery, go, hrefWith } from '../navigation.ts';
import { Await, Empty, Section } from '../parts/basics.tsx';
import { AXIS_FONT, axisStyle, Chart, colour, LABEL_WIDTH } from '../parts/chart.tsx';
import { type Ids, useLinks, useView } from './context.ts';

const GAP = 10;
const STAGE_COLOURS = 5;

const laneHeight = ({ lanes }: TimelineRow) => Math.max(3, Math.min(18, Math.floor(120 / lanes)));
const rowHeight = (row: TimelineRow) => row.lanes * laneHeight(row) + GAP;

/** Each row with its distance from the top, in CSS pixels. */
function* placed({ rows }: Timeline): Generator<[TimelineRow, number]> {
  let top = 0;
  for (const row of rows) {
    yield [row, top + GAP / 2];
    top += rowHeight(row);
  }
}

function paint(chart: UPlot, timeline: Timeline): void {
  const { ctx, bbox } = chart;
  const scale = devicePixelRatio;
  const xOf = (at: number) =>
    chart.valToPos(Math.min(Math.max(at, timeline.from), timeline.to) - timeline.whole[0], 'x', true);
  const fill = (from: number, to: number, top: number, height: number, gap = 0) =>
    ctx.fillRect(xOf(from), bbox.top + top * scale, Math.max(scale, xOf(to) - xOf(from) - gap * scale), height * scale);
  const stages = Array.from({ length: STAGE_COLOURS }, (_, at) => colour(`series-${at}`));
  const [alive, label, bad, warn] = ['wash', 'muted', 'bad', 'warn'].map(colour);
  ctx.save();
  Object.assign(ctx, { font: AXIS_FONT.replace('12', String(12 * scale)), textAlign: 'right', textBaseline: 'middle' });
  for (const [row, top] of placed(timeline)) {
    const [lane, height] = [laneHeight(row), rowHeight(row) - GAP];
    ctx.fillStyle = label;
    const name = /^\d+$/.test(row.executor) ? `executor ${row.executor}` : row.executor;
    ctx.fillText(name, bbox.left - 8 * scale, bbox.top + (top + height / 2) * scale, (LABEL_WIDTH - 16) * scale);
    ctx.fillStyle = alive;
    fill(row.from, row.to, top - 2, height + 3);
    for (const bar of row.bars) {
      ctx.fillStyle =
        bar.status === 'FAILED' ? bad : bar.status === 'KILLED' ? warn : stages[bar.stage % STAGE_COLOURS];
      ctx.globalAlpha = bar.status === 'RUNNING' ? 0.55 : 1;
      fill(bar.from, bar.to, top + bar.lane * lane, lane - 1, 1);
    }
    ctx.globalAlpha = 1;
    ctx.fillStyle = stages[0];
    const step = (timeline.to - timeline.from) / timeline.busy.length;
    for (const [at, share] of (row.busy ?? []).entries())
      fill(
        timeline.from + at * step,
        timeline.from + (at + 1.2) * step,
        top + (height - 1) * (1 - share),
        (height - 1) * share,
      );
  }
  ctx.restore();
}

function barAt(chart: UPlot, timeline: Timeline): { bar: Bar; row: TimelineRow } | undefined {
  const { left = -1, top: y = -1 } = chart.cursor;
  const [from, to] = [left - 1, left + 1].map((x) => timeline.whole[0] + chart.posToVal(x, 'x'));
  for (const [row, top] of left < 0 ? [] : placed(timeline)) {
    const lane = Math.floor((y - top) / laneHeight(row));
    const bar = row.bars.find((each) => each.lane === lane && each.from <= to && each.to >= from);
    if (bar) return { bar, row };
  }
  return undefined;
}

const stepped = UPlot.paths.stepped?.({ align: 1 });

const CORES: Parameters<typeof Chart>[0]['options'] = {
  legend: { show: false },
  scales: { y: { range: (_chart, _min, max) => [0, Math.max(1, Math.ceil(max))] } },
  axes: [
    {
      ...axisStyle(),
      size: LABEL_WIDTH,
      incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 1e5],
      values: (_chart, ticks) => ticks.map((cores) => (cores > 0 ? counted(cores, 'core') : '')),
    },
  ],
  series: [
    {},
    { stroke: () => colour('muted'), dash: [4, 4], paths: stepped, points: { show: false } },
    {
      stroke: () => colour('series-0'),
      fill: () => colour('series-wash'),
      width: 1.5,
      paths: stepped,
      points: { show: false },
    },
  ],
};

function Charts({ timeline }: { timeline: Timeline }) {
  const links = useLinks();
  const [hovered, setHovered] = useState<ReturnType<typeof barAt>>();
  const latest = useRef(timeline);
  latest.current = timeline;
  const origin = timeline.whole[0];
  const [cores, ends] = useMemo((): UPlot.AlignedData[] => {
    const { from, to, busy, available, whole } = timeline;
    const times = [...busy, 0].map((_, step) => from - whole[0] + ((to - from) * step) / busy.length);
    const closed = (values: number[]) => [...values, values[values.length - 1]];
    return [
      [times, closed(available), closed(busy)],
      [
        [from - whole[0], to - whole[0]],
        [0, 0],
      ],
    ];
  }, [timeline]);
  const height = timeline.rows.reduce((sum, row) => sum + rowHeight(row), 40);
  const hasBars = timeline.rows.every(({ busy }) => !busy);
  const { bar, row } = hovered ?? {};
  return (
    <div class={`panel charts ${bar ? 'pointing' : ''}`}>
      <Chart label="Busy and available cores over time" height={150} origin={origin} data={cores} options={CORES} />
      <Chart
        label={`${counted(timeline.tasks, 'task')} by executor over time`}
        height={height}
        origin={origin}
        data={ends}
        onPick={() => bar && go(links.task(bar.stage, bar.attempt, bar.task))}
        options={{
          legend: { show: false },
          series: [{}, { paths: () => null, points: { show: false } }],
          axes: [{ size: LABEL_WIDTH, values: () => [], grid: { show: false }, ticks: { show: false } }],
          hooks: {
            draw: [(chart) => paint(chart, latest.current)],
            setCursor: [(chart) => setHovered(barAt(chart, latest.current))],
          },
        }}
      />
      <p class="caption">
        {bar && row
          ? `Task ${bar.task} of stage ${bar.stage}, on ${row.host}: ${sentence(bar.status).toLowerCase()}, ${formatDuration(bar.to - bar.from)}`
          : `${counted(timeline.tasks, 'task')}. ${hasBars ? 'The dashed line is the cores held. Each stage has a colour, and failed tasks are red. Drag to zoom, or click a task.' : 'Each row shows how busy its executor was. Drag to zoom in to single tasks.'}`}
        {timeline.omitted > 0 && ` ${counted(timeline.omitted, 'more executor')} left out.`}
      </p>
    </div>
  );
}

function Zoom({ timeline: { from, to, whole } }: { timeline: Timeline }) {
  const span = to - from;
  const show = (start: number, length: number) => {
    const clamped = Math.round(Math.max(whole[0], Math.min(start, whole[1] - length)));
    return hrefWith({ from: clamped, to: clamped + Math.ceil(length) });
  };
  return (
    <span class="actions">
      {currentQuery().has('from') && (
        <>
          <a class="button" href={hrefWith({ from: undefined, to: undefined })}>
            Show all
          </a>
          <a class="button" href={show(from - span / 2, span)}>
            Earlier
          </a>
          <a class="button" href={show(from + span / 2, span)}>
            Later
          </a>
        </>
      )}
      <a key="in" class="button" href={show(from + span / 4, span / 2)}>
        Zoom in
      </a>
    </span>
  );
}

export function TimelineSection({ of }: { of: Ids }) {
  const zoom = new URLSearchParams([...currentQuery()].filter(([name]) => name === 'from' || name === 'to'));
  const loaded = useView<Timeline>('timeline', of, zoom);
  return (
    <Section title="Timeline" aside={loaded.data?.rows.length ? <Zoom timeline={loaded.data} /> : null}>
      <Await loaded={loaded}>
        {(timeline) =>
          timeline.rows.length > 0 || zoom.size > 0 ? (
            <Charts timeline={timeline} />
          ) : (
            <Empty>No executor has started.</Empty>
          )
        }
      </Await>
    </Section>
  );
}
