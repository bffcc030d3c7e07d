/** The paths of get_json_object: `$.a['b'][0][*]`. */
import { type Json, JsonObject, jsonText } from './json-text.ts';

type Step = { name: string } | { index: number } | 'each' | 'any-name';

const STEP = /\.\*|\['\*'\]|\[(\*|\d+)\]|\.([^.[]+)|\['([^']+)'\]/gy;

/** Undefined if it is no path. */
export function parsePath(path: string): Step[] | undefined {
  const matches = [...path.slice(1).matchAll(STEP)];
  if (path[0] !== '$' || matches.map(([whole]) => whole).join('') !== path.slice(1)) return undefined;
  return matches.map(([, subscript, dotted, quoted]): Step => {
    if (subscript) return subscript === '*' ? 'each' : { index: Number(subscript) };
    return (dotted ?? quoted) === undefined ? 'any-name' : { name: dotted ?? quoted };
  });
}

/** `raw` writes a string without quotes. `flat` writes an array's elements in its place. */
type Style = 'raw' | 'quoted' | 'flat';

/** The JSON text of each match. */
function select(json: Json, steps: Step[], style: Style): string[] {
  const [step, ...rest] = steps;
  if (step === undefined) {
    if (Array.isArray(json) && style === 'flat') return json.flatMap((item) => select(item, [], style));
    return [typeof json === 'string' && style === 'raw' ? json : jsonText(json)];
  }
  if (json instanceof JsonObject) {
    if (typeof step !== 'object' || !('name' in step)) return [];
    for (const [name, item] of json.entries) {
      const found = name === step.name && item !== null ? select(item, rest, style) : [];
      if (found.length > 0) return found;
    }
    return [];
  }
  if (!Array.isArray(json) || step === 'any-name') return [];
  if (step !== 'each')
    return 'index' in step && step.index < json.length
      ? select(json[step.index], rest, rest[0] === 'each' ? 'quoted' : style)
      : [];

  const doubled = rest[0] === 'each';
  const inner = doubled || style === 'flat' ? 'flat' : 'quoted';
  const matches = json
    .map((item) => select(item, rest.slice(doubled ? 1 : 0), inner))
    .filter((found) => found.length > 0);
  // One match alone stands without brackets, unless an outer step has asked for an array.
  if (matches.length === 0 || (matches.length === 1 && !doubled && style !== 'quoted')) return matches.flat();
  return [`[${matches.flat().join(',')}]`];
}

export const textAt = (json: Json, steps: Step[]): string | null => select(json, steps, 'raw')[0] ?? null;
