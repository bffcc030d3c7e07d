import { describeServer, parseUrl } from '../jdbc/url.ts';

const SECRET = /secret|password|pwd|token|credential|access[._]?key/i;
const REDACTED = '*********(redacted)';

function redactedValue(key: string, value: string): string {
  if (SECRET.test(key)) return REDACTED;
  if (!/^\s*jdbc:/i.test(value)) return value;
  try {
    return describeServer(parseUrl(value, {}));
  } catch {
    return REDACTED;
  }
}

/** Options or properties as they may be shown, in the order of their keys. */
export const redactedEntries = (record: Readonly<Record<string, string>>): [string, string][] =>
  Object.keys(record)
    .sort()
    .map((key) => [key, redactedValue(key, record[key])]);
