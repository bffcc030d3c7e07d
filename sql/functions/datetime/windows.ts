/** Windows of time to group by. */
import { SqlError } from '../../errors.ts';
import { int, literal } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { parseIntervalUnits } from '../../runtime/intervals.ts';
import { magnitude } from '../../runtime/numbers.ts';
import { arrayOf, BIGINT, DAY_TIME, INTERVAL, structOf } from '../../types/data-type.ts';
import { wrongType } from '../binding.ts';
import { generator } from '../collections/generators.ts';
import { fieldAt, struct, transformed } from '../collections/structs.ts';
import { type Binder, scalar } from '../table.ts';
import { ANY_TIMESTAMP, modulo } from './clock.ts';

function durationOf(given: Expression, binder: Binder): bigint {
  const value = binder.constant(given, 'A duration');
  if (typeof value === 'bigint') return value;
  const sum = parseIntervalUnits(String(value));
  if (sum && (sum.as(INTERVAL) as number[])[0] === 0) return sum.as(DAY_TIME) as bigint;
  throw new SqlError(
    'CANNOT_PARSE_INTERVAL',
    `'${value}' is no duration. Give one in weeks or less, such as '10 minutes'.`,
  );
}

scalar('$windows', {
  takes: `${ANY_TIMESTAMP} bigint bigint bigint`,
  returns: ([{ type }]) =>
    arrayOf(
      structOf([
        { name: 'start', type },
        { name: 'end', type },
      ]),
    ),
  js: () => (time: bigint, size: bigint, slide: bigint, offset: bigint) => {
    const windows = [];
    for (let start = time - modulo(time - offset, slide); start + size > time; start -= slide)
      windows.push([start, start + size]);
    return windows;
  },
});

// Windows that overlap put a row in several, so they are a generator.
scalar('window', {
  takes: `${ANY_TIMESTAMP} string|day-time string|day-time? string|day-time?`,
  text: () => 'window',
  as([time, ...durations], binder) {
    const [size, slide = size, offset = 0n] = durations.map((each) => durationOf(each, binder));
    if (slide <= 0n || slide > size || magnitude(offset) >= slide)
      throw new SqlError(
        'DATATYPE_MISMATCH.PARAMETER_CONSTRAINT_VIOLATION',
        'A window needs a slide above 0 and up to its size, and a start smaller than the slide.',
      );
    const windows = binder.call('$windows', time, ...[size, slide, offset].map((micros) => literal(micros, BIGINT)));
    return slide === size
      ? binder.call('get', windows, int(0))
      : generator(transformed(windows, (window) => struct(['window'], [window])));
  },
});

scalar('window_time', {
  takes: 'struct',
  as([window], binder) {
    if (window.type.kind !== 'struct' || window.type.fields[1]?.name !== 'end')
      throw wrongType('window_time', 0, 'a window', window);
    return binder.call('-', fieldAt(window, 1), literal(1n, DAY_TIME));
  },
});
