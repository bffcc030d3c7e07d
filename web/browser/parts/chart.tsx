/** A uPlot chart over time that follows its container's width and the theme. Dragging across it zooms. */
import { useLayoutEffect, useRef } from 'preact/hooks';
import UPlot from 'uplot';
import { formatDuration } from '../../../protocol/units.ts';
import { go, hrefWith } from '../navigation.ts';

/** A colour of the theme, for a canvas, which knows neither CSS variables nor `light-dark()`. */
export function colour(name: string): string {
  const probe = document.body.appendChild(document.createElement('i'));
  probe.style.color = `var(--${name})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

export const AXIS_FONT = '12px system-ui, sans-serif';
export const LABEL_WIDTH = 96;

export const axisStyle = (): UPlot.Axis => ({
  font: AXIS_FONT,
  stroke: () => colour('muted'),
  grid: { stroke: () => colour('line'), width: 1 },
  ticks: { show: false },
});

/** Steps of time that read well, in milliseconds. */
const STEPS = [
  1,
  2,
  5,
  10,
  20,
  50,
  100,
  200,
  500,
  ...[1, 2, 5, 10, 15, 30].flatMap((n) => [n * 1e3, n * 6e4]),
  ...[1, 2, 6, 12, 24, 168].map((n) => n * 3.6e6),
].sort((a, b) => a - b);

/** As fine as the step needs, so that neighbouring ticks never read alike. */
function tickText(ms: number, step: number): string {
  if (step < 1e3) return `${(ms / 1e3).toFixed(step < 10 ? 3 : step < 100 ? 2 : 1)} s`;
  const [minutes, seconds] = [Math.floor(ms / 6e4), Math.round((ms % 6e4) / 1e3)];
  if (step >= 3.6e6) return formatDuration(ms);
  return [minutes > 0 && `${minutes} min`, (seconds > 0 || minutes === 0) && `${seconds} s`].filter(Boolean).join(' ');
}

export interface ChartProps {
  label: string;
  height: number;
  /** The moment that the axis counts from. `data[0]` holds milliseconds since then. */
  origin: number;
  data: UPlot.AlignedData;
  /** Read once. Hooks that need fresh values take them from a ref. */
  options: Omit<UPlot.Options, 'width' | 'height'>;
  onPick?(): void;
}

export function Chart(props: ChartProps) {
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<UPlot>();
  const latest = useRef(props);
  latest.current = props;

  useLayoutEffect(() => {
    const element = holder.current as HTMLDivElement;
    const { options, data, height } = latest.current;
    const zoom = (chart: UPlot) => {
      const { left, width } = chart.select;
      const at = (x: number) => Math.round(latest.current.origin + chart.posToVal(x, 'x'));
      if (width > 4) go(hrefWith({ from: at(left), to: at(left + width) }));
      chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    };
    const time: UPlot.Axis = {
      ...axisStyle(),
      incrs: STEPS,
      space: 90,
      size: 30,
      values: (_chart, ticks, _axis, _space, step) => ticks.map((ms) => tickText(ms, step)),
    };
    const chart = new UPlot(
      {
        ...options,
        width: element.clientWidth,
        height,
        padding: [10, 24, 0, 0],
        scales: { ...options.scales, x: { time: false } },
        axes: [time, ...(options.axes ?? [])],
        cursor: { y: false, points: { show: false }, drag: { setScale: false, dist: 4 } },
        hooks: { ...options.hooks, setSelect: [zoom] },
      },
      data,
      element,
    );
    plot.current = chart;
    chart.over.addEventListener('click', () => latest.current.onPick?.());
    const resizes = new ResizeObserver(() =>
      chart.setSize({ width: element.clientWidth, height: latest.current.height }),
    );
    resizes.observe(element);
    const repaint = () => chart.redraw(false, true);
    const themes = new MutationObserver(repaint);
    themes.observe(document.documentElement, { attributeFilter: ['data-theme'] });
    const system = matchMedia('(prefers-color-scheme: dark)');
    system.addEventListener('change', repaint);
    return () => {
      resizes.disconnect();
      themes.disconnect();
      system.removeEventListener('change', repaint);
      chart.destroy();
    };
  }, []);

  useLayoutEffect(() => {
    plot.current?.setSize({ width: holder.current?.clientWidth ?? 0, height: props.height });
    plot.current?.setData(props.data);
  }, [props.data, props.height]);

  return <div class="chart" ref={holder} role="img" aria-label={props.label} />;
}
