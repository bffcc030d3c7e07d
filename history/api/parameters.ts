/** Reads a request's parameters as Spark does. */
import { HttpError } from '../../protocol/http/errors.ts';

export const badValue = (name: string, expected: string, given: string): HttpError =>
  new HttpError(400, `Bad value for parameter "${name}".  Expected a ${expected}, got "${given}"`);

export class Parameters {
  constructor(readonly query: URLSearchParams) {}

  integer(name: string, fallback?: number, min = Number.NEGATIVE_INFINITY): number {
    const text = this.query.get(name) ?? '';
    if (text === '' && fallback !== undefined) return fallback;
    if (/^[+-]?\d{1,15}$/.test(text) && Number(text) >= min) return Number(text);
    throw badValue(name, min === 0 ? 'whole number of 0 or more' : 'whole number', text);
  }

  flag(name: string, fallback: boolean): boolean {
    const text = this.query.get(name);
    return text === null ? fallback : text.toLowerCase() === 'true';
  }

  /** A parameter that may be repeated, in any case. */
  choices<Option extends string>(name: string, options: readonly Option[]): Option[] {
    return this.query.getAll(name).map((text) => {
      const found = options.find((option) => option.toLowerCase() === text.toLowerCase());
      if (found) return found;
      throw badValue(name, `choice among ${options.join(', ')}`, text);
    });
  }

  /** Tells whether a value is among the choices made. With none made, every value is. */
  filter(name: string, options: readonly string[]): (value: string) => boolean {
    const chosen = this.choices(name, options);
    return (value) => chosen.length === 0 || chosen.includes(value);
  }

  /** In ascending order. */
  quantiles(fallback: string): number[] {
    const texts = (this.query.get('quantiles') ?? fallback).split(',');
    const bad = texts.find((text) => text.trim() === '' || !Number.isFinite(Number(text)));
    if (bad !== undefined) throw badValue('quantiles', 'double', bad);
    return texts.map(Number).sort((a, b) => a - b);
  }

  /** `2015-02-03`, or `2015-02-03T16:42:40.000GMT` with any zone. */
  date(name: string, fallback: string): number {
    const text = this.query.get(name) ?? fallback;
    const [, day, clock = '00:00:00', zone = 'GMT'] = /^(\d{4}-\d\d-\d\d)(?:T([\d:.]+)([A-Z +-].*))?$/.exec(text) ?? [];
    // A plus sign in a query arrives as a space.
    const at = day ? Date.parse(`${day} ${clock} ${zone.replace(' ', '+')}`) : Number.NaN;
    if (Number.isNaN(at)) throw new HttpError(400, `Couldn't parse date: ${text}`);
    return at;
  }
}
