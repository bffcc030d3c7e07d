import { EventEmitter } from 'node:events';
import { VIEW_TYPES } from '../codec/format.ts';
import { inspectFunction, knownScript, listScripts, privateMembers } from './inspector.ts';
import { recipeFor } from './snapshotter.ts';

/** Built-in classes whose state a snapshot does hold. */
const COPIED = new Set<unknown>([Object, Array, Map, Set, EventEmitter, ...VIEW_TYPES].map((type) => type.prototype));

const verdicts = new WeakMap<object, string | undefined>();

/** Why copying an instance's properties would not copy the instance, or undefined if it would. Asked once a class. */
export function whyNotPortable(instance: object): string | undefined {
  const prototype = Object.getPrototypeOf(instance);
  if (prototype === null || COPIED.has(prototype)) return undefined;
  if (!verdicts.has(prototype)) verdicts.set(prototype, examine(instance));
  return verdicts.get(prototype);
}

function examine(instance: object): string | undefined {
  const recipe = recipeFor(instance);
  if (recipe && !(instance instanceof Error)) return undefined;
  for (
    let link = Object.getPrototypeOf(instance);
    !recipe && link && !COPIED.has(link);
    link = Object.getPrototypeOf(link)
  ) {
    if (Object.hasOwn(link, 'constructor') && belongsToNode(link.constructor)) {
      return 'holds a resource of this process, such as a connection, a file or a timer';
    }
  }
  const hidden = privateMembers(instance);
  return hidden.length > 0 ? `keeps private state (${hidden.join(', ')}) that only its own class can read` : undefined;
}

function belongsToNode(type: unknown): boolean {
  if (typeof type !== 'function') return false;
  const facts = inspectFunction(type);
  if (facts.kind !== 'source') return true;
  return (knownScript(facts.scriptId) ?? listScripts().get(facts.scriptId))?.url.startsWith('node:') === true;
}
