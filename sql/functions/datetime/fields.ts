/** The parts of dates, times and intervals. */
import { SqlError } from '../../errors.ts';
import { literal, text } from '../../plan/expressions.ts';
import { civilOf, daysOf, timeOfDay } from '../../runtime/calendar.ts';
import { UNIT_SIZES } from '../../runtime/intervals.ts';
import { type DataType, DOUBLE, decimal, INT, STRING, TINYINT, typeSql } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { type Signature, scalar } from '../table.ts';
import { ANY_TIMESTAMP, zoneOf } from './clock.ts';
import { MONTHS, WEEKDAYS, weekdayOf } from './pattern.ts';

const SECONDS = decimal(8, 6);

const dayOfYear = (days: number) => days - daysOf(civilOf(days).year, 1, 1) + 1;
/** An ISO week belongs to the year of its Thursday. */
const thursdayOf = (days: number) => days - weekdayOf(days) + 3;

function dateField(names: string, sql: string, js: (days: number) => number): void {
  scalar(names, { takes: 'date', returns: INT, sql: ([date]) => sql.replace('#', () => date), js: () => js });
}

dateField('year', 'year(#)', (days) => civilOf(days).year);
dateField('quarter', 'quarter(#)', (days) => Math.ceil(civilOf(days).month / 3));
dateField('month', 'month(#)', (days) => civilOf(days).month);
dateField('day dayofmonth', 'day(#)', (days) => civilOf(days).day);
dateField('dayofyear', 'dayofyear(#)', dayOfYear);
dateField('dayofweek', 'dayofweek(#) + 1', (days) => ((weekdayOf(days) + 1) % 7) + 1);
dateField('weekday', 'isodow(#) - 1', weekdayOf);
dateField('$isodow', 'isodow(#)', (days) => weekdayOf(days) + 1);
dateField('weekofyear', 'week(#)', (days) => Math.ceil(dayOfYear(thursdayOf(days)) / 7));
dateField('$yearofweek', 'isoyear(#)', (days) => civilOf(thursdayOf(days)).year);

scalar('dayname', {
  takes: 'date',
  returns: STRING,
  js: () => (days: number) => WEEKDAYS[weekdayOf(days)].slice(0, 3),
});
scalar('monthname', {
  takes: 'date',
  returns: STRING,
  js: () => (days: number) => MONTHS[civilOf(days).month - 1].slice(0, 3),
});

const clockField = (returns: DataType, pick: (micros: bigint) => Value, duck?: string): Signature => ({
  takes: `${ANY_TIMESTAMP}|time`,
  returns,
  sql: ([value], { types: [type], zone }) =>
    duck && type.kind !== 'time' && zoneOf(type, zone).isUtc ? `${duck}(${value})` : undefined,
  js({ types, zone }) {
    const rules = zoneOf(types[0], zone);
    return (micros: bigint) => pick(timeOfDay(rules.toLocal(micros)));
  },
});

for (const unit of ['hour', 'minute', 'second'])
  scalar(
    unit,
    clockField(INT, (micros) => Number((micros / UNIT_SIZES[unit]) % 60n), unit),
  );
scalar(
  '$seconds',
  clockField(SECONDS, (micros) => micros % UNIT_SIZES.minute),
);

/** Each field's spellings, with the function that gives it. */
const FIELDS: [RegExp, string][] = [
  [/^(Y|YEARS?|YRS?)$/, 'year'],
  [/^YEAROFWEEK$/, '$yearofweek'],
  [/^(QUARTER|QTR)$/, 'quarter'],
  [/^(MONS?|MONTHS?)$/, 'month'],
  [/^(W|WEEKS?)$/, 'weekofyear'],
  [/^(D|DAYS?)$/, 'day'],
  [/^(DAYOFWEEK|DOW)$/, 'dayofweek'],
  [/^(DAYOFWEEK|DOW)_ISO$/, '$isodow'],
  [/^DOY$/, 'dayofyear'],
  [/^(H|HOURS?|HRS?)$/, 'hour'],
  [/^(M|MINS?|MINUTES?)$/, 'minute'],
  [/^(S|SECS?|SECONDS?)$/, '$seconds'],
];

/** From the largest. */
const INTERVAL_FIELDS = ['year', 'month', 'day', 'hour', 'minute', '$seconds'];

scalar('$interval_field', {
  takes: 'any string',
  returns([, field], binder) {
    const name = binder.constant(field, 'The field');
    return name === '$seconds' ? SECONDS : name === 'year' || name === 'day' ? INT : TINYINT;
  },
  js:
    ({ types: [{ kind }] }) =>
    (value: Value, field: string) => {
      const whole = (kind === 'interval' ? value : kind === 'year-month' ? [value, 0, 0n] : [0, 0, value]) as [
        number,
        number,
        bigint,
      ];
      const [months, days, micros] = whole;
      if (field === 'year' || field === 'month') return (field === 'year' ? Math.trunc(months / 12) : months % 12) + 0;
      if (field === 'day') return days + Number(micros / UNIT_SIZES.day);
      if (field === '$seconds') return micros % UNIT_SIZES.minute;
      return Number((micros / UNIT_SIZES[field]) % (field === 'hour' ? 24n : 60n));
    },
});

function hasField(type: DataType, field: string): boolean {
  const place = INTERVAL_FIELDS.indexOf(field);
  const placeOf = (unit: string) => INTERVAL_FIELDS.indexOf(unit === 'second' ? '$seconds' : unit);
  if ('from' in type) return place >= placeOf(type.from) && place <= placeOf(type.to);
  return type.kind === 'interval' ? place >= 0 : type.kind !== 'time' || place >= placeOf('hour');
}

scalar('extract date_part datepart', {
  takes: 'string any',
  text: ([field, value], name) =>
    name === 'extract' ? `extract(${field} FROM ${value})` : `${name}(${field}, ${value})`,
  as([given, value], binder) {
    const name = binder.constant(given, 'The field') as string | null;
    if (name === null) return literal(null, DOUBLE);
    const field = FIELDS.find(([spellings]) => spellings.test(name.toUpperCase()))?.[1];
    if (!field || !hasField(value.type, field))
      throw new SqlError('INVALID_EXTRACT_FIELD', `A value of type ${typeSql(value.type)} has no field ${name}.`);
    return 'from' in value.type || value.type.kind === 'interval'
      ? binder.call('$interval_field', value, text(field))
      : binder.call(field, value);
  },
});
