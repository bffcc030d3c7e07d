import { messageOf, SpindleError } from '../protocol/errors.ts';
import type { Settings } from '../protocol/settings/settings.ts';

/** `spark.redaction.regex`, which is written as Java writes patterns. */
export function secretsOf(settings: Settings): RegExp {
  const pattern = settings.get('spark.redaction.regex');
  try {
    return new RegExp(pattern.replace(/^\(\?i\)/, ''), pattern.startsWith('(?i)') ? 'i' : '');
  } catch (error) {
    throw new SpindleError('BAD_SETTING', `spark.redaction.regex is not a regular expression: ${messageOf(error)}.`);
  }
}

/** Hides each value that matches, or whose name does. */
export const redact = (pairs: readonly [string, string][], secrets: RegExp): [string, string][] =>
  pairs.map(([name, value]) => [name, secrets.test(name) || secrets.test(value) ? '*********(redacted)' : value]);
