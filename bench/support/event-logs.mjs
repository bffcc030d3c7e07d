/** Large event logs, made by repeating the events of a real run of Spark with other numbers in them. */
import { closeSync, mkdirSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { compress, decompress, init } from '@bokuweb/zstd-wasm';
import { ROOT } from '../../scripts/source-files.mjs';

await init();
const sample = Buffer.from(decompress(readFileSync(join(ROOT, 'test/fixtures/history/spark/local-1.zstd'))))
  .toString()
  .trim()
  .split('\n');
const first = (name) => JSON.parse(sample.find((line) => line.startsWith(`{"Event":"SparkListener${name}"`)));

const [EXECUTORS, CORES] = [50, 4];

function* events(id, stageSizes) {
  let seed = 1;
  const random = (below) => (seed = (seed * 48271) % 2147483647) % below;
  const start = { ...first('ApplicationStart'), 'App ID': id };
  let [now, task] = [start.Timestamp, 0];
  yield* [first('LogStart'), first('EnvironmentUpdate'), start];
  for (let executor = 0; executor < EXECUTORS; executor++) {
    const info = { Host: `node-${executor}`, 'Total Cores': CORES, 'Log Urls': {} };
    yield { ...first('ExecutorAdded'), Timestamp: now, 'Executor ID': String(executor), 'Executor Info': info };
  }
  const [began, ended] = [first('TaskStart'), first('TaskEnd')];
  for (const [stage, size] of stageSizes.entries()) {
    const info = {
      ...first('StageSubmitted')['Stage Info'],
      'Stage ID': stage,
      'Number of Tasks': size,
      'Submission Time': now,
    };
    yield {
      ...first('JobStart'),
      'Job ID': stage,
      'Submission Time': now,
      'Stage Infos': [info],
      'Stage IDs': [stage],
    };
    yield { ...first('StageSubmitted'), 'Stage Info': info };
    for (let index = 0; index < size; index++, task++, now += 5) {
      const [executor, time, metrics] = [task % EXECUTORS, 500 + random(500), ended['Task Metrics']];
      for (const event of [began, ended]) {
        event['Stage ID'] = stage;
        Object.assign(event['Task Info'], { 'Task ID': task, Index: index, 'Partition ID': index, 'Launch Time': now });
        Object.assign(event['Task Info'], { 'Executor ID': String(executor), Host: `node-${executor}` });
      }
      ended['Task Info']['Finish Time'] = now + time;
      Object.assign(metrics, {
        'Executor Run Time': time - 5 - random(20),
        'Executor CPU Time': time * 9e5 + random(1e6),
        'JVM GC Time': random(40),
      });
      Object.assign(metrics['Input Metrics'], { 'Bytes Read': 6e7 + random(1e7), 'Records Read': 5e5 + random(1e5) });
      Object.assign(metrics['Shuffle Write Metrics'], {
        'Shuffle Bytes Written': 1e6 + random(1e6),
        'Shuffle Write Time': random(1e8),
      });
      for (const each of ended['Task Info'].Accumulables) each.Value += each.Update = random(1e6);
      yield* [began, ended];
    }
    now += 1000;
    yield { ...first('StageCompleted'), 'Stage Info': { ...info, 'Completion Time': now } };
    yield { ...first('JobEnd'), 'Job ID': stage, 'Completion Time': now };
  }
  yield { ...first('ApplicationEnd'), Timestamp: now };
}

const FRAME_CHARACTERS = 16e6;
const FRAMES_A_FILE = 8;

/** One plain file, as Spark 3 writes by default, or with `zstd` a rolling log of compressed files, as Spark 4 does. */
export async function writeLog(folder, id, stageSizes, { zstd = false } = {}) {
  const rolling = join(folder, `eventlog_v2_${id}`);
  mkdirSync(zstd ? rolling : folder, { recursive: true });
  if (zstd) {
    writeFileSync(join(rolling, `appstatus_${id}`), '');
  }
  let [text, frames] = ['', 0];
  const flush = () => {
    const number = 1 + Math.floor(frames++ / FRAMES_A_FILE);
    const file = openSync(zstd ? join(rolling, `events_${number}_${id}.zstd`) : join(folder, id), 'a');
    writeSync(file, zstd ? compress(Buffer.from(text), 1) : text);
    closeSync(file);
    text = '';
  };
  for (const event of events(id, stageSizes))
    if ((text += `${JSON.stringify(event)}\n`).length > FRAME_CHARACTERS) flush();
  flush();
}
