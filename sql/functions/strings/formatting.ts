/** Numbers to and from formatted text. */
import { SqlError } from '../../errors.ts';
import { text as textLiteral } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { exactOf } from '../../runtime/numbers.ts';
import { bufferOf } from '../../runtime/text-of-value.ts';
import { decimal, STRING } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { rememberLast } from '../optional.ts';
import { type Binder, scalar } from '../table.ts';
import { formatNumber, numberParser, parseNumberFormat } from './number-format.ts';
import { decimalFormat, printf } from './printf.ts';

scalar('format_string printf', {
  takes: 'string any...',
  returns: STRING,
  nulls: true,
  js:
    ({ types, zone }) =>
    (format: string | null, ...values: Value[]) =>
      format === null ? null : printf(format, values, types.slice(1), zone),
});

scalar('format_number', {
  takes: 'numeric int|string',
  returns: STRING,
  js({ types }) {
    const compile = rememberLast(decimalFormat);
    return (value: number | bigint, format: number | string) => {
      if (typeof format === 'string') return compile(format || '#,##0')(value, types[0]);
      return format < 0 ? null : compile(`#,##0${format > 0 ? '.' : ''}${'0'.repeat(format)}`)(value, types[0]);
    };
  },
});

function checkedFormat(format: Expression, binder: Binder) {
  const text = binder.constant(format, 'The format') as string | null;
  return text === null ? undefined : parseNumberFormat(text);
}

for (const name of ['to_number', 'try_to_number']) {
  scalar(name, {
    takes: 'string string',
    returns: ([, format], binder) => checkedFormat(format, binder)?.type ?? decimal(10, 0),
    js() {
      const compile = rememberLast((format) => numberParser(parseNumberFormat(format)));
      return (text: string, format: string) => {
        try {
          return compile(format)(text);
        } catch (error) {
          if (name === 'to_number') throw error;
          return null;
        }
      };
    },
  });
}

scalar('$bytes_text', {
  takes: 'binary string',
  returns: STRING,
  js: () => (bytes: Uint8Array, format: string) =>
    format === 'hex' ? bufferOf(bytes).toString('hex').toUpperCase() : bufferOf(bytes).toString('base64'),
});

scalar(
  'to_char to_varchar',
  {
    takes: 'decimal string',
    returns([, format], binder) {
      checkedFormat(format, binder);
      return STRING;
    },
    js({ types }) {
      const compile = rememberLast(parseNumberFormat);
      return (value: bigint, format: string) => formatNumber(exactOf(value, types[0]), compile(format));
    },
  },
  {
    takes: 'timestamp|timestamp_ntz|date|time string',
    text: (args) => `date_format(${args.join(', ')})`,
    as: (args, binder) => binder.call('date_format', ...args),
  },
  {
    takes: 'binary string',
    as([bytes, format], binder) {
      const name = String(binder.constant(format, 'The format')).trim().toLowerCase();
      if (name === 'utf-8') return binder.call('decode', bytes, textLiteral(name));
      if (name === 'hex' || name === 'base64') return binder.call('$bytes_text', bytes, textLiteral(name));
      throw new SqlError(
        'INVALID_PARAMETER_VALUE.BINARY_FORMAT',
        `The format must be base64, hex or utf-8, not ${name}.`,
      );
    },
  },
);
