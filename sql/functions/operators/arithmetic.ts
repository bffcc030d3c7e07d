/** Arithmetic on numbers. temporal.ts has the same operators for dates, times and intervals. */
import { SqlError } from '../../errors.ts';
import type { Expression } from '../../plan/plan.ts';
import { duckCast, duckError } from '../../runtime/duck-sql.ts';
import { intervalValue } from '../../runtime/intervals.ts';
import { divide, exactOf, magnitude, powerOfTen, rescale, toDecimal, toIntegral } from '../../runtime/numbers.ts';
import { asDecimal, isAnsiInterval, widerType } from '../../types/coercion.ts';
import {
  BIGINT,
  type DataType,
  type DecimalType,
  DOUBLE,
  decimal,
  isFloating,
  isIntegral,
  isNumeric,
  MAX_PRECISION,
  typeSql,
} from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { folded, makeCall } from '../binding.ts';
import { type Binder, type CallTypes, type Signature, scalar } from '../table.ts';
import { temporalOperation, temporalSignature } from './temporal.ts';

type Operator = '+' | '-' | '*' | '/' | '%' | 'div' | 'pmod';

/** When a result needs more than 38 digits, Spark gives up decimals, down to this many. */
const MIN_ADJUSTED_SCALE = 6;

export const divisionByZero = (code = 'DIVIDE_BY_ZERO'): SqlError =>
  new SqlError(code, 'Division by zero. Use try_divide or try_mod to get NULL instead.');

/** A whole literal counts only the digits that it has. */
export const decimalTypeOf = (value: Expression): DecimalType =>
  value.kind === 'literal' && isIntegral(value.type) && value.type.kind !== 'tinyint' && value.value !== null
    ? decimal(String(value.value).replace('-', '').length, 0)
    : asDecimal(value.type);

/** Before any decimals are given up. */
function exactDecimalType(operator: Operator, a: DecimalType, b: DecimalType): DecimalType {
  const [wholeA, wholeB, scale] = [a.precision - a.scale, b.precision - b.scale, Math.max(a.scale, b.scale)];
  if (operator === '*') return decimal(a.precision + b.precision + 1, a.scale + b.scale);
  if (operator === '+' || operator === '-') return decimal(Math.max(wholeA, wholeB) + scale + 1, scale);
  if (operator !== '/') return decimal(Math.min(wholeA, wholeB) + scale, scale);
  const quotientScale = Math.max(MIN_ADJUSTED_SCALE, a.scale + b.precision + 1);
  return decimal(wholeA + b.scale + quotientScale, quotientScale);
}

function adjusted({ precision, scale }: DecimalType): DecimalType {
  if (precision <= MAX_PRECISION) return decimal(precision, scale);
  return decimal(MAX_PRECISION, Math.max(MAX_PRECISION - precision + scale, Math.min(scale, MIN_ADJUSTED_SCALE)));
}

function inJavaScript(operator: Operator, { types, result }: CallTypes): (a: never, b: never) => Value {
  const divides = !'+-*'.includes(operator);
  const zero = () => divisionByZero(operator === '%' || operator === 'pmod' ? 'REMAINDER_BY_ZERO' : undefined);
  if (isFloating(result)) {
    const round = result.kind === 'float' ? Math.fround : Number;
    return (a: number, b: number) => {
      if (divides && b === 0) throw zero();
      if (!divides) return round(operator === '*' ? a * b : operator === '+' ? a + b : a - b);
      return round(operator === '/' ? a / b : operator === 'pmod' && a % b < 0 ? ((a % b) + b) % b : a % b);
    };
  }
  return (left: bigint, right: bigint) => {
    const [x, y] = [exactOf(left, types[0]), exactOf(right, types[1])];
    if (divides && y.unscaled === 0n) throw zero();
    let scale = Math.max(x.scale, y.scale);
    const [a, b] = [rescale(x, scale), rescale(y, scale)];
    let unscaled: bigint;
    if (operator === '*') [unscaled, scale] = [x.unscaled * y.unscaled, x.scale + y.scale];
    else if (operator === 'div') [unscaled, scale] = [a / b, 0];
    else if (operator === '/') unscaled = divide(a * powerOfTen((scale = asDecimal(result).scale)), b, 'half-up');
    else if (divides) unscaled = operator === 'pmod' && a % b < 0n ? ((a % b) + b) % b : a % b;
    else unscaled = operator === '+' ? a + b : a - b;
    return result.kind === 'decimal' ? toDecimal({ unscaled, scale }, result) : toIntegral(unscaled, result);
  };
}

