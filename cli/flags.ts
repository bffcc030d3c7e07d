/** Turns flags into settings. */
import { type Command, Option } from 'commander';
import { defaultProperties } from '../driver/conf.ts';
import { SpindleError } from '../protocol/errors.ts';
import {
  misspellings,
  type Properties,
  parseSetting,
  type SettingName,
  Settings,
} from '../protocol/settings/settings.ts';

/** A flag that is short for a setting. */
export type SettingFlag = [flag: string, setting: SettingName, description: string];

export const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;

/** Adds the flags, with `--conf` and `--properties-file`. Gives a function that reads them once they are parsed. */
export function settingFlags(command: Command, flags: readonly SettingFlag[] = []): () => Settings {
  const options = flags.map(([flag, setting, description]) => ({ setting, option: new Option(flag, description) }));
  for (const { option } of options) command.addOption(option);
  command
    .option('-c, --conf <key=value>', 'any setting; may be repeated', (pair: string, earlier: string[] = []) => [
      ...earlier,
      pair,
    ])
    .option('--properties-file <file>', 'a file of settings, in place of conf/spark-defaults.conf');

  return () => {
    const given = command.opts();
    const properties: Properties = {
      ...defaultProperties(given.propertiesFile),
      ...Object.fromEntries((given.conf ?? []).map(parsePair)),
    };
    for (const { setting, option } of options) {
      const value: string | undefined = given[option.attributeName()];
      if (value === undefined) continue;
      parseSetting(setting, value, option.long);
      properties[setting] = value;
    }
    // A daemon that `cluster start` runs is given settings that have been warned of already.
    if (!process.send)
      for (const warning of misspellings(Object.keys(properties))) console.error(`Warning: ${warning}`);
    return new Settings(properties);
  };
}

function parsePair(pair: string): [string, string] {
  const at = pair.indexOf('=');
  if (at < 1) throw new SpindleError('BAD_SETTING', `--conf is "${pair}", but must be like spark.executor.memory=2g.`);
  return [pair.slice(0, at).trim(), pair.slice(at + 1)];
}

/** A parser for a flag's whole number. */
export const wholeNumber =
  (flag: string, min: number, max: number) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new SpindleError('BAD_SETTING', `${flag} is "${text}", but must be a whole number from ${min} to ${max}.`);
  };

export const portNumber = (flag: string) => wholeNumber(flag, 0, 65535);

export const APPLICATION_FLAGS: SettingFlag[] = [
  ['--master <url>', 'spark.master', 'local, local[N], local[*], yarn or spark://HOST:PORT (default: local[*])'],
  ['--deploy-mode <mode>', 'spark.submit.deployMode', 'where the driver runs: client or cluster (default: client)'],
  ['--name <name>', 'spark.app.name', "the application's name"],
  ['--queue <queue>', 'spark.yarn.queue', 'the queue to submit to (default: default)'],
  ['--num-executors <n>', 'spark.executor.instances', 'executors to ask for (default: 2)'],
  ['--executor-cores <n>', 'spark.executor.cores', 'task threads in each executor (default: 1)'],
  ['--executor-memory <size>', 'spark.executor.memory', 'memory of each executor (default: 1g)'],
  ['--total-executor-cores <n>', 'spark.cores.max', 'cores over all executors, on a spark:// master'],
  ['--driver-memory <size>', 'spark.driver.memory', "the driver's memory (default: 1g on a cluster)"],
  ['--driver-cores <n>', 'spark.driver.cores', "the driver's cores in cluster mode (default: 1)"],
  ['--files <a,b>', 'spark.files', 'files for every executor; find them with SparkFiles.get(name)'],
  ['--archives <a,b>', 'spark.archives', 'archives to unpack for every executor'],
];

export const NODE_FLAGS: SettingFlag[] = [
  [
    '--node-cores <n>',
    'yarn.nodemanager.resource.cpu-vcores',
    "cores that a node hands out (default: the machine's, at least 8)",
  ],
  [
    '--node-memory <size>',
    'yarn.nodemanager.resource.memory-mb',
    "memory that a node hands out (default: the machine's, at least 8g)",
  ],
];
