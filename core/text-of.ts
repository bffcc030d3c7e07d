/**
 * A record as one line of a text file or of a pipe. An array is written as Spark writes a tuple, `(a,1)`, and a plain
 * object as JSON.
 */
export function textOf(record: unknown): string {
  if (typeof record === 'string') return record;
  if (typeof record !== 'object' || record === null) return String(record);
  if (Array.isArray(record)) return `(${record.map(textOf).join(',')})`;
  if (record instanceof Date) return record.toJSON() ?? String(record);
  const hasOwnText = typeof record.toString === 'function' && record.toString !== Object.prototype.toString;
  return hasOwnText ? String(record) : JSON.stringify(record, asJson);
}

function asJson(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  return value instanceof Map || value instanceof Set ? [...value] : value;
}
