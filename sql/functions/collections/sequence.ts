import { SqlError } from '../../errors.ts';
import { MICROS_PER_DAY, Zone } from '../../runtime/calendar.ts';
import { caster } from '../../runtime/cast-value.ts';
import { arrayOf, isDatetime, isIntegral, TIMESTAMP_NTZ } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { wrongType } from '../binding.ts';
import { shiftTimestamp } from '../operators/temporal.ts';
import { scalar } from '../table.ts';

/** `at(n)` is the nth element, and must move one way. */
function upTo(stop: bigint, at: (n: number) => bigint): bigint[] {
  const [first, step] = [at(0), at(1) - at(0)];
  if (first === stop) return [first];
  if (step === 0n || step > 0n !== stop > first)
    throw new SqlError('ILLEGAL_SEQUENCE_BOUNDARIES', 'The step of a sequence must lead from its start to its stop.');
  if ((stop - first) / step >= 2n ** 31n)
    throw new SqlError('COLLECTION_SIZE_LIMIT_EXCEEDED', 'The sequence is too long for an array.');
  const values: bigint[] = [];
  for (let next = first; step > 0n ? next <= stop : next >= stop; next = at(values.length)) values.push(next);
  return values;
}

scalar('$integers', {
  takes: 'T T T?',
  returns: ([start]) => arrayOf(start.type),
  js:
    ({ types }) =>
    (start: bigint, stop: bigint, step: bigint = start <= stop ? 1n : -1n) => {
      const values = upTo(BigInt(stop), (n) => BigInt(start) + BigInt(n) * BigInt(step));
      return types[0].kind === 'bigint' ? values : values.map(Number);
    },
});

scalar('$times', {
  takes: 'T T year-month|day-time|interval?',
  returns: ([start]) => arrayOf(start.type),
  js({ types: [type, , stepType], zone }) {
    const working = type.kind === 'date' ? TIMESTAMP_NTZ : type;
    const [inward, outward] = [caster(type, working, zone), caster(working, type, zone)];
    const clock = Zone.of(type.kind === 'timestamp' ? zone : 'UTC');
    return (start: bigint, stop: bigint, step: Value = [0, start <= stop ? 1 : -1, 0n]) => {
      const [months, days, micros] = (
        Array.isArray(step)
          ? step
          : stepType.kind === 'year-month'
            ? [step, 0, 0n]
            : [0, Number((step as bigint) / MICROS_PER_DAY), (step as bigint) % MICROS_PER_DAY]
      ) as [number, number, bigint];
      if (type.kind === 'date' && months === 0 && days === 0)
        throw new SqlError('ILLEGAL_SEQUENCE_BOUNDARIES', 'A sequence of dates needs a step of a day or more.');
      const at = (n: number) =>
        shiftTimestamp(inward(start) as bigint, [n * months, n * days, BigInt(n) * micros], clock);
      return upTo(inward(stop) as bigint, at).map(outward);
    };
  },
});

scalar('sequence', {
  takes: 'T T any?',
  as(args, { call }) {
    if (isDatetime(args[0].type)) return call('$times', ...args);
    const other = args.findIndex(({ type }) => !isIntegral(type) && type.kind !== 'void');
    if (other >= 0) throw wrongType('sequence', other, 'a whole number, a DATE or a TIMESTAMP', args[other]);
    return call('$integers', ...args);
  },
});
