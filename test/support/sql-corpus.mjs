/** Runs Spark's own SQL tests through `spindle sql`, and sorts each into a match, a refusal or a wrong answer. */
import { spawnSync } from 'node:child_process';
import {
  closeSync,
  existsSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CORPUS = join(process.env.SPINDLE_CORPUS ?? join(ROOT, '../shared/corpus'), 'sql');
export const hasCorpus = existsSync(CORPUS);

/** Several partitions for every table and exchange, and no broadcast joins. */
export const SPREAD = {
  'spark.sql.leafNodeDefaultParallelism': 3,
  'spark.sql.shuffle.partitions': 3,
  'spark.sql.autoBroadcastJoinThreshold': -1,
  'spark.sql.adaptive.coalescePartitions.enabled': false,
};

const TEST_DATA = 'CREATE OR REPLACE TEMP VIEW testdata AS SELECT int(id) key, string(id) value FROM range(1, 101)';
const REFUSAL = /^\[[A-Z][A-Z\d_.]{4,}\] /m;

/** Whether the statement's outermost query has an ORDER BY. */
function isOrdered(sql) {
  let outermost = sql.replace(/'[^']*'|--.*/g, '');
  if (/^\s*\(.*\)\s*$/s.test(outermost) && !/\)\s*(union|except|intersect)/i.test(outermost))
    outermost = outermost.trim().slice(1, -1);
  while (/\([^()]*\)/.test(outermost)) outermost = outermost.replace(/\([^()]*\)/g, '');
  return /\border\s+by\b/i.test(outermost);
}

/** The cases in a file of Spark's golden form. They share their views and settings. */
export const casesIn = (file) =>
  readFileSync(file, 'utf8')
    .split('-- !query\n')
    .slice(1)
    .map((block) => {
      const [sql, schema, output] = block.split(/\n-- !query (?:schema|output)\n/);
      const fails = /^(org\.apache|java\.)\S+(Exception|Error)/.test(output);
      return {
        name: basename(file),
        sql,
        schema,
        ordered: isOrdered(sql),
        expected: fails ? undefined : output.trimEnd().split('\n'),
      };
    });

export function queryGroups(pattern = /./) {
  const folder = join(CORPUS, 'queries');
  return readdirSync(folder).flatMap((name) => (pattern.test(name) ? [casesIn(join(folder, name))] : []));
}

export function functionGroups(pattern = /./) {
  const examples = readFileSync(join(CORPUS, 'functions.jsonl'), 'utf8').trim().split('\n').map(JSON.parse);
  const cases = examples.map(({ group, query, result }) => ({
    name: group,
    sql: query,
    expected: result,
    trims: true,
  }));
  return [cases.filter(({ name }) => pattern.test(name))];
}

function verdict({ expected, ordered, trims }, output) {
  if (REFUSAL.test(output)) return expected ? 'refused' : 'matched';
  const tidy = (lines) => {
    const rows = lines.map((line) => (trims ? line.trim() : line.trimEnd())).filter((line) => line !== '');
    return JSON.stringify(ordered ? rows : rows.sort());
  };
  return expected && tidy(expected.join('\n').split('\n')) === tidy(output.split('\n')) ? 'matched' : 'wrong';
}

/** Gives each case with its `output` and `verdict`. */
export function runCorpus(groups, settings = {}) {
  const cases = groups.flat();
  const script = groups.flatMap((group) => {
    const made = group.flatMap(({ sql }) => {
      const [, kind, name] = /^\s*create\s+(?:or replace\s+)?(?:temp\w*\s+)?(view|table)\s+(\w+)/i.exec(sql) ?? [];
      return kind ? `DROP ${kind} IF EXISTS ${name}` : [];
    });
    const statements = group.flatMap((each) => [`SET case=${cases.indexOf(each)}`, each.sql]);
    return [TEST_DATA, ...statements, 'SET case=none', ...made, 'RESET'];
  });
  const folder = mkdtempSync(join(tmpdir(), 'sql-corpus-'));
  try {
    writeFileSync(join(folder, 'script.sql'), script.join('\n;\n'));
    const all = {
      'spark.sql.session.timeZone': 'America/Los_Angeles',
      'spark.ui.enabled': false,
      'spark.eventLog.enabled': false,
      ...settings,
    };
    const flags = Object.entries(all).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
    // One file for both streams, so that an error stands where its rows would.
    const log = openSync(join(folder, 'output'), 'a');
    const { status, signal } = spawnSync(
      process.execPath,
      [join(ROOT, 'dist/spindle.js'), 'sql', '--master', 'local[2]', ...flags, '--ignore-errors', '-f', 'script.sql'],
      {
        cwd: folder,
        env: { ...process.env, SPINDLE_HOME: folder },
        stdio: ['ignore', log, log],
      },
    );
    closeSync(log);
    const parts = readFileSync(join(folder, 'output'), 'utf8')
      .replace(/^Warning: .*\n/gm, '')
      .split(/^case\t(\w+)\n/m);
    const outputs = new Map(parts.flatMap((part, i) => (i % 2 ? [[part, parts[i + 1]]] : [])));
    return cases.map((each, i) => {
      const output = outputs.get(String(i)) ?? `The run ended early, with ${signal ?? status}: ${parts.at(-1)}`;
      return { ...each, output, verdict: verdict(each, output) };
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
