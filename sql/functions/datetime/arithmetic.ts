/** Moving dates and times, and measuring between them. */
import { SqlError } from '../../errors.ts';
import { addMonths, civilOf, dayOf, daysInMonth, MICROS_PER_DAY, timeOfDay, Zone } from '../../runtime/calendar.ts';
import { UNIT_SIZES } from '../../runtime/intervals.ts';
import { toIntegral } from '../../runtime/numbers.ts';
import { BIGINT, DATE, DOUBLE, INT, TIMESTAMP, TIMESTAMP_NTZ } from '../../types/data-type.ts';
import { wrongType } from '../binding.ts';
import { shiftTimestamp } from '../operators/temporal.ts';
import { showingDefaults } from '../optional.ts';
import { scalar } from '../table.ts';
import { ANY_TIMESTAMP, checkedTimestamp, zoneOf } from './clock.ts';
import { WEEKDAYS, weekdayOf } from './pattern.ts';

const checkedDate = (days: number) => toIntegral(BigInt(days), INT);

for (const [names, operator] of [
  ['date_add dateadd', '+'],
  ['date_sub', '-'],
]) {
  scalar(names, {
    takes: 'date int|numeric',
    as([date, days], binder) {
      if (!/^(tiny|small)?int$/.test(days.type.kind)) throw wrongType(names.split(' ')[0], 1, 'INT', days);
      return binder.call(operator, date, days);
    },
  });
}

scalar('datediff date_diff', {
  takes: 'date date',
  returns: INT,
  sql: ([end, start]) => `${end} - ${start}`,
  js: () => (end: number, start: number) => end - start,
});
scalar('add_months', {
  takes: 'date int',
  returns: DATE,
  js: () => (days: number, months: number) => checkedDate(addMonths(days, months)),
});

scalar('last_day', {
  takes: 'date',
  returns: DATE,
  sql: ([date]) => `last_day(${date})`,
  js: () => (days: number) => {
    const { year, month, day } = civilOf(days);
    return days + daysInMonth(year, month) - day;
  },
});

scalar('next_day', {
  takes: 'date string',
  returns: DATE,
  js: () => (days: number, name: string) => {
    const wanted = WEEKDAYS.findIndex((day) =>
      [day.slice(0, 2), day.slice(0, 3), day].some((form) => form.toUpperCase() === name.toUpperCase()),
    );
    if (wanted < 0) throw new SqlError('ILLEGAL_DAY_OF_WEEK', `'${name}' is no day of the week.`);
    return days + 1 + ((wanted - weekdayOf(days) + 6) % 7);
  },
});

const monthsOf = ({ year, month }: { year: number; month: number }) => 12 * year + month;

scalar('months_between', {
  takes: 'timestamp timestamp boolean?',
  returns: DOUBLE,
  text: showingDefaults(2, 'true'),
  js({ zone }) {
    const rules = Zone.of(zone);
    const partsOf = (instant: bigint) => {
      const local = rules.toLocal(instant);
      const date = civilOf(dayOf(local));
      const seconds = Number((instant - rules.toInstant(local - timeOfDay(local))) / UNIT_SIZES.second);
      return { ...date, seconds, last: date.day === daysInMonth(date.year, date.month) };
    };
    return (end: bigint, start: bigint, rounded = true) => {
      const [a, b] = [partsOf(end), partsOf(start)];
      const months = monthsOf(a) - monthsOf(b);
      if (a.day === b.day || (a.last && b.last)) return months;
      const exact = months + ((a.day - b.day) * 86_400 + a.seconds - b.seconds) / (31 * 86_400);
      return rounded ? Math.round(exact * 1e8) / 1e8 : exact;
    };
  },
});

const MONTHS_IN: Record<string, bigint> = { year: 12n, quarter: 3n, month: 1n };
const unitOf = (given: string) => given.toLowerCase().replace('dayofyear', 'day');

