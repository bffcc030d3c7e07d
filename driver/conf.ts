import { existsSync } from 'node:fs';
import { SpindleError } from '../protocol/errors.ts';
import { Home } from '../protocol/home.ts';
import type { Properties } from '../protocol/settings/settings.ts';
import { parseProperties, readConfigFile } from '../storage/formats/properties.ts';
import { launchedWith } from './process/launch.ts';

/** What `--properties-file` holds, or else `conf/spark-defaults.conf`. */
export function defaultProperties(file?: string): Properties {
  const path = file ?? new Home().path('conf', 'spark-defaults.conf');
  return file === undefined && !existsSync(path) ? {} : parseProperties(readConfigFile(path));
}

export type SettingValue = string | number | boolean;

/** Settings for a SparkContext. It starts with `submit`'s flags and `spark-defaults.conf`; what you set wins. */
export class SparkConf {
  private readonly values: Map<string, string>;

  constructor(loadDefaults = true) {
    this.values = new Map(Object.entries(loadDefaults ? (launchedWith()?.properties ?? defaultProperties()) : {}));
  }

  set(name: string, value: SettingValue): this {
    if (value === undefined || value === null)
      throw new SpindleError('BAD_SETTING', `${name} is set to ${value}. Give it a value.`);
    this.values.set(name, String(value));
    return this;
  }

  setAll(settings: Iterable<readonly [string, SettingValue]> | Readonly<Record<string, SettingValue>>): this {
    for (const [name, value] of Symbol.iterator in settings ? settings : Object.entries(settings))
      this.set(name, value);
    return this;
  }

  setIfMissing(name: string, value: SettingValue): this {
    return this.contains(name) ? this : this.set(name, value);
  }

  setMaster(master: string): this {
    return this.set('spark.master', master);
  }

  setAppName(name: string): this {
    return this.set('spark.app.name', name);
  }

  setExecutorEnv(variable: string, value: string): this {
    return this.set(`spark.executorEnv.${variable}`, value);
  }

  remove(name: string): this {
    this.values.delete(name);
    return this;
  }

  contains(name: string): boolean {
    return this.values.has(name);
  }

  get(name: string): string | undefined;
  get(name: string, fallback: string): string;
  get(name: string, fallback?: string): string | undefined {
    return this.values.get(name) ?? fallback;
  }

  getAll(): [string, string][] {
    return [...this.values];
  }
}
