/** The proleptic Gregorian calendar, and time zones. "Local" microseconds count from 1970 on a wall clock. */
import { SqlError } from '../errors.ts';
import { divide } from './numbers.ts';

export const MICROS_PER_SECOND = 1_000_000n;
export const MICROS_PER_DAY = 86_400_000_000n;

const DAYS_PER_ERA = 146_097;
/** From 0000-03-01, where an era of 400 years starts, to 1970-01-01. */
const EPOCH_IN_ERAS = 719_468;

export interface CivilDate {
  year: number;
  /** From 1. */
  month: number;
  day: number;
}

export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return [4, 6, 9, 11].includes(month) ? 30 : 31;
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

export const isValidDate = (year: number, month: number, day: number): boolean =>
  month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);

/** Days since 1970. Years are counted from March, so that a leap day comes last. */
export function daysOf(year: number, month: number, day: number): number {
  const years = month <= 2 ? year - 1 : year;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return 365 * years + leapDays + Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 1 - EPOCH_IN_ERAS;
}

export function civilOf(days: number): CivilDate {
  let year = Math.floor(((days + EPOCH_IN_ERAS + 2) * 400) / DAYS_PER_ERA);
  if (daysOf(year, 3, 1) > days) year--;
  const inYear = days - daysOf(year, 3, 1);
  const fromMarch = Math.floor((5 * inYear + 2) / 153);
  const day = inYear - Math.floor((153 * fromMarch + 2) / 5) + 1;
  return fromMarch < 10 ? { year, month: fromMarch + 3, day } : { year: year + 1, month: fromMarch - 9, day };
}

/** Keeps the day of the month, or takes the last where the month is shorter. */
export function addMonths(days: number, months: number): number {
  const date = civilOf(days);
  const total = date.year * 12 + date.month - 1 + months;
  const year = Math.floor(total / 12);
  const month = total - year * 12 + 1;
  return daysOf(year, month, Math.min(date.day, daysInMonth(year, month)));
}

export const dayOf = (local: bigint): number => Number(divide(local, MICROS_PER_DAY, 'floor'));
export const timeOfDay = (local: bigint): bigint => local - BigInt(dayOf(local)) * MICROS_PER_DAY;

/** Java's short ids. */
const ALIASES: Record<string, string> = {
  EST: '-05:00',
  MST: '-07:00',
  HST: '-10:00',
  PST: 'America/Los_Angeles',
  CST: 'America/Chicago',
  CTT: 'Asia/Shanghai',
  JST: 'Asia/Tokyo',
  IST: 'Asia/Kolkata',
};

const SECONDS_PER_DAY = 86_400;
const SECONDS_PER_ERA = DAYS_PER_ERA * SECONDS_PER_DAY;
const MAX_CACHED_DAYS = 200_000;

export class Zone {
  private static readonly known = new Map<string, Zone | undefined>();
  /** By day: the offset at its start, the second at which that changes, and the offset at its end. */
  private readonly days = new Map<number, [number, number, number]>();

  /** `rule` is a fixed offset in seconds, or a formatter that knows the zone. */
  private constructor(private readonly rule: number | Intl.DateTimeFormat) {}

  static find(name: string): Zone | undefined {
    if (!Zone.known.has(name)) {
      const rule = ruleOf(ALIASES[name] ?? name);
      Zone.known.set(name, rule === undefined ? undefined : new Zone(rule));
    }
    return Zone.known.get(name);
  }

  static of(name: string): Zone {
    const zone = Zone.find(name);
    if (zone) return zone;
    throw new SqlError('INVALID_TIMEZONE', `"${name}" is no time zone. Give one such as Europe/Paris or +02:00.`);
  }

  get isUtc(): boolean {
    return this.rule === 0;
  }

  /** Seconds ahead of UTC, at a time in seconds since 1970. */
  offsetAt(seconds: number): number {
    const { rule } = this;
    if (typeof rule === 'number') return rule;
    // Date has a narrower range than a timestamp. Far ahead the rules repeat, and far back there are none.
    const near =
      seconds > 2 * SECONDS_PER_ERA
        ? SECONDS_PER_ERA + (seconds % SECONDS_PER_ERA)
        : Math.max(seconds, -SECONDS_PER_ERA);
    const day = Math.floor(near / SECONDS_PER_DAY);
    let known = this.days.get(day);
    if (!known) {
      if (this.days.size >= MAX_CACHED_DAYS) this.days.clear();
      this.days.set(day, (known = offsetsOfDay(rule, day)));
    }
    return near < known[1] ? known[0] : known[2];
  }

  toLocal(instant: bigint): bigint {
    return instant + BigInt(this.offsetAt(Number(divide(instant, MICROS_PER_SECOND, 'floor')))) * MICROS_PER_SECOND;
  }

  /** As in Java, a time that came twice is the earlier, and one that was skipped moves ahead by the gap. */
  toInstant(local: bigint): bigint {
    const seconds = Number(divide(local, MICROS_PER_SECOND, 'floor'));
    const [before, after] = [this.offsetAt(seconds - SECONDS_PER_DAY), this.offsetAt(seconds + SECONDS_PER_DAY)];
    const fits = (offset: number) => this.offsetAt(seconds - offset) === offset;
    return local - BigInt(before === after || fits(before) || !fits(after) ? before : after) * MICROS_PER_SECOND;
  }
}

function fixedOffset(text: string): number | undefined {
  if (/^(Z|UTC|GMT|UT|Etc\/UTC)$/.test(text)) return 0;
  const match = /^(?:UTC|GMT|UT)?([+-])(\d\d?)(?::?(\d\d?)(?::?(\d\d))?)?$/.exec(text);
  if (!match) return undefined;
  const [hours, minutes, seconds] = match.slice(2).map((part) => Number(part ?? 0));
  const total = hours * 3600 + minutes * 60 + seconds;
  return total > 18 * 3600 || minutes > 59 ? undefined : match[1] === '-' ? 0 - total : total;
}

function ruleOf(name: string): number | Intl.DateTimeFormat | undefined {
  if (/^(Z$|UT|GMT|Etc\/UTC|[+-])/.test(name)) return fixedOffset(name);
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset', hour: 'numeric' });
  } catch {
    return undefined;
  }
}

function offsetsOfDay(format: Intl.DateTimeFormat, day: number): [number, number, number] {
  const at = (seconds: number) => fixedOffset(/GMT\S*/.exec(format.format(seconds * 1000))?.[0] ?? 'Z') as number;
  let [low, high] = [day * SECONDS_PER_DAY, (day + 1) * SECONDS_PER_DAY];
  const [first, last] = [at(low), at(high)];
  while (first !== last && high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (at(middle) === first) low = middle;
    else high = middle;
  }
  return [first, high, last];
}
