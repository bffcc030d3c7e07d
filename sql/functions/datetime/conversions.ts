/** Dates and times to and from text, and counts since 1970. */
import { SqlError } from '../../errors.ts';
import { literal, text as textLiteral } from '../../plan/expressions.ts';
import { dayOf, MICROS_PER_DAY, MICROS_PER_SECOND, timeOfDay, Zone } from '../../runtime/calendar.ts';
import { divide, exactOf, rescale } from '../../runtime/numbers.ts';
import { parseTime } from '../../runtime/parse-value.ts';
import {
  BIGINT,
  DATE,
  type DataType,
  decimal,
  INT,
  isFloating,
  STRING,
  TIME,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from '../../types/data-type.ts';
import { orNull, rememberLast, showingDefaults } from '../optional.ts';
import { type Signature, scalar } from '../table.ts';
import { checkedTimestamp } from './clock.ts';
import { datetimeFormatter } from './formatter.ts';
import { datetimeParser } from './parser.ts';
import { badPattern, lettersIn, parsePattern } from './pattern.ts';

const DEFAULT_PATTERN = 'yyyy-MM-dd HH:mm:ss';

function timePattern(pattern: string): string {
  if (/[^aHkKhmsS]/.test(lettersIn(parsePattern(pattern)))) throw badPattern(pattern, 'a TIME has no date or zone');
  return pattern;
}

scalar('date_format', {
  takes: 'timestamp|time string',
  returns: STRING,
  js({ types, zone }) {
    const compile = rememberLast((pattern) =>
      types[0].kind === 'time' ? datetimeFormatter(timePattern(pattern), undefined) : datetimeFormatter(pattern, zone),
    );
    return (micros: bigint, pattern: string) => compile(pattern)(micros);
  },
});

scalar('from_unixtime', {
  takes: 'bigint string?',
  returns: STRING,
  text: showingDefaults(1, DEFAULT_PATTERN),
  js({ zone }) {
    const compile = rememberLast((pattern) => datetimeFormatter(pattern, zone));
    return (seconds: bigint, pattern = DEFAULT_PATTERN) =>
      compile(pattern)(BigInt.asIntN(64, seconds * MICROS_PER_SECOND));
  },
});

const parsing = (type: DataType): Signature => ({
  takes: 'string string',
  returns: type,
  js({ zone }) {
    const [compile, session] = [rememberLast(datetimeParser), Zone.of(zone)];
    return (text: string, pattern: string) => {
      const found = compile(pattern)(text);
      if (!found) {
        const code = type.kind === 'time' ? 'CANNOT_PARSE_TIME' : 'CANNOT_PARSE_TIMESTAMP';
        throw new SqlError(
          code,
          `'${text}' does not match the pattern '${pattern}'. The try_ form of the function gives NULL instead.`,
        );
      }
      if (type.kind === 'time') return timeOfDay(found.local);
      if (type.kind === 'timestamp_ntz') return found.local;
      const instant = (found.zone ?? session).toInstant(found.local);
      return type.kind === 'date' ? dayOf(session.toLocal(instant)) : instant;
    };
  },
});

for (const [names, type] of [
  ['to_date', DATE],
  ['to_timestamp to_timestamp_ltz', TIMESTAMP],
  ['to_timestamp_ntz', TIMESTAMP_NTZ],
] as const) {
  const signatures = (lenient: boolean): Signature[] => [
    {
      takes:
        type.kind === 'timestamp'
          ? 'string|date|timestamp|timestamp_ntz|numeric'
          : 'string|date|timestamp|timestamp_ntz',
      as: ([value], binder) => binder.cast(value, type, lenient),
    },
    lenient ? orNull(parsing(type)) : parsing(type),
    { takes: 'date|timestamp|timestamp_ntz string', as: ([value], binder) => binder.cast(value, type) },
  ];
  scalar(names, ...signatures(false));
  if (type.kind !== 'timestamp_ntz') scalar(`try_${names.split(' ')[0]}`, ...signatures(true));
}

const plainTime: Signature = {
  takes: 'string',
  returns: TIME,
  js: () => (text: string) => {
    const micros = parseTime(text);
    if (micros === undefined)
      throw new SqlError('CANNOT_PARSE_TIME', `'${text}' is no time. try_to_time gives NULL instead.`);
    return micros;
  },
};
scalar('to_time', plainTime, parsing(TIME));
scalar('try_to_time', orNull(plainTime), orNull(parsing(TIME)));

const unixTimestamp: Signature = {
  takes: 'string|date|timestamp|timestamp_ntz string?',
  text: showingDefaults(1, DEFAULT_PATTERN),
  as([value, pattern = textLiteral(DEFAULT_PATTERN)], binder) {
    // A time with no zone counts as one in UTC.
    const instant = value.type.kind === 'timestamp_ntz' ? value : binder.call('to_timestamp', value, pattern);
    return binder.call('$whole_seconds', instant);
  },
};
scalar('$whole_seconds', {
  takes: 'timestamp|timestamp_ntz',
  returns: BIGINT,
  js: () => (micros: bigint) => micros / MICROS_PER_SECOND,
});
scalar('to_unix_timestamp', unixTimestamp);
scalar('unix_timestamp', unixTimestamp, {
  takes: '',
  text: () => `unix_timestamp(current_timestamp(), ${DEFAULT_PATTERN})`,
  as: (_, { now }) => literal(now / MICROS_PER_SECOND, BIGINT),
});

scalar('unix_date', {
  takes: 'date',
  returns: INT,
  sql: ([date]) => `${date} - DATE '1970-01-01'`,
  js: () => (days: number) => days,
});
scalar('date_from_unix_date', {
  takes: 'int',
  returns: DATE,
  sql: ([days]) => `DATE '1970-01-01' + ${days}`,
  js: () => (days: number) => days,
});

function withinDay(micros: bigint): bigint {
  if (micros >= 0n && micros < MICROS_PER_DAY) return micros;
  throw new SqlError('DATETIME_FIELD_OUT_OF_BOUNDS', 'A TIME lies between midnight and the next.');
}

for (const [unit, size] of [
  ['seconds', MICROS_PER_SECOND],
  ['millis', 1000n],
  ['micros', 1n],
] as const) {
  scalar(`unix_${unit}`, {
    takes: 'timestamp',
    returns: BIGINT,
    js: () => (micros: bigint) => divide(micros, size, 'floor'),
  });
  if (unit === 'seconds') continue;
  const scaled = (check: (micros: bigint) => bigint) => () => (count: number | bigint) => check(BigInt(count) * size);
  scalar(`timestamp_${unit}`, { takes: 'integral', returns: TIMESTAMP, js: scaled(checkedTimestamp) });
  scalar(`time_from_${unit}`, { takes: 'integral', returns: TIME, js: scaled(withinDay) });
  scalar(`time_to_${unit}`, { takes: 'time', returns: BIGINT, js: () => (micros: bigint) => micros / size });
}
scalar('time_to_seconds', { takes: 'time', returns: decimal(14, 6), js: () => (micros: bigint) => micros });

const fromSeconds = (returns: DataType, check: (micros: bigint) => bigint): Signature => ({
  takes: 'numeric',
  returns,
  js:
    ({ types: [type] }) =>
    (seconds: number | bigint) => {
      if (isFloating(type)) return Number.isFinite(seconds) ? check(BigInt(Math.trunc(Number(seconds) * 1e6))) : null;
      const exact = exactOf(seconds, type);
      const micros = rescale(exact, 6, 'down');
      if (returns.kind === 'time' || rescale({ unscaled: micros, scale: 6 }, exact.scale) === exact.unscaled)
        return check(micros);
      throw new SqlError('NUMERIC_VALUE_OUT_OF_RANGE', 'A timestamp has no more than 6 decimals.');
    },
});
scalar('timestamp_seconds', fromSeconds(TIMESTAMP, checkedTimestamp));
scalar('time_from_seconds', fromSeconds(TIME, withinDay));
