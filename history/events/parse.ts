/**
 * `JSON.parse` for a line of a log, with shortcuts for the events of tasks, which are nearly all of a large log. Each
 * looks for unescaped quotes, so none can be misled by the content of a string. A line that fits none is parsed whole.
 */
import { executorMetrics, ReadFigures, taskMetrics } from './metrics.ts';

const TASK_START = '{"Event":"SparkListenerTaskStart"';
const TASK_END = '{"Event":"SparkListenerTaskEnd"';

const FIRST_REPEATED = /\{"ID":\d+,"Name":"internal\.metrics\./;
const REPEATED =
  /\{"ID":\d+,"Name":"internal\.metrics\.[^[\]{}]*\}(?:,\{"ID":\d+,"Name":"internal\.metrics\.[^[\]{}]*\})*/;

/** Spark lists a task's metrics a second time among its accumulables. This finds that part, which need not be parsed. */
function repeatedMetrics(line: string): { from: number; to: number } {
  const from = line.search(FIRST_REPEATED);
  if (from < 0) return { from: 0, to: 0 };
  // Usually they run to the end of the list: no accumulator of the user's or of SQL's follows.
  const to = line.indexOf(']', from);
  const rest = line.slice(from, to);
  if (line.startsWith(']},"Task ', to) && !rest.includes('false') && !rest.includes('Metadata')) return { from, to };
  const found = REPEATED.exec(line);
  return { from: found?.index ?? 0, to: found ? found.index + found[0].length : 0 };
}

const [WHOLE, FLAG, NAME] = ['(0|[1-9]\\d{0,14})', '(true|false)', '"([\\w.:-]*)"'];

/** The usual beginning of a task's start or its successful end, as far as the list of its accumulables. */
const USUAL_HEAD = new RegExp(
  [
    `^\\{"Event":"SparkListenerTask(?:Start|End)","Stage ID":${WHOLE},"Stage Attempt ID":${WHOLE}`,
    `("Task Type":"\\w+","Task End Reason":\\{"Reason":"Success"\\},)?"Task Info":\\{"Task ID":${WHOLE}`,
    `"Index":${WHOLE},"Attempt":${WHOLE},"Partition ID":${WHOLE},"Launch Time":${WHOLE}`,
    `"Executor ID":"(\\w{1,12})","Host":${NAME},"Locality":${NAME},"Speculative":${FLAG}`,
    `"Getting Result Time":${WHOLE},"Finish Time":${WHOLE},"Failed":${FLAG},"Killed":${FLAG},"Accumulables":\\[`,
  ].join(','),
);

/** `text` is a task's event without its metrics, and without the brace that would close it. */
function parseHead(text: string): Record<string, unknown> {
  const found = USUAL_HEAD.exec(text);
  if (!found || !text.endsWith(']}')) return JSON.parse(`${text}}`);
  const accumulables = text.slice(found[0].length - 1, -1);
  return {
    Event: text.startsWith(TASK_END) ? 'SparkListenerTaskEnd' : 'SparkListenerTaskStart',
    'Stage ID': Number(found[1]),
    'Stage Attempt ID': Number(found[2]),
    'Task End Reason': found[3] === undefined ? undefined : { Reason: 'Success' },
    'Task Info': {
      'Task ID': Number(found[4]),
      Index: Number(found[5]),
      Attempt: Number(found[6]),
      'Partition ID': Number(found[7]),
      'Launch Time': Number(found[8]),
      'Executor ID': found[9],
      Host: found[10],
      Locality: found[11],
      Speculative: found[12] === 'true',
      'Getting Result Time': Number(found[13]),
      'Finish Time': Number(found[14]),
      Failed: found[15] === 'true',
      Killed: found[16] === 'true',
      Accumulables: accumulables === '[]' || accumulables === '[0]' ? [] : JSON.parse(accumulables),
    },
  };
}

/**
 * The end of a task closes with the metrics themselves, in text that is the same for every task but for its numbers. Once that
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
  const { from: cutFrom, to: cutTo } = repeatedMetrics(line);
  const found = line.slice(cutTo).search(METRICS_START);
  if (found < 0) return undefined;
  const start = cutTo + found;
  const layout = layoutAt(line, start);
  if (!layout) return undefined;
  const event = parseHead(`${line.slice(0, cutFrom)}${cutTo > 0 ? '0' : ''}${line.slice(cutTo, start)}`);
  const numbers = numbersAt(line, start, layout);
  event['Task Executor Metrics'] = new ReadFigures(layout.peaks.map((which) => numbers[which]));
  event['Task Metrics'] = new ReadFigures(layout.metrics.map((which) => numbers[which]));
  return event;
}

/** Throws if the line is not JSON. */
export function parseEvent(line: string): unknown {
  try {
    if (line.startsWith(TASK_START) && line.endsWith('}')) return parseHead(line.slice(0, -1));
    const event = line.startsWith(TASK_END) && parseTaskEnd(line);
    if (event) return event;
  } catch {
    // It is not laid out as Spark's are, and may be sound all the same.
  }
  return JSON.parse(line);
}
