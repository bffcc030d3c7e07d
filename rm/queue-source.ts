/** Where the queues' configuration comes from: the file, and edits made over REST since it was last read. */
import { existsSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../protocol/errors.ts';
import { HttpError } from '../protocol/http/errors.ts';
import type { SchedulerEdits } from '../protocol/messages/yarn.ts';
import type { Properties } from '../protocol/settings/settings.ts';
import { DEFAULT_QUEUES, namesIn, PREFIX, parseQueueConfig, type QueueConfig } from './scheduler/queue-config.ts';
import type { Store } from './store/store.ts';

export async function readQueueFile(file: string): Promise<QueueConfig> {
  if (!existsSync(file)) return parseQueueConfig(DEFAULT_QUEUES);
  const { readHadoopXml, substitute } = await import('../storage/formats/hadoop-conf.ts');
  try {
    const written = readHadoopXml(file);
    const values = Object.entries(written).map(([name, value]) => [name, substitute(value, written)]);
    // A file that only sets limits for the whole cluster keeps the one default queue.
    return parseQueueConfig({
      ...(!(`${PREFIX}root.queues` in written) && DEFAULT_QUEUES),
      ...Object.fromEntries(values),
    });
  } catch (error) {
    throw new HttpError(400, error instanceof HttpError ? `${file}: ${error.message}` : messageOf(error));
  }
}

/** Edits outlast a restart, unless the file has been changed since. */
export async function queuesAtStart(file: string, store: Store): Promise<{ base: QueueConfig; config: QueueConfig }> {
  const base = await readQueueFile(file);
  const edits = store.queueEdits();
  if (edits && isDeepStrictEqual(edits.base, base.properties)) return { base, config: parseQueueConfig(edits.edited) };
  if (edits) store.saveQueueEdits(undefined);
  return { base, config: base };
}

/** The properties after a `PUT /scheduler-conf`. An entry with no value removes its key. */
export function edited(before: Properties, edits: SchedulerEdits): Properties {
  const properties = new Map(Object.entries(before));
  const set = (prefix: string, params: SchedulerEdits['global-updates']) => {
    for (const { key, value } of params.entry) {
      if (value) properties.set(prefix + key, value);
      else properties.delete(prefix + key);
    }
  };
  const placeOf = (path: string, mustExist: boolean) => {
    const [, parent, name] = /^(root(?:\..+)?)\.([^.]+)$/.exec(path) ?? [];
    if (!parent) throw new HttpError(400, `"${path}" is not the path of a queue, such as root.etl.`);
    const key = `${PREFIX}${parent}.queues`;
    const siblings = namesIn(properties.get(key));
    if (siblings.includes(name) !== mustExist)
      throw new HttpError(400, `Queue ${path} ${mustExist ? 'does not exist' : 'exists already'}.`);
    if (parent !== 'root') placeOf(parent, true);
    return { key, name, siblings };
  };

  for (const path of edits['remove-queue']) {
    const { key, name, siblings } = placeOf(path, true);
    properties.set(key, siblings.filter((each) => each !== name).join(','));
    for (const each of properties.keys()) if (each.startsWith(`${PREFIX}${path}.`)) properties.delete(each);
  }
  for (const { 'queue-name': path, params } of edits['add-queue']) {
    const { key, name, siblings } = placeOf(path, false);
    properties.set(key, [...siblings, name].join(','));
    set(`${PREFIX}${path}.`, params);
  }
  for (const { 'queue-name': path, params } of edits['update-queue']) {
    if (path !== 'root') placeOf(path, true);
    set(`${PREFIX}${path}.`, params);
  }
  set('', edits['global-updates']);
  return Object.fromEntries(properties);
}
