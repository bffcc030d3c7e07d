/** Spark counts code points, and JavaScript UTF-16 units. Most strings have no pairs, and then the two agree. */
import { bufferOf } from '../../runtime/text-of-value.ts';
import { BINARY, STRING } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import type { Signature } from '../table.ts';

export const hasPairs = (text: string): boolean => /[\ud800-\udbff]/.test(text);
export const lengthOf = (text: string): number => (hasPairs(text) ? [...text].length : text.length);

export const sliceOf = (text: string, start: number, end?: number): string =>
  hasPairs(text) ? [...text].slice(start, end).join('') : text.slice(start, end);

/** Spark's substring: from 1, or from the end if negative. */
export function substring(text: string, position: number, length = 2 ** 31 - 1): string {
  const start = position > 0 ? position - 1 : position < 0 ? lengthOf(text) + position : 0;
  return sliceOf(text, Math.max(start, 0), Math.max(start + length, 0));
}

/** The same function for binary values. It sees each byte as one character. */
export function forBytes({ takes, returns, js, text }: Signature): Signature {
  return {
    takes: takes.replaceAll('string', 'binary'),
    returns: returns === STRING ? BINARY : returns,
    text,
    js(call) {
      const run = js?.(call) as (...args: Value[]) => Value;
      return (...args: Value[]) => {
        const result = run(...args.map((arg) => (arg instanceof Uint8Array ? bufferOf(arg).toString('latin1') : arg)));
        return typeof result === 'string' ? Buffer.from(result, 'latin1') : result;
      };
    },
  };
}
