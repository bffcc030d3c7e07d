import { type CivilDate, civilOf, dayOf, daysOf, MICROS_PER_DAY, Zone } from '../../runtime/calendar.ts';
import { badPattern, lettersIn, MONTHS, type Piece, parsePattern, WEEKDAYS, weekdayOf } from './pattern.ts';

interface Moment extends CivilDate {
  days: number;
  /** Since midnight. */
  micros: number;
  /** In seconds. */
  offset: number;
  instant: bigint;
}

type Print = (moment: Moment) => string;

const pad = (value: number, digits: number) => String(value).padStart(digits, '0');
const hourOf = ({ micros }: Moment) => Math.floor(micros / 3.6e9);

const NUMBERS: Record<string, (moment: Moment) => number> = {
  D: ({ days, year }) => days - daysOf(year, 1, 1) + 1,
  d: ({ day }) => day,
  F: ({ day }) => ((day - 1) % 7) + 1,
  H: hourOf,
  k: (moment) => hourOf(moment) || 24,
  K: (moment) => hourOf(moment) % 12,
  h: (moment) => hourOf(moment) % 12 || 12,
  m: ({ micros }) => Math.floor(micros / 6e7) % 60,
  s: ({ micros }) => Math.floor(micros / 1e6) % 60,
};

/** `count` is as for the letter X. */
function offsetText(offset: number, count: number): string {
  const size = Math.abs(offset);
  const [minutes, seconds] = [Math.floor(size / 60) % 60, size % 60];
  const parts = [
    Math.floor(size / 3600),
    ...(count > 1 || minutes ? [minutes] : []),
    ...(count > 3 && seconds ? [seconds] : []),
  ];
  return (offset < 0 ? '-' : '+') + parts.map((part) => pad(part, 2)).join(count === 3 || count === 5 ? ':' : '');
}

function zoneNamer(zone: string, long: boolean): Print {
  if (/^(UTC|Etc\/UTC)$/.test(zone)) return () => (long ? 'Coordinated Universal Time' : 'UTC');
  if (!zone.includes('/')) return () => zone;
  // Each locale knows the abbreviations of its own part of the world.
  const formats = ['en-US', 'en-GB', 'en-IN', 'en-AU'].map(
    (locale) => new Intl.DateTimeFormat(locale, { timeZone: zone, timeZoneName: long ? 'long' : 'short' }),
  );
  return ({ instant }) => {
    const names = formats.map((format) => format.formatToParts(Number(instant / 1000n)).at(-1)?.value ?? zone);
    const name = names.find((each) => !/^GMT[+-]/.test(each));
    return name ?? zoneNamer(zone, true)({ instant } as Moment).replace(/[^A-Z]/g, '');
  };
}

function fieldPrinter(letter: string, count: number, zone: string, hasEra: boolean): Print {
  const name = (text: string) => (count === 4 ? text : text.slice(0, 3));
  const gmt: Print = ({ offset }) => `GMT${offset ? offsetText(offset, 5) : ''}`;
  switch (letter) {
    case 'G':
      return ({ year }) => (count === 4 ? (year > 0 ? 'Anno Domini' : 'Before Christ') : year > 0 ? 'AD' : 'BC');
    case 'y':
      return (moment) => {
        const year = hasEra && moment.year < 1 ? 1 - moment.year : moment.year;
        if (count === 2) return pad(Math.abs(year) % 100, 2);
        return (year < 0 ? '-' : count >= 4 && year >= 10 ** count ? '+' : '') + pad(Math.abs(year), count);
      };
    case 'M':
    case 'L':
      return ({ month }) => (count < 3 ? pad(month, count) : name(MONTHS[month - 1]));
    case 'Q':
    case 'q':
      return ({ month }) => {
        const quarter = Math.ceil(month / 3);
        return count < 3
          ? pad(quarter, count)
          : count === 3
            ? `Q${quarter}`
            : `${['1st', '2nd', '3rd', '4th'][quarter - 1]} quarter`;
      };
    case 'E':
      return ({ days }) => name(WEEKDAYS[weekdayOf(days)]);
    case 'a':
      return (moment) => (hourOf(moment) < 12 ? 'AM' : 'PM');
    case 'S':
      return ({ micros }) => `${pad(micros % 1e6, 6)}000`.slice(0, count);
    case 'V':
      return () => zone;
    case 'z':
      return zoneNamer(zone, count === 4);
    case 'O':
      return count === 4 ? gmt : (moment) => gmt(moment).replace(/(?<=[+-])0|:00$/g, '');
    case 'X':
    case 'x':
      return ({ offset }) => (offset === 0 && letter === 'X' ? 'Z' : offsetText(offset, count));
    case 'Z':
      return count === 4 ? gmt : fieldPrinter(count === 5 ? 'X' : 'x', count === 5 ? 5 : 2, zone, hasEra);
    default:
      return (moment) => pad(NUMBERS[letter](moment), count);
  }
}

/** Formats instants in `zone`. Without a zone it formats wall-clock times, and leaves out optional parts that need one. */
export function datetimeFormatter(pattern: string, zone: string | undefined): (micros: bigint) => string {
  const all = parsePattern(pattern);
  const needsZone = (pieces: Piece[]) => zone === undefined && /[VzOXxZ]/.test(lettersIn(pieces));
  const printersOf = (pieces: Piece[]): Print[] =>
    pieces.flatMap((piece) => {
      if (piece.kind === 'text') return () => piece.text;
      if (piece.kind === 'optional') return needsZone(piece.pieces) ? [] : printersOf(piece.pieces);
      if (needsZone([piece])) throw badPattern(pattern, 'the value has no time zone');
      return fieldPrinter(piece.letter, piece.count, zone ?? 'UTC', lettersIn(all).includes('G'));
    });
  const printers = printersOf(all);
  const rules = Zone.of(zone ?? 'UTC');
  return (instant) => {
    const local = rules.toLocal(instant);
    const days = dayOf(local);
    const { year, month, day } = civilOf(days);
    const moment = {
      year,
      month,
      day,
      days,
      instant,
      micros: Number(local - BigInt(days) * MICROS_PER_DAY),
      offset: Number(local - instant) / 1e6,
    };
    let text = '';
    for (const print of printers) text += print(moment);
    return text;
  };
}