function sizeOf(unit: string): bigint {
  if (Object.hasOwn(UNIT_SIZES, unit)) return UNIT_SIZES[unit];
  throw new SqlError(
    'INVALID_PARAMETER_VALUE.DATETIME_UNIT',
    `'${unit}' is no unit of time. Use one from YEAR to MICROSECOND.`,
  );
}

scalar('timestampadd', {
  takes: `string bigint ${ANY_TIMESTAMP}`,
  returns: (args) => args[2].type,
  js({ types, zone }) {
    const rules = zoneOf(types[2], zone);
    return (given: string, count: bigint, start: bigint) => {
      const unit = unitOf(given);
      const small = (amount: bigint) => toIntegral(amount, INT, 'DATETIME_OVERFLOW') as number;
      if (Object.hasOwn(MONTHS_IN, unit)) return shiftTimestamp(start, [small(count * MONTHS_IN[unit]), 0, 0n], rules);
      const micros = checkedTimestamp(count * sizeOf(unit));
      return shiftTimestamp(
        start,
        sizeOf(unit) < MICROS_PER_DAY ? [0, 0, micros] : [0, small(micros / MICROS_PER_DAY), 0n],
        rules,
      );
    };
  },
});

scalar('timestampdiff', {
  takes: 'string timestamp timestamp',
  returns: BIGINT,
  js({ zone }) {
    const rules = Zone.of(zone);
    return (given: string, start: bigint, end: bigint) => {
      const [unit, from, to] = [given.toLowerCase(), rules.toLocal(start), rules.toLocal(end)];
      if (!Object.hasOwn(MONTHS_IN, unit)) return (to - from) / sizeOf(unit);
      // A month is complete once the same day and time has come.
      const [a, b] = [from, to].map((local) => civilOf(dayOf(local)));
      let lastDay = dayOf(to);
      if (monthsOf(b) * 32 + b.day > monthsOf(a) * 32 + a.day && timeOfDay(to) < timeOfDay(from)) lastDay--;
      else if (lastDay < dayOf(from) && timeOfDay(to) > timeOfDay(from)) lastDay++;
      const last = civilOf(lastDay);
      return BigInt(32 * (monthsOf(last) - monthsOf(a)) + last.day - a.day) / 32n / MONTHS_IN[unit];
    };
  },
});

export function clockUnit(given: string): bigint {
  const unit = given.toLowerCase();
  if (/^(hour|minute|(milli|micro)?second)$/.test(unit)) return UNIT_SIZES[unit];
  throw new SqlError(
    'INVALID_PARAMETER_VALUE.TIME_UNIT',
    `'${given}' is no unit of a TIME. Use one from HOUR to MICROSECOND.`,
  );
}

scalar('time_diff', {
  takes: 'string time time',
  returns: BIGINT,
  js: () => (unit: string, start: bigint, end: bigint) => (end - start) / clockUnit(unit),
});

scalar('from_utc_timestamp', {
  takes: 'timestamp string',
  returns: TIMESTAMP,
  js: () => (micros: bigint, zone: string) => Zone.of(zone).toLocal(micros),
});
scalar('to_utc_timestamp', {
  takes: 'timestamp string',
  returns: TIMESTAMP,
  js: () => (micros: bigint, zone: string) => Zone.of(zone).toInstant(micros),
});

const convert = (from: string, to: string, local: bigint) => Zone.of(to).toLocal(Zone.of(from).toInstant(local));

scalar(
  'convert_timezone',
  { takes: 'string string timestamp_ntz', returns: TIMESTAMP_NTZ, js: () => convert },
  {
    takes: 'string timestamp_ntz',
    returns: TIMESTAMP_NTZ,
    text: (args, name) => `${name}(current_timezone(), ${args.join(', ')})`,
    js:
      ({ zone }) =>
      (to: string, local: bigint) =>
        convert(zone, to, local),
  },
);