function numericSignature(operator: Operator): Signature {
  return {
    takes: 'numeric numeric',
    narrows: true,
    js: (call) => inJavaScript(operator, call),
    sql([a, b], { args, types: [left, right], result, writer }) {
      if (left.kind === 'decimal' && right.kind === 'decimal') {
        if (result.kind !== 'decimal' || !'+-*'.includes(operator)) return undefined;
        const exact = exactDecimalType(operator, left, right);
        if (exact.scale !== result.scale) return undefined;
        // DuckDB works in 64 bits if both sides fit in them, whatever the result needs.
        const needed = operator === '*' ? decimal(Math.max(19, left.precision), left.scale) : result;
        return `${exact.precision > 18 && !writer.hopeful ? duckCast(a, needed) : a} ${operator} ${b}`;
      }
      if ('+-*'.includes(operator)) return `${a} ${operator} ${b}`;
      if (operator === 'pmod') return undefined;
      const quotient = `${a} ${operator === 'div' ? '//' : operator} ${b}`;
      if (args[1].kind === 'literal' && Number(args[1].value) > 0) return quotient;
      const error = duckError(
        operator === '%' ? 'REMAINDER_BY_ZERO' : 'DIVIDE_BY_ZERO',
        divisionByZero().message.split('] ')[1],
      );
      const overflows = operator === '%' && isIntegral(result) ? ` WHEN ${b} = -1 THEN ${a} * 0` : '';
      return `CASE WHEN ${b} = 0 AND ${a} IS NOT NULL THEN ${error}${overflows} ELSE ${quotient} END`;
    },
  };
}

function numericOperation(operator: Operator, given: Expression[], binder: Binder) {
  const common = widerType(given[0].type, given[1].type);
  const type = common?.kind === 'void' ? (operator === 'div' ? BIGINT : DOUBLE) : common;
  if (type && operator === 'div' && isAnsiInterval(type)) return { args: given, result: BIGINT };
  if (!type || !isNumeric(type) || (operator === 'div' && isFloating(type))) return undefined;
  if (type.kind !== 'decimal') {
    const result = operator === '/' ? DOUBLE : operator === 'div' ? BIGINT : type;
    return { args: given.map((arg) => binder.cast(arg, result)), result };
  }
  const [a, b] = given.map((arg) => (arg.type.kind === 'void' ? type : decimalTypeOf(arg)));
  const result = operator === 'div' ? BIGINT : adjusted(exactDecimalType(operator, a, b));
  return { args: [binder.cast(given[0], a), binder.cast(given[1], b)], result };
}

const orNull = ({ takes, js }: Signature): Signature => ({
  takes,
  js(call) {
    const strict = js?.(call) as (...args: never[]) => Value;
    return (...args) => {
      try {
        return strict(...args);
      } catch (error) {
        if (error instanceof SqlError) return null;
        throw error;
      }
    };
  },
});

/** A name's first signature finds the types, and hands over to its second, for numbers, or its third. */
function defineOperator(names: string, operator: Operator, unary?: Signature): void {
  for (const name of names.split(' ')) {
    const strict = [numericSignature(operator), temporalSignature(operator)];
    const forms = name.startsWith('try_') ? strict.map(orNull) : strict;
    const dispatch: Signature = {
      takes: 'any any',
      text: ([a, b]) => (name === operator && name !== 'pmod' ? `(${a} ${name} ${b})` : `${name}(${a}, ${b})`),
      as(given, strictly) {
        const binder: Binder =
          forms === strict ? strictly : { ...strictly, cast: (value, type) => strictly.cast(value, type, true) };
        const numeric = numericOperation(operator, given, binder);
        const found: { args: Expression[]; result: DataType; finally?: DataType } | undefined =
          numeric ?? temporalOperation(operator, given, binder);
        if (!found) {
          const message = `The operator ${operator} does not apply to ${given.map(({ type }) => typeSql(type)).join(' and ')}.`;
          throw new SqlError('DATATYPE_MISMATCH.BINARY_OP_WRONG_TYPE', message);
        }
        const form = numeric ? 0 : 1;
        const call = folded(makeCall(name, form + 1, forms[form], found.args, found.result, binder.zone));
        return binder.cast(call, found.finally ?? found.result);
      },
    };
    scalar(name, dispatch, ...forms, ...(unary && name === operator ? [unary] : []));
  }
}

const SIGNED = 'numeric|year-month|day-time|interval';

function signed(change: (value: bigint) => bigint, floating: (value: number) => number): Signature['js'] {
  return ({ result }) =>
    (value: number | bigint | [number, number, bigint]) => {
      if (Array.isArray(value)) return [0 - value[0], 0 - value[1], -value[2]];
      if (isFloating(result)) return floating(value as number);
      const changed = change(BigInt(value));
      return result.kind === 'decimal'
        ? changed
        : isIntegral(result)
          ? toIntegral(changed, result)
          : intervalValue(changed, result);
    };
}

const positive: Signature = { takes: SIGNED, as: ([value]) => value, text: ([value]) => `(+ ${value})` };
const negative: Signature = {
  takes: SIGNED,
  sql: ([value], { result }) => (result.kind === 'interval' ? undefined : `-(${value})`),
  js: signed(
    (value) => -value,
    (value) => -value,
  ),
};

defineOperator('+ try_add', '+', positive);
defineOperator('- try_subtract', '-', { ...negative, text: ([value]) => `(- ${value})` });
defineOperator('* try_multiply', '*');
defineOperator('/ try_divide', '/');
defineOperator('% mod try_mod', '%');
defineOperator('div', 'div');
defineOperator('pmod', 'pmod');
scalar('positive', positive);
scalar('negative', negative);
scalar('abs', {
  takes: 'numeric|year-month|day-time',
  sql: ([value]) => `abs(${value})`,
  js: signed(magnitude, Math.abs),
});
