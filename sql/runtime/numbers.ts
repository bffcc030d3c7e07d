/** Exact arithmetic on decimals and integers, and numbers as Java writes them. */
import { SqlError } from '../errors.ts';
import { type DataType, type DecimalType, typeSql } from '../types/data-type.ts';

/** `unscaled` × 10^-`scale`. */
export interface Exact {
  unscaled: bigint;
  scale: number;
}

export type Rounding = 'half-up' | 'half-even' | 'down' | 'floor' | 'ceiling';

const BITS: Record<string, number> = { tinyint: 8, smallint: 16, int: 32, bigint: 64 };
const POWERS = Array.from({ length: 80 }, (_, exponent) => 10n ** BigInt(exponent));

export const powerOfTen = (exponent: number): bigint => POWERS[exponent] ?? 10n ** BigInt(exponent);
export const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);
export const bitsOf = (type: DataType): number => BITS[type.kind];
export const fitsIntegral = (value: bigint, type: DataType): boolean => BigInt.asIntN(bitsOf(type), value) === value;

export function divide(dividend: bigint, divisor: bigint, rounding: Rounding): bigint {
  const quotient = dividend / divisor;
  const remainder = dividend % divisor;
  if (remainder === 0n || rounding === 'down') return quotient;
  const negative = dividend < 0n !== divisor < 0n;
  const excess = 2n * magnitude(remainder) - magnitude(divisor);
  const away =
    rounding === 'floor' || rounding === 'ceiling'
      ? negative === (rounding === 'floor')
      : excess > 0n || (excess === 0n && (rounding === 'half-up' || quotient % 2n !== 0n));
  return away ? quotient + (negative ? -1n : 1n) : quotient;
}

/** The unscaled value at another scale. */
export const rescale = ({ unscaled, scale }: Exact, wanted: number, rounding: Rounding = 'half-up'): bigint =>
  wanted >= scale ? unscaled * powerOfTen(wanted - scale) : divide(unscaled, powerOfTen(scale - wanted), rounding);

/** The value as `type` holds it. Throws if it has too many digits. */
export function toDecimal(exact: Exact, type: DecimalType): bigint {
  const unscaled = rescale(exact, type.scale);
  if (magnitude(unscaled) < powerOfTen(type.precision)) return unscaled;
  const message = `${decimalText(exact.unscaled, exact.scale)} does not fit in ${typeSql(type)}.`;
  throw new SqlError('NUMERIC_VALUE_OUT_OF_RANGE', message);
}

/** The value as the integral `type` holds it. Throws if it does not fit. */
export function toIntegral(value: bigint, type: DataType, code = 'ARITHMETIC_OVERFLOW'): bigint | number {
  if (!fitsIntegral(value, type)) throw new SqlError(code, `${value} does not fit in ${typeSql(type)}.`);
  return type.kind === 'bigint' ? value : Number(value);
}

export function parseDecimal(text: string): Exact | undefined {
  const match = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i.exec(text);
  if (!match || !(match[2] || match[3])) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  return { unscaled: BigInt(sign + whole + fraction), scale: fraction.length - Number(exponent) };
}

/** Any finite number of any numeric type. A float or double counts as its shortest decimal form. */
export function exactOf(value: number | bigint, type: DataType): Exact {
  if (typeof value === 'number' && !Number.isSafeInteger(value)) return parseDecimal(String(value)) as Exact;
  return { unscaled: BigInt(value), scale: type.kind === 'decimal' ? type.scale : 0 };
}

export const numberOf = ({ unscaled, scale }: Exact): number => Number(`${unscaled}e${-scale}`);

export function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * powerOfTen(-scale));
  const digits = String(magnitude(unscaled)).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** The double with the fewest digits that is this float. */
export function shortestFloat(value: number): number {
  if (!Number.isFinite(value) || value === 0) return value;
  for (let digits = 2; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return Number(value.toPrecision(9));
}

/** As Java's Double.toString: `1.0`, `1.0E10`. */
export function doubleText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [digits, exponent] = value.toExponential(size === Number.MIN_VALUE ? 1 : undefined).split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}E${Number(exponent)}`;
}
