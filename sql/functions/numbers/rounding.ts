import { int } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { caster } from '../../runtime/cast-value.ts';
import {
  exactOf,
  numberOf,
  type Rounding,
  rescale,
  shortestFloat,
  toDecimal,
  toIntegral,
} from '../../runtime/numbers.ts';
import { asDecimal } from '../../types/coercion.ts';
import { BIGINT, type DataType, DOUBLE, decimal, isFloating, MAX_PRECISION } from '../../types/data-type.ts';
import { type Binder, type Signature, scalar } from '../table.ts';

/** No number has digits further than this from its point. */
const FURTHEST = 400;

function roundedType([value, digits]: Expression[], binder: Binder): DataType {
  const wanted = (binder.constant(digits, 'The number of decimals') as number | null) ?? 0;
  if (value.type.kind !== 'decimal') return value.type;
  const whole = value.type.precision - value.type.scale + 1;
  const scale = Math.max(0, Math.min(value.type.scale, wanted));
  return decimal(Math.min(MAX_PRECISION, Math.max(whole + scale, 1 - wanted)), scale);
}

const toDigits = (takes: string, rounding: Rounding): Signature => ({
  takes: `${takes} int`,
  returns: roundedType,
  sql: ([value], { args: [, digits], result }) =>
    rounding === 'half-up' &&
    result.kind === 'decimal' &&
    digits.kind === 'literal' &&
    digits.value !== null &&
    Number(digits.value) >= 0
      ? value
      : undefined,
  js:
    ({ types: [type], result }) =>
    (value: number | bigint, digits: number) => {
      if (typeof value === 'number' && !Number.isFinite(value)) return value;
      const exact = exactOf(type.kind === 'float' ? shortestFloat(value as number) : value, type);
      const scale = Math.max(-FURTHEST, Math.min(digits, exact.scale));
      const rounded = { unscaled: rescale(exact, scale, rounding), scale };
      if (result.kind === 'decimal') return toDecimal(rounded, result);
      if (isFloating(result)) return result.kind === 'float' ? Math.fround(numberOf(rounded)) : numberOf(rounded);
      return toIntegral(rescale(rounded, 0), result);
    },
});

for (const [name, rounding] of [
  ['round', 'half-up'],
  ['bround', 'half-even'],
] as const) {
  scalar(name, toDigits('numeric', rounding), {
    takes: 'numeric',
    as: ([value], { call }) => call(name, value, int(0)),
    text: ([value]) => `${name}(${value}, 0)`,
  });
}

for (const [names, rounding] of [
  ['ceil ceiling', 'ceiling'],
  ['floor', 'floor'],
] as const) {
  const whole = rounding === 'floor' ? Math.floor : Math.ceil;
  const text = ([value]: string[], name: string) => `${name === 'ceiling' ? name : name.toUpperCase()}(${value})`;
  scalar(
    names,
    {
      takes: 'double',
      returns: BIGINT,
      text,
      js({ zone }) {
        const toBigint = caster(DOUBLE, BIGINT, zone);
        return (value: number) =>
          Math.abs(value) < 2 ** 63 ? BigInt(whole(value)) : Number.isNaN(value) ? 0n : toBigint(value);
      },
    },
    { takes: 'integral', text, as: ([value], { cast }) => cast(value, BIGINT) },
    {
      takes: 'decimal',
      text,
      returns: ([{ type }]) =>
        asDecimal(type).scale === 0
          ? type
          : decimal(Math.min(MAX_PRECISION, asDecimal(type).precision - asDecimal(type).scale + 1), 0),
      sql: ([value]) => `${rounding}(${value})`,
    },
    toDigits('decimal', rounding),
  );
}
