/** The RDD engine beside Spark's. BENCH_ENGINES=spindle,jvm runs only those, and BENCH_ROUNDS changes the 3 rounds. */
import { sortRecords, zipfText } from '../support/data.mjs';
import { ENGINES, runsIn } from '../support/engines.mjs';
import { interleaved, median, timed } from '../support/measure.mjs';
import { inWorkspace } from '../support/workspace.mjs';

const { BENCH_ENGINES, BENCH_ROUNDS = 3 } = process.env;
const ALL = Object.keys(ENGINES);

/** Each workload's input at a fraction of its full size, and the engines that run it. */
const WORKLOADS = {
  'word-count': [(scale) => zipfText(1000 * scale), ALL],
  'reduce-by-key': [(scale) => 1e7 * scale, ALL],
  'group-by-key': [(scale) => 5e6 * scale, ALL],
  sort: [(scale) => sortRecords(1e7 * scale), ALL],
  join: [(scale) => 1e7 * scale, ALL],
  pagerank: [(scale) => 2e5 * scale, ALL],
  kmeans: [(scale) => 1e6 * scale, ALL],
  'empty-tasks': [(scale) => 20_000 * scale, ['spindle', 'yarn', 'jvm']],
  'round-trips': [(scale) => 500 * scale, ['spindle', 'yarn', 'jvm']],
  'wide-shuffle': [(scale) => 1000 * scale, ['spindle', 'yarn', 'jvm']],
};

const close = (a, b) =>
  a.length === b.length && a.every((value, i) => Math.abs(value - b[i]) <= 1e-9 * Math.abs(value));

/** One process: a cold run, then the warm one. The command's time is the process's with only one of them in it. */
async function measure(workspace, engine, name, inputAt) {
  // Python has no JIT to warm, and a plain program's few loops are soon hot, so a small first run does for those.
  const warmsQuickly = engine === 'pyspark' || engine === 'plain';
  const inputs = [inputAt(warmsQuickly ? 0.05 : 1), inputAt(1)].map(String);
  const { result: output, seconds } = await timed(await ENGINES[engine](workspace, [name, ...inputs]));
  const [first, warm] = runsIn(output.stdout);
  const command = seconds - (warmsQuickly ? first : warm).seconds;
  console.error(`  ${engine}: ${warm.seconds.toFixed(2)} s warm, ${command.toFixed(2)} s for the command`);
  return { result: warm.result, warm: warm.seconds, command };
}

const compare = (name, inputAt, all) =>
  inWorkspace(async (workspace) => {
    const engines = all.filter((engine) => !BENCH_ENGINES || BENCH_ENGINES.split(',').includes(engine));
    if (engines.includes('yarn')) await workspace.startCluster('--nodes', '2');
    const contenders = engines.map((engine) => [engine, () => measure(workspace, engine, name, inputAt)]);
    const runs = await interleaved(Object.fromEntries(contenders), Number(BENCH_ROUNDS));
    const results = Object.values(runs).flatMap((each) => each.map(({ result }) => result));
    if (!results.every((result) => close(result, results[0])))
      throw new Error(`${name} gave different results: ${JSON.stringify(runs)}`);
    const typical = (engine, figure) => median(runs[engine].map((run) => run[figure]));
    return engines.map((engine) => ({
      engine,
      warmSeconds: typical(engine, 'warm'),
      commandSeconds: typical(engine, 'command'),
      timesSpindles: typical(engine, 'warm') / typical(engines[0], 'warm'),
    }));
  });

export const benchmarks = Object.fromEntries(
  Object.entries(WORKLOADS).map(([name, [inputAt, engines]]) => [name, () => compare(name, inputAt, engines)]),
);
