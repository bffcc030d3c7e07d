/** Reading logs: every codec, every place at which one can be cut, and damage. */
import { appendFileSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decompress, init } from '@bokuweb/zstd-wasm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ReadFigures } from '../../history/events/metrics.ts';
import { parseEvent } from '../../history/events/parse.ts';
import { taskEvents } from '../../history/events/work.ts';
import { findLog } from '../../history/logs/layout.ts';
import { Replay } from '../../history/replay.ts';
import { pageByKey, quantilesOf } from '../../history/statistics.ts';
import { localFileSystem as fs } from '../../storage/local.ts';
import { Story, tasks } from '../support/event-log.ts';
import { FIXTURES } from '../support/history.ts';

function logFile(name, content) {
  const path = join(mkdtempSync(join(tmpdir(), 'log-')), name);
  writeFileSync(path, content);
  return path;
}

async function replayed(path, replay = new Replay()) {
  await replay.catchUp(fs, await findLog(fs, path));
  return replay;
}

const contentOf = ({ app }) => [app.outline, app.jobs.all, app.stages.all, app.queries.all, app.tasks.blocks.all];
const sample = (codec) => readFileSync(join(FIXTURES, `spark/local-1.${codec}`));
const story = new Story({ name: 'naïve ☃' }).job(tasks(3)).job(tasks(2)).end();

describe.each(['zstd', 'lz4', 'snappy', 'lzf'])('a log that Spark compressed with %s', (codec) => {
  test('is read whole', async () => {
    const { app, problems } = await replayed(logFile(`local-1.${codec}`, sample(codec)));
    expect(problems).toEqual([]);
    expect(app.jobs.values().map(({ succeeded, skippedTasks }) => [succeeded, skippedTasks])).toEqual([
      [7, 0],
      [3, 4],
      [4, 0],
      [1, 4],
    ]);
    expect(app.outline.attempt.end).toBeDefined();
  });

  test('says where it stopped if it is cut or damaged, and keeps what came before', async () => {
    const bytes = sample(codec);
    const at = Math.floor(bytes.length * 0.8);
    for (const damaged of [
      bytes.subarray(0, at),
      Buffer.concat([bytes.subarray(0, at), Buffer.alloc(bytes.length, 0xfe)]),
    ]) {
      const { app, problems } = await replayed(logFile(`local-1.${codec}`, damaged));
      expect(problems.at(-1)).toMatch(new RegExp(`^Reading stopped after line \\d+ of local-1.${codec}: `));
      expect(app.jobs.get(0).status).toBe('SUCCEEDED');
    }
  });

  test('never throws, whichever byte is wrong', async () => {
    const flips = fc.sample(fc.tuple(fc.nat(sample(codec).length - 1), fc.integer({ min: 1, max: 255 })), {
      numRuns: 15,
      seed: 1,
    });
    for (const [at, bits] of flips) {
      const bytes = sample(codec);
      bytes[at] ^= bits;
      await expect(replayed(logFile(`local-1.${codec}`, bytes))).resolves.toBeDefined();
    }
  });
});

test.each([
  ['', Buffer.from(story.text)],
  ...['zstd', 'lz4', 'snappy', 'lzf'].map((codec) => [`.${codec}`, sample(codec)]),
])(
  'a log%s that is followed as it grows, by any steps, gives what reading it at once gives',
  async (extension, bytes) => {
    const whole = await replayed(logFile(`log${extension}`, bytes));
    const cuts = fc.uniqueArray(fc.nat(bytes.length - 1), { minLength: 5, maxLength: 25 });
    await fc.assert(
      fc.asyncProperty(cuts, async (places) => {
        const [path, replay] = [logFile(`log${extension}.inprogress`, ''), new Replay()];
        let written = 0;
        for (const place of [...places.sort((a, b) => a - b), bytes.length]) {
          appendFileSync(path, bytes.subarray(written, (written = place)));
          expect((await replayed(path, replay)).problems).toEqual([]);
        }
        expect(contentOf(replay)).toEqual(contentOf(whole));
        expect(replay.cursor.line).toBe(whole.cursor.line);
      }),
      { numRuns: 5 },
    );
  },
);

