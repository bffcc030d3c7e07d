/** Dates, times and intervals from their fields, and from the clock. */
import { SqlError } from '../../errors.ts';
import { literal, text } from '../../plan/expressions.ts';
import { dayOf, daysOf, isValidDate, timeOfDay, Zone } from '../../runtime/calendar.ts';
import { intervalValue, UNIT_SIZES } from '../../runtime/intervals.ts';
import { decimalText, toIntegral } from '../../runtime/numbers.ts';
import {
  BIGINT,
  DATE,
  DAY_TIME,
  type DataType,
  INT,
  INTERVAL,
  TIME,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  YEAR_MONTH,
} from '../../types/data-type.ts';
import { orNull, showingDefaults } from '../optional.ts';
import { type Binder, type Signature, scalar } from '../table.ts';
import { checkedTimestamp, midnight } from './clock.ts';

const outOfRange = (what: string) => new SqlError('DATETIME_FIELD_OUT_OF_BOUNDS', `There is no ${what}.`);
const clockMicros = (hours: number, minutes: number, micros: bigint) =>
  BigInt(hours) * UNIT_SIZES.hour + BigInt(minutes) * UNIT_SIZES.minute + micros;

function makeDate(year: number, month: number, day: number): number {
  if (!isValidDate(year, month, day)) throw outOfRange(`date ${year}-${month}-${day}`);
  return toIntegral(BigInt(daysOf(year, month, day)), INT) as number;
}

/** With `leap`, the second 60 is the start of the next minute. */
function makeTime(hour: number, minute: number, micros: bigint, leap: boolean): bigint {
  const secondFits = micros >= 0n && (micros < UNIT_SIZES.minute || (leap && micros === UNIT_SIZES.minute));
  if (hour >= 0 && hour < 24 && minute >= 0 && minute < 60 && secondFits) return clockMicros(hour, minute, micros);
  throw outOfRange(`time ${hour}:${minute}:${decimalText(micros, 6)}`);
}

scalar('make_date', { takes: 'int int int', returns: DATE, js: () => makeDate });
scalar('make_time', {
  takes: 'int int decimal(16,6)',
  returns: TIME,
  js: () => (hour: number, minute: number, micros: bigint) => makeTime(hour, minute, micros, false),
});

function timestampSignatures(type: DataType): Signature[] {
  const zoned = type.kind === 'timestamp';
  const place = (local: bigint, zone: string) => checkedTimestamp(zoned ? Zone.of(zone).toInstant(local) : local);
  return [
    {
      takes: `int int int int int decimal(16,6)${zoned ? ' string?' : ''}`,
      returns: type,
      js:
        (call) =>
        (year: number, month: number, day: number, hour: number, minute: number, micros: bigint, zone = call.zone) =>
          place(midnight(makeDate(year, month, day)) + makeTime(hour, minute, micros, true), zone),
    },
    {
      takes: zoned ? 'date time? string?' : 'date time',
      returns: type,
      js:
        (call) =>
        (days: number, time = 0n, zone = call.zone) =>
          place(midnight(days) + time, zone),
    },
  ];
}

for (const [suffix, type] of [
  ['', TIMESTAMP],
  ['_ltz', TIMESTAMP],
  ['_ntz', TIMESTAMP_NTZ],
] as const) {
  scalar(`make_timestamp${suffix}`, ...timestampSignatures(type));
  scalar(`try_make_timestamp${suffix}`, ...timestampSignatures(type).map(orNull));
}

const makeInterval: Signature = {
  takes: 'int? int? int? int? int? int? decimal(18,6)?',
  returns: INTERVAL,
  text: showingDefaults(0, '0', '0', '0', '0', '0', '0', '0.000000'),
  js:
    () =>
    (years = 0, months = 0, weeks = 0, days = 0, hours = 0, minutes = 0, micros = 0n) => [
      toIntegral(BigInt(12 * years + months), INT),
      toIntegral(BigInt(7 * weeks + days), INT),
      toIntegral(clockMicros(hours, minutes, micros), BIGINT),
    ],
};
scalar('make_interval', makeInterval);
scalar('try_make_interval', orNull(makeInterval));

scalar('make_ym_interval', {
  takes: 'int? int?',
  returns: YEAR_MONTH,
  text: showingDefaults(0, '0', '0'),
  js:
    () =>
    (years = 0, months = 0) =>
      intervalValue(BigInt(12 * years + months), YEAR_MONTH),
});

scalar('make_dt_interval', {
  takes: 'int? int? int? decimal(18,6)?',
  returns: DAY_TIME,
  text: showingDefaults(0, '0', '0', '0', '0.000000'),
  js:
    () =>
    (days = 0, hours = 0, minutes = 0, micros = 0n) =>
      intervalValue(midnight(days) + clockMicros(hours, minutes, micros), DAY_TIME),
});

const wallClock = ({ now, zone }: Binder) => Zone.of(zone).toLocal(now);

scalar('current_timestamp now', { takes: '', as: (_, { now }) => literal(now, TIMESTAMP) });
scalar('localtimestamp', { takes: '', as: (_, binder) => literal(wallClock(binder), TIMESTAMP_NTZ) });
scalar('current_date curdate', {
  takes: '',
  text: () => 'current_date()',
  as: (_, binder) => literal(dayOf(wallClock(binder)), DATE),
});
scalar('current_timezone', { takes: '', as: (_, { zone }) => text(zone) });

scalar('current_time localtime', {
  takes: 'int?',
  text: showingDefaults(0, '6'),
  as([digits], binder) {
    const precision = digits ? (binder.constant(digits, 'The precision') as number | null) : 6;
    if (precision === null || precision < 0 || precision > 6)
      throw new SqlError('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'A TIME has 0 to 6 decimals.');
    const micros = timeOfDay(wallClock(binder));
    return literal(micros - (micros % 10n ** BigInt(6 - precision)), { kind: 'time', precision });
  },
});
