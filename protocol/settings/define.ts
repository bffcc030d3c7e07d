import { MB, parseDuration, parseSize } from '../units.ts';

/** One row of the settings table. */
export interface Setting<T> {
  /** The default, as a user would write it. Without one, the setting reads as undefined. */
  fallback: string | undefined;
  doc: string;
  /** What a valid value looks like, to finish "expected …". */
  expects: string;
  parse(text: string): NonNullable<T> | undefined;
  /** Carries the type that reading gives. Never set. */
  value?: [T];
}

type Read<T, Fallback> = Fallback extends string ? T : T | undefined;

function kind<T>(expects: string, parse: (text: string) => T | undefined) {
  return <Fallback extends string | undefined>(fallback: Fallback, doc: string) =>
    ({ fallback, doc, expects, parse }) as Setting<Read<T, Fallback>>;
}

const within = (value: number, min: number, max: number) => (value >= min && value <= max ? value : undefined);
const whole = (value: string) => (/^\s*[+-]?\d+\s*$/.test(value) ? Number(value) : Number.NaN);

export const text = kind('text', (value) => value);

export const list = kind('a comma-separated list', (value) =>
  value
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean),
);

export const flag = kind('true or false', (value) =>
  /^\s*(true|false)\s*$/i.test(value) ? /true/i.test(value) : undefined,
);

export const integer = (min: number, max = Number.MAX_SAFE_INTEGER) =>
  kind(
    max === Number.MAX_SAFE_INTEGER ? `a whole number of ${min} or more` : `a whole number from ${min} to ${max}`,
    (value) => within(whole(value), min, max),
  );

export const port = integer(0, 65535);

export const decimal = (min: number, max: number) =>
  kind(`a number from ${min} to ${max}`, (value) => within(value.trim() ? Number(value) : Number.NaN, min, max));

export const bytes = kind('a size such as 64m or 1g', (value) => parseSize(value));

/** Reads as MiB, which is also the unit of a bare number. */
export const megabytes = (min: number) =>
  kind(`a size such as 512m or 2g${min > 0 ? `, and at least ${min}m` : ''}`, (value) =>
    within(Math.ceil((parseSize(value, MB) ?? Number.NaN) / MB), min, 2 ** 31 - 1),
  );

/** Reads as milliseconds. `unit` is the milliseconds in a bare number. */
export const duration = (unit: number) =>
  kind('a time such as 500ms, 30s or 10min', (value) => parseDuration(value, unit));

export const choice = <const Option extends string>(...options: Option[]) =>
  kind(options.join(' or '), (value) => options.find((option) => option.toLowerCase() === value.trim().toLowerCase()));