test('a last line that lacks only its line end counts, and counts once', async () => {
  const lines = story.text.split('\n');
  const upToATask = lines.slice(0, lines.findIndex((line) => line.includes('TaskEnd')) + 1).join('\n');
  const path = logFile('log.inprogress', upToATask);
  const replay = await replayed(path);
  expect(replay.app.jobs.get(0).succeeded).toBe(1);
  appendFileSync(path, story.text.slice(upToATask.length));
  expect((await replayed(path, replay)).app.jobs.get(0).succeeded).toBe(3);
  expect(replay.cursor.line).toBe(story.events.length);
});

test('unknown events are skipped in silence, and bad lines with a word on the first', async () => {
  const lines = story.text.split('\n');
  lines.splice(
    3,
    0,
    '{"Event":"com.example.Custom"}',
    '{"Event":"SparkListenerJobStart","Job ID":"7"}',
    '\0\0\0',
    'null',
    '{"Event":"constructor"}',
  );
  const { app, problems } = await replayed(logFile('log', lines.join('\n')));
  expect(problems).toEqual([
    expect.stringMatching(/^Line 5 of log was skipped: its SparkListenerJobStart has a bad "Job ID"/),
    '3 lines were skipped in all.',
  ]);
  expect(app.jobs.all).toEqual(story.reading.app.jobs.all);
});

test('a finished log that ends in the middle of a line says so', async () => {
  const { problems } = await replayed(logFile('log', story.text.slice(0, -9)));
  expect(problems).toEqual([
    `Reading stopped after line ${story.events.length - 1} of log: the file ends in the middle of a line.`,
  ]);
});

test("the shortcuts for a task's events give what parsing all of it gives, however the line is altered", async () => {
  await init();
  const lines = Buffer.from(decompress(sample('zstd')))
    .toString()
    .split('\n')
    .filter((line) => line.includes('SparkListenerTask'));
  const read = (parse, line) => {
    try {
      return taskEvents[line.includes('TaskEnd') ? 'TaskEnd' : 'TaskStart'].parse(parse(line));
    } catch {
      return 'refused';
    }
  };
  const insertion = fc.constantFrom(
    '',
    '7',
    '-1',
    '.5',
    '9999999999999999',
    '"',
    '}',
    ',"New":3',
    ',"Task Metrics":{"Result Size":1}',
  );
  fc.assert(
    fc.property(fc.constantFrom(...lines), fc.nat(), insertion, (line, choice, text) => {
      const places = [...line.matchAll(/(?<=[1-9])[,}]/g)]
        .map(({ index }) => index)
        .filter((at) => at < line.indexOf('"Accumulables"') || at > line.indexOf('"Task Executor'));
      const at = places[choice % places.length];
      const altered = line.slice(0, at) + text + line.slice(at);
      expect(read(parseEvent, altered)).toEqual(read(JSON.parse, altered));
    }),
    { numRuns: 500 },
  );
  expect(parseEvent(lines.at(-1))['Task Metrics']).toBeInstanceOf(ReadFigures);
});

test('pages and quantiles agree with sorting', () => {
  const keys = fc.array(fc.integer({ min: -3, max: 12 }), { minLength: 1, maxLength: 900, size: 'max' });
  fc.assert(
    fc.property(keys, fc.nat(900), fc.nat(60), fc.boolean(), (values, offset, length, descending) => {
      const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
      const page = (descending ? order.toReversed() : order).slice(offset, offset + length);
      expect(pageByKey(Float64Array.from(values), offset, length, descending)).toEqual(page);
      const fractions = [0, 0.25, 0.26, 0.5, 0.99, 1];
      expect(quantilesOf(Float64Array.from(values), fractions)).toEqual(
        fractions.map((each) => values[order[Math.min(Math.floor(each * values.length), values.length - 1)]]),
      );
    }),
  );
});
