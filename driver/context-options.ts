import { basename } from 'node:path';
import { SpindleError } from '../protocol/errors.ts';
import { misspellings, Settings } from '../protocol/settings/settings.ts';
import { nearest } from '../protocol/spelling.ts';
import { type SettingValue, SparkConf } from './conf.ts';
import { say } from './events/terminal.ts';
import { launchedWith } from './process/launch.ts';

/** Settings can be given in `conf`, or directly under their dotted names. */
export interface SparkContextOptions {
  appName?: string;
  master?: string;
  conf?: SparkConf | Readonly<Record<string, SettingValue>>;
  [setting: `${string}.${string}`]: SettingValue;
}

function confOf(options: SparkContextOptions): SparkConf {
  const { appName, master, conf = {}, ...dotted } = options;
  const stray = Object.keys(dotted).find((name) => !name.includes('.'));
  if (stray !== undefined) {
    const meant = nearest(stray, ['appName', 'master', 'conf'], 3);
    throw new SpindleError(
      'BAD_ARGUMENT',
      `SparkContext has no option "${stray}". ${meant ? `Did you mean "${meant}"?` : 'It takes appName, master, conf and dotted settings.'}`,
    );
  }
  const merged = new SparkConf()
    .setAll(conf instanceof SparkConf ? conf.getAll() : conf)
    .setAll(dotted as Record<string, SettingValue>);
  if (appName !== undefined) merged.setAppName(appName);
  return master === undefined ? merged : merged.setMaster(master);
}

/** The settings of a new context. It warns of misspelt names, except those that `submit` has warned of. */
export function settingsOf(given: SparkConf | SparkContextOptions): Settings {
  const properties = Object.fromEntries((given instanceof SparkConf ? given : confOf(given)).getAll());
  const submitted = launchedWith()?.properties ?? {};
  for (const warning of misspellings(Object.keys(properties).filter((name) => !(name in submitted))))
    say(`Warning: ${warning}`);
  return new Settings({ 'spark.app.name': basename(process.argv[1] ?? 'Spindle') }, properties);
}
