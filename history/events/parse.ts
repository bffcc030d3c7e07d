/**
 * `JSON.parse` for a line of a log, with two shortcuts for the end of a task, which is nine tenths of a large log.
 * Both look for unescaped quotes, so neither can be misled by the content of a string.
 */
import { executorMetrics, ReadFigures, taskMetrics } from './metrics.ts';

const TASK_END = '{"Event":"SparkListenerTaskEnd"';

/** Spark lists a task's metrics a second time among its accumulables. Those are cut out unparsed. */
const REPEATED_METRICS =
  /\{"ID":\d+,"Name":"internal\.metrics\.[^[\]{}]*\}(?:,\{"ID":\d+,"Name":"internal\.metrics\.[^[\]{}]*\})*/;

/**
 * The event ends with the metrics themselves, in text that is the same for every task but for its numbers. Once that
 * text has been seen, the numbers are read from their places.
 */
interface Layout {
  pattern: RegExp;
  /** The length of the text before each number. */
  gaps: number[];
  /** For each figure, which number it is, counted from 1. A figure that the text lacks has 0. */
  peaks: number[];
  metrics: number[];
}

const METRICS_START = /,"Task (?:Executor )?Metrics":\{/;
const NUMBER = /(?<=":)\d+/;
const MAX_LAYOUTS = 32;
const layouts: Layout[] = [];

function learn(tail: string): Layout | undefined {
  // Strings, lists and other kinds of number would make each task's text its own.
  if (layouts.length >= MAX_LAYOUTS || !/^(?:,?"[\w ]+":(?:\d{1,15}|\{|\[\])\}*)+$/.test(tail)) return undefined;
  const texts = tail.split(NUMBER);
  const numbered = JSON.parse(`{${texts.reduce((text, next, at) => text + at + next).slice(1)}`);
  if (Object.keys(numbered).some((name) => !/^Task (Executor )?Metrics$/.test(name))) return undefined;
  const literals = texts.map((text) => text.replace(/[[\]{}]/g, '\\$&'));
  const layout = {
    pattern: new RegExp(`${literals.join('\\d{1,15}')}$`, 'y'),
    gaps: texts.slice(0, -1).map((text) => text.length),
    peaks: executorMetrics.parse(numbered['Task Executor Metrics']),
    metrics: taskMetrics.parse(numbered['Task Metrics']),
  };
  layouts.unshift(layout);
  return layout;
}

function layoutAt(line: string, start: number): Layout | undefined {
  for (const layout of layouts) {
    layout.pattern.lastIndex = start;
    if (layout.pattern.test(line)) return layout;
  }
  return learn(line.slice(start));
}

function numbersAt(line: string, start: number, { gaps }: Layout): number[] {
  const numbers = [0];
  let at = start;
  for (const gap of gaps) {
    let value = 0;
    for (at += gap; ; at++) {
      const digit = line.charCodeAt(at) - 48;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    numbers.push(value);
  }
  return numbers;
}

function parseTaskEnd(line: string): object | undefined {
  const repeated = REPEATED_METRICS.exec(line);
  const [cutFrom, cutTo] = repeated ? [repeated.index, repeated.index + repeated[0].length] : [0, 0];
  const found = line.slice(cutTo).search(METRICS_START);
  if (found < 0) return undefined;
  const start = cutTo + found;
  const layout = layoutAt(line, start);
  if (!layout) return undefined;
  const event = JSON.parse(`${line.slice(0, cutFrom)}${repeated ? '0' : ''}${line.slice(cutTo, start)}}`);
  const numbers = numbersAt(line, start, layout);
  event['Task Executor Metrics'] = new ReadFigures(layout.peaks.map((which) => numbers[which]));
  event['Task Metrics'] = new ReadFigures(layout.metrics.map((which) => numbers[which]));
  return event;
}

/** Throws if the line is not JSON. */
export function parseEvent(line: string): unknown {
  try {
    const event = line.startsWith(TASK_END) && parseTaskEnd(line);
    if (event) return event;
  } catch {
    // It is not laid out as Spark's are, and may be sound all the same.
  }
  return JSON.parse(line);
}
