/** Java's String.format and DecimalFormat, in the US locale. */
import { SqlError, unsupported } from '../../errors.ts';
import { bitsOf, decimalText, type Exact, exactOf, magnitude, parseDecimal, rescale } from '../../runtime/numbers.ts';
import { valueText } from '../../runtime/text-of-value.ts';
import { type DataType, INT, isFloating, isIntegral, isNumeric, typeSql } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';

const SPECIFIER = /%(?:(\d+)\$)?([-#+ 0,(<]*)(\d+)?(?:\.(\d+))?(.?)/gs;

const grouped = (text: string, size = 3) =>
  text.replace(/^\d+/, (digits) => digits.replace(new RegExp(`\\B(?=(\\d{${size}})+$)`, 'g'), ','));

export function printf(format: string, values: Value[], types: DataType[], zone: string): string {
  let [next, last] = [0, -1];
  return format.replace(
    SPECIFIER,
    (
      whole,
      position: string | undefined,
      flags: string,
      width = '0',
      precision: string | undefined,
      letter: string,
    ) => {
      const fail = (why: string): never => {
        throw new SqlError('INVALID_FORMAT', `In the format '${format}', ${whole} ${why}.`);
      };
      const justify = (text: string) =>
        flags.includes('-') ? text.padEnd(Number(width)) : text.padStart(Number(width));
      if (letter === '%' || letter === 'n') return justify(letter === 'n' ? '\n' : '%');
      if (/[tha]/i.test(letter)) throw unsupported(`%${letter} in a format`);
      if (!/^[bBsScCdoxXeEfgG]$/.test(letter) || (/[-0]/.test(flags) && width === '0')) fail('is not valid');
      last = flags.includes('<') ? last : position ? Number(position) - 1 : next++;
      if (last < 0 || last >= values.length) fail('has no argument. They count from 1');
      const [value, type, kind] = [values[last], types[last], letter.toLowerCase()];
      const digits = precision === undefined ? undefined : Number(precision);
      const mismatch = () => fail(`cannot format a value of type ${typeSql(type)}. Add a cast`);

      let text: string;
      if (kind === 'b') text = String(value !== null && value !== false).slice(0, digits);
      // Java sees the number that stands for a date or a time.
      else if (kind === 's' || value === null)
        text = (isNumeric(type) || typeof value === 'object' ? valueText(value, type, zone) : String(value)).slice(
          0,
          digits,
        );
      else if (kind === 'c')
        text = isIntegral(type) && type.kind !== 'bigint' ? String.fromCodePoint(value as number) : mismatch();
      else {
        const integral =
          !isFloating(type) && type.kind !== 'decimal' && (typeof value === 'number' || typeof value === 'bigint');
        if ('dox'.includes(kind) ? !integral || digits !== undefined : !isFloating(type)) mismatch();
        const number = value as number | bigint;
        const body = 'ox'.includes(kind)
          ? radixText(number, type, kind, flags)
          : magnitudeText(number, type, kind, digits ?? 6);
        const negative = !'ox'.includes(kind) && (number < 0 || Object.is(number, -0));
        const [open, close] = negative
          ? flags.includes('(')
            ? '()'
            : ['-', '']
          : [(body !== 'NaN' && /[+ ]/.exec(flags)?.[0]) || '', ''];
        const shown = flags.includes(',') ? grouped(body) : body;
        const zeros =
          flags.includes('0') && /\d/.test(body + (integral ? '0' : ''))
            ? Number(width) - open.length - close.length
            : 0;
        const [, prefix, rest] = /^(0x)?(.*)$/.exec(shown) as string[];
        text = open + (prefix ?? '') + rest.padStart(zeros - (prefix ? 2 : 0), '0') + close;
      }
      return justify(letter === kind ? text : text.toUpperCase());
    },
  );
}

function radixText(value: number | bigint, type: DataType, kind: string, flags: string): string {
  const bits = bitsOf(type) ?? (typeof value === 'bigint' ? 64 : bitsOf(INT));
  const prefix = flags.includes('#') ? (kind === 'x' ? '0x' : '0') : '';
  return prefix + BigInt.asUintN(bits, BigInt(value)).toString(kind === 'x' ? 16 : 8);
}

function magnitudeText(value: number | bigint, type: DataType, kind: string, precision: number): string {
  if (typeof value === 'number' && !Number.isFinite(value)) return String(Math.abs(value));
  const signed = exactOf(value, type);
  const exact = { ...signed, unscaled: magnitude(signed.unscaled) };
  if (kind === 'd') return String(exact.unscaled);
  const fixed = (places: number) => decimalText(rescale(exact, places), places);
  if (kind === 'f') return fixed(precision);
  const significant = kind === 'e' ? precision + 1 : Math.max(precision, 1);
  let exponent = exact.unscaled === 0n ? 0 : String(exact.unscaled).length - exact.scale - 1;
  if (String(rescale(exact, significant - 1 - exponent)).length > significant) exponent++;
  if (kind === 'g' && exponent >= -4 && exponent < significant) return fixed(significant - 1 - exponent);
  const mantissa = decimalText(rescale(exact, significant - 1 - exponent), significant - 1);
  return `${mantissa}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

const DECIMAL_PATTERN = /^((?:'[^']*'|[^#0,.;'])*)([#,]*[0,]*)(?:(\.)(0*)(#*))?((?:'[^']*'|[^#0,.;'])*)$/;

/** A pattern such as `#,##0.00;(#,##0.00)`. Ties go to the even digit. */
export function decimalFormat(pattern: string): (value: number | bigint, type: DataType) => string {
  const [positive, negative] = pattern.split(';').map((part) => {
    const match = DECIMAL_PATTERN.exec(part);
    if (match && !/,$/.test(match[2])) return match;
    throw /[#0]E0/.test(part)
      ? unsupported('an exponent in a number pattern')
      : new SqlError('INVALID_FORMAT', `'${pattern}' is no number pattern.`);
  });
  const [, prefix, whole, point, required = '', optional = '', suffix] = positive;
  const affix = (text: string) =>
    text.replace(/'([^']*)'|¤/g, (_, quoted) => (quoted === undefined ? '$' : quoted || "'"));
  const shift = /%/.test((prefix + suffix).replace(/'[^']*'/g, '')) ? 2 : 0;
  const places = required.length + optional.length;
  const groupSize = whole.includes(',') ? whole.length - whole.lastIndexOf(',') - 1 : 0;
  const leastDigits = whole.replace(/[^0]/g, '').length || (point && required === '' && whole !== '' ? 1 : 0);

  return (given, type) => {
    if (Number.isNaN(given)) return 'NaN';
    const value = isFloating(type) ? Number(given) * 10 ** shift : given;
    const below = value < 0 || Object.is(value, -0);
    let body = '∞';
    if (typeof value === 'bigint' || Number.isFinite(value)) {
      const exact = tieBroken(value, type, places);
      const scaled = { unscaled: magnitude(exact.unscaled), scale: exact.scale - (isFloating(type) ? 0 : shift) };
      const [integer, fraction = ''] = decimalText(rescale(scaled, places, 'half-even'), places).split('.');
      const right = fraction.replace(/0+$/, '').padEnd(required.length, '0');
      const left = integer.replace(/^0+/, '').padStart(right === '' ? Math.max(1, leastDigits) : leastDigits, '0');
      body =
        (groupSize ? grouped(left, groupSize) : left) + (right !== '' || (point && places === 0) ? `.${right}` : '');
    }
    if (below && negative) return affix(negative[1]) + body + affix(negative[6]);
    return (below ? '-' : '') + affix(prefix) + body + affix(suffix);
  };
}

/** A double whose shortest digits look like a tie is rounded by its true value: 0.15 is below the half. */
function tieBroken(value: number | bigint, type: DataType, places: number): Exact {
  const exact = exactOf(value, type);
  return isFloating(type) && exact.scale === places + 1 ? (parseDecimal(Number(value).toFixed(100)) ?? exact) : exact;
}
