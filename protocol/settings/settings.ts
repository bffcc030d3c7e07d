import { SpindleError } from '../errors.ts';
import { nearest } from '../spelling.ts';
import { applicationSettings, openPrefixes } from './application.ts';
import { clusterSettings } from './cluster.ts';
import type { Setting } from './define.ts';
import { hadoopSettings } from './hadoop.ts';
import { historySettings } from './history.ts';
import { sqlSettings } from './sql.ts';

/** Every setting, by the section of the reference page that lists it. */
export const sections = {
  Applications: applicationSettings,
  'ResourceManager and NodeManagers': clusterSettings,
  'History server': historySettings,
  Hadoop: hadoopSettings,
  SQL: sqlSettings,
};

const table = { ...applicationSettings, ...clusterSettings, ...historySettings, ...hadoopSettings, ...sqlSettings };

export type SettingName = keyof typeof table;
type ValueOf<Name extends SettingName> = NonNullable<(typeof table)[Name]['value']>[0];

/** Settings as users write them. This is the form that travels between processes. */
export type Properties = Record<string, string>;

const isKnown = (name: string): name is SettingName => Object.hasOwn(table, name);

/** Parses one value. `label` is what the user called it, where that was a flag. */
export function parseSetting(name: SettingName, value: string, label: string = name): unknown {
  const setting: Setting<unknown> = table[name];
  const parsed = setting.parse(value);
  if (parsed === undefined) {
    throw new SpindleError('BAD_SETTING', `${label} is "${value}", but must be ${setting.expects}.`);
  }
  return parsed;
}

/** A typed, checked view of properties. */
export class Settings {
  readonly properties: Readonly<Properties>;

  /** Later layers win. Throws for a known setting with a malformed value. */
  constructor(...layers: Readonly<Properties>[]) {
    this.properties = Object.assign({}, ...layers);
    for (const [name, value] of Object.entries(this.properties)) if (isKnown(name)) parseSetting(name, value);
  }

  get<Name extends SettingName>(name: Name): ValueOf<Name> {
    const value = this.properties[name] ?? table[name].fallback;
    return (value === undefined ? undefined : parseSetting(name, value)) as ValueOf<Name>;
  }

  has(name: SettingName): boolean {
    return name in this.properties;
  }

  /** The properties under `prefix`, by the rest of their name. */
  withPrefix(prefix: keyof typeof openPrefixes): Properties {
    const matching = Object.entries(this.properties).filter(([name]) => name.startsWith(prefix));
    return Object.fromEntries(matching.map(([name, value]) => [name.slice(prefix.length), value]));
  }
}

/** A warning for each name that looks like a misspelling of ours. Other names are the application's own. */
export function misspellings(names: Iterable<string>): string[] {
  const warnings: string[] = [];
  for (const name of names) {
    if (isKnown(name) || Object.keys(openPrefixes).some((prefix) => name.startsWith(prefix))) continue;
    const meant = nearest(name, Object.keys(table), 3);
    if (meant) warnings.push(`Unknown setting "${name}". Did you mean "${meant}"?`);
    else if (/^(spindle|yarn)\./.test(name)) warnings.push(`Unknown setting "${name}" has no effect.`);
  }
  return warnings;
}
