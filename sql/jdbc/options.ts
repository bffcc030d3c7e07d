/** Spark's JDBC options. Any that it does not know is a property of the connection. */
import { SqlError } from '../errors.ts';
import type { Options } from '../sources/source.ts';

export const badOption = (message: string): SqlError => new SqlError('INVALID_JDBC_OPTION', message);

export function flag(options: Options, name: string, fallback = false): boolean {
  const text = options[name.toLowerCase()];
  if (text === undefined) return fallback;
  if (/^(true|false|yes|no)$/i.test(text)) return /^[ty]/i.test(text);
  throw badOption(`The option ${name} must be true or false, not "${text}".`);
}

export function wholeNumber(options: Options, name: string, least: number): number | undefined {
  const text = options[name.toLowerCase()];
  if (text === undefined) return undefined;
  if (/^\s*\d+\s*$/.test(text) && Number(text) >= least) return Number(text);
  throw badOption(`The option ${name} must be a whole number from ${least}, not "${text}".`);
}

export function choice<T extends string>(options: Options, name: string, choices: readonly T[]): T | undefined {
  const text = options[name.toLowerCase()];
  const plain = (word: string) => word.toLowerCase().replace(/[_ -]/g, '');
  const found = choices.find((each) => text !== undefined && plain(each) === plain(text));
  if (found || text === undefined) return found;
  throw badOption(`The option ${name} must be one of ${choices.join(', ')}, not "${text}".`);
}
