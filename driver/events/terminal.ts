/** What Spindle says to the user. All of it goes to stderr, above the progress bar if there is one. */

const CLEAR_LINE = '\r\x1b[K';
let bar = '';

export function say(message: string): void {
  process.stderr.write(`${bar && CLEAR_LINE}${message}\n${bar}`);
}

export interface StageProgress {
  id: number;
  done: number;
  running: number;
  total: number;
}

const MAX_BARS = 3;

/** Spark's console progress: `[Stage 0:=====>      (3 + 2) / 10]`. */
export function renderProgress(stages: readonly StageProgress[], columns: number): string {
  const shown = stages.slice(0, MAX_BARS);
  const width = Math.floor((Math.min(columns, 100) - 1) / shown.length);
  const bars = shown.map(({ id, done, running, total }) => {
    const [head, tail] = [`[Stage ${id}:`, `(${done} + ${running}) / ${total}]`];
    const room = Math.max(0, width - head.length - tail.length);
    const filled = Math.floor((room * done) / total);
    return head + `${'='.repeat(filled)}>`.padEnd(room).slice(0, room) + tail;
  });
  return bars.join('').slice(0, columns - 1);
}

/** Draws the bar, or with no stages removes it. */
export function showProgress(stages: readonly StageProgress[]): void {
  const next = renderProgress(stages, process.stderr.columns || 80);
  if (next !== bar) process.stderr.write(CLEAR_LINE + next);
  bar = next;
}

/** Writes someone else's output. The bar is taken away, and comes back with its next change. */
export function writeAboveProgress(stream: NodeJS.WriteStream, chunk: string | Uint8Array): Promise<unknown> {
  showProgress([]);
  return new Promise((resolve) => stream.write(chunk, resolve));
}
