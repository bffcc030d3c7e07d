import { SqlError } from '../../errors.ts';
import { literal } from '../../plan/expressions.ts';
import { BIGINT, BINARY, DOUBLE, STRING } from '../../types/data-type.ts';
import { scalar } from '../table.ts';

/** DuckDB raises an error outside a function's domain, where Spark gives NaN or NULL. So most of these run in JavaScript. */
const UNARY: Record<string, (x: number) => number | null> = {
  acos: Math.acos,
  asin: Math.asin,
  atan: Math.atan,
  cos: Math.cos,
  sin: Math.sin,
  tan: Math.tan,
  cosh: Math.cosh,
  sinh: Math.sinh,
  tanh: Math.tanh,
  acosh: (x) => Math.log(x + Math.sqrt(x * x - 1)),
  asinh: (x) => (x === -Infinity ? x : Math.log(x + Math.sqrt(x * x + 1))),
  atanh: (x) => 0.5 * (Math.log1p(x) - Math.log1p(-x)),
  cot: (x) => 1 / Math.tan(x),
  sec: (x) => 1 / Math.cos(x),
  csc: (x) => 1 / Math.sin(x),
  cbrt: Math.cbrt,
  // V8 and Java share an algorithm, to which V8 adds an exception for 1.
  exp: (x) => (x === 1 ? Math.E + 2 * Number.EPSILON : Math.exp(x)),
  expm1: Math.expm1,
  degrees: (x) => x * (180 / Math.PI),
  radians: (x) => x * (Math.PI / 180),
  ln: (x) => (x <= 0 ? null : Math.log(x)),
  log10: (x) => (x <= 0 ? null : Math.log10(x)),
  log2: (x) => (x <= 0 ? null : Math.log(x) / Math.LN2),
  log1p: (x) => (x <= -1 ? null : Math.log1p(x)),
  rint: (x) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x)),
};

const upperCase = (args: string[], name: string) =>
  `${name === 'ln' || name === 'pow' || name === 'rint' ? name : name.toUpperCase()}(${args.join(', ')})`;

for (const [name, js] of Object.entries(UNARY)) scalar(name, { takes: 'double', js: () => js, text: upperCase });

scalar('sqrt', {
  takes: 'double',
  sql: ([x]) => `CASE WHEN ${x} < 0 THEN 'NaN'::DOUBLE ELSE sqrt(${x}) END`,
  text: upperCase,
});
scalar('pow power', { takes: 'double double', sql: ([x, y]) => `pow(${x}, ${y})`, text: upperCase });
scalar('atan2', {
  takes: 'double double',
  js: () => (y: number, x: number) => Math.atan2(y + 0, x + 0),
  text: upperCase,
});
scalar('hypot', { takes: 'double double', js: () => Math.hypot, text: upperCase });
scalar('sign signum', {
  takes: 'double|year-month|day-time',
  returns: DOUBLE,
  js: () => (x: number | bigint) => Math.sign(Number(x)),
});
scalar('pi', { takes: '', as: () => literal(Math.PI, DOUBLE), text: upperCase });
scalar('e', { takes: '', as: () => literal(Math.E, DOUBLE), text: upperCase });
scalar(
  'log',
  { takes: 'double', as: ([x], { call }) => call('ln', x), text: ([x]) => `LOG(E(), ${x})` },
  {
    takes: 'double double',
    js: () => (base: number, x: number) => (base <= 0 || x <= 0 ? null : Math.log(x) / Math.log(base)),
    text: upperCase,
  },
);

scalar('factorial', {
  takes: 'int',
  returns: BIGINT,
  js: () => (n: number) =>
    n < 0 || n > 20 ? null : Array.from({ length: n }, (_, i) => BigInt(i + 1)).reduce((a, b) => a * b, 1n),
});

scalar('bin', { takes: 'bigint', returns: STRING, js: () => (value: bigint) => BigInt.asUintN(64, value).toString(2) });

scalar('conv', {
  takes: 'string int int',
  js: () => (given: string, from: number, to: number) => {
    const text = given.trim();
    if (text === '' || [from, Math.abs(to)].some((base) => base < 2 || base > 36)) return null;
    let value = 0n;
    for (const character of text.replace(/^-/, '')) {
      const digit = Number.parseInt(character, from);
      if (Number.isNaN(digit)) break;
      value = value * BigInt(from) + BigInt(digit);
      if (value >> 64n) throw new SqlError('ARITHMETIC_OVERFLOW', `${text} does not fit in 64 bits.`);
    }
    const negative = text[0] === '-';
    if (to > 0) return (negative ? BigInt.asUintN(64, value >> 63n ? -1n : -value) : value).toString(to).toUpperCase();
    const signed = BigInt.asIntN(64, value);
    return `${negative || signed < 0n ? '-' : ''}${(signed < 0n ? -signed : signed).toString(-to).toUpperCase()}`;
  },
});

function bucket(...args: (number | bigint)[]): bigint | null {
  const [value, low, high, count] = args.map(Number);
  if (
    count <= 0 ||
    args[3] === 2n ** 63n - 1n ||
    Number.isNaN(value) ||
    low === high ||
    !Number.isFinite(low) ||
    !Number.isFinite(high)
  )
    return null;
  const [offset, span] = low < high ? [value - low, high - low] : [low - value, low - high];
  return offset < 0 ? 0n : offset >= span ? BigInt(args[3]) + 1n : BigInt(Math.trunc((count * offset) / span)) + 1n;
}

scalar(
  'width_bucket',
  ...['double', 'year-month', 'day-time'].map((type) => ({
    takes: `${type} ${type} ${type} bigint`,
    returns: BIGINT,
    js: () => bucket,
  })),
);

scalar(
  'hex',
  { takes: 'bigint', returns: STRING, sql: ([value]) => `hex(${value})` },
  { takes: 'binary', returns: STRING, sql: ([value]) => `hex(${value})` },
  { takes: 'string', returns: STRING, sql: ([value]) => `hex(${value})` },
);
scalar('unhex', {
  takes: 'string',
  returns: BINARY,
  js: () => (digits: string) =>
    /^[\da-f]*$/i.test(digits) ? Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex') : null,
});
