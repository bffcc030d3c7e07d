/** Matches arguments to a function's parameters, and makes the call. */
import { SqlError } from '../errors.ts';
import { parseType } from '../parser/parse.ts';
import { evaluate, hasEffects, literal } from '../plan/expressions.ts';
import type { Call, Expression, NativeCall } from '../plan/plan.ts';
import { duckCast, duckStruct } from '../runtime/duck-sql.ts';
import { asDecimal, canCast, widestType } from '../types/coercion.ts';
import {
  arrayOf,
  DAY_TIME,
  type DataType,
  DOUBLE,
  decimal,
  INT,
  isIntegral,
  isNested,
  isNumeric,
  mapOf,
  sameType,
  TIME,
  typeSql,
  VOID,
  YEAR_MONTH,
} from '../types/data-type.ts';
import { type Binder, nativeFunction, type Signature } from './table.ts';

/** What a NULL becomes when it is given for a class of types. */
const CLASSES: Record<string, DataType> = {
  numeric: DOUBLE,
  integral: INT,
  decimal: decimal(38, 18),
  array: arrayOf(VOID),
  map: mapOf(VOID, VOID),
  struct: { kind: 'struct', fields: [] },
  'year-month': YEAR_MONTH,
  'day-time': DAY_TIME,
  time: TIME,
};

const parsed = new Map<string, DataType>();

function typeNamed(name: string): DataType {
  if (!parsed.has(name)) parsed.set(name, parseType(name));
  return parsed.get(name) as DataType;
}

function accepts(option: string, type: DataType): boolean {
  if (option === 'any' || option === 'T') return true;
  if (option === 'numeric') return isNumeric(type);
  if (option === 'integral') return isIntegral(type);
  if (option === 'T[]') return type.kind === 'array';
  return option in CLASSES ? type.kind === option : sameType(type, typeNamed(option));
}

/** The type that a value is cast to, without being asked, to suit `option`. */
function converted(option: string, type: DataType): DataType | undefined {
  const isClass = option in CLASSES || option === 'T[]';
  const wanted = isClass ? (CLASSES[option] ?? CLASSES.array) : typeNamed(option);
  if (type.kind === 'void') return wanted;
  if (type.kind === 'string') return isNested(wanted) || option === 'integral' || 'from' in wanted ? undefined : wanted;
  if (option === 'decimal' && isNumeric(type)) return asDecimal(type);
  return !isClass && canCast(type, wanted, 'store') ? wanted : undefined;
}

export const wrongCount = (name: string, expected: string, given: number): SqlError =>
  new SqlError('WRONG_NUM_ARGS', `\`${name}\` takes ${expected} argument${expected === '1' ? '' : 's'}, not ${given}.`);

export const wrongType = (name: string, position: number, expected: string, given: Expression): SqlError =>
  new SqlError(
    'DATATYPE_MISMATCH.UNEXPECTED_INPUT_TYPE',
    `Argument ${position + 1} of \`${name}\` must be ${expected}, but ${given.text} is ${typeSql(given.type)}.`,
  );

export const differentTypes = (name: string, types: DataType[]): SqlError =>
  new SqlError(
    'DATATYPE_MISMATCH.DATA_DIFF_TYPES',
    `\`${name}\` needs values of one type, but has ${[...new Set(types.map(typeSql))].join(' and ')}. Add a cast.`,
  );

/** The type that each argument must be cast to, or a way to make the error. */
function typesFor(name: string, takes: string, args: Expression[]): DataType[] | { count: boolean; error(): SqlError } {
  const parameters = takes.split(' ').filter(Boolean);
  const least = parameters.filter((each) => !/[?.]$/.test(each)).length;
  const most = takes.endsWith('...') ? Infinity : parameters.length;
  if (args.length < least || args.length > most) {
    const expected = least === most ? `${least}` : most === Infinity ? `${least} or more` : `${least} to ${most}`;
    return { count: true, error: () => wrongCount(name, expected, args.length) };
  }
  const wanted = args.map((_, i) => parameters[Math.min(i, parameters.length - 1)].replace(/[?.]+$/, ''));
  const types: DataType[] = [];
  for (const [i, { type }] of args.entries()) {
    const options = wanted[i].split('|');
    const target = options.some((option) => accepts(option, type))
      ? type
      : options.map((option) => converted(option, type)).find(Boolean);
    const expected = options.join(' or ').replace('T[]', 'array').toUpperCase().replaceAll(' OR ', ' or ');
    if (!target) return { count: false, error: () => wrongType(name, i, expected, args[i]) };
    types.push(target);
  }
  const shared = types.flatMap((type, i) =>
    wanted[i] === 'T' ? type : wanted[i] === 'T[]' && type.kind === 'array' ? type.element : [],
  );
  const common = widestType(shared, !wanted.includes('T[]'));
  if (!common) return { count: false, error: () => differentTypes(name, shared) };
  return types.map((type, i) => (wanted[i] === 'T' ? common : wanted[i] === 'T[]' ? arrayOf(common) : type));
}

/** Picks a signature, and casts the arguments for it. */
export function choose(name: string, signatures: { takes: string }[], args: Expression[], binder: Binder) {
  const fits = signatures.map(({ takes }) => typesFor(name, takes, args));
  let overload = fits.findIndex(
    (types) => Array.isArray(types) && types.every((type, i) => sameType(type, args[i].type)),
  );
  if (overload < 0) overload = fits.findIndex((types) => Array.isArray(types));
  const types = fits[overload];
  if (Array.isArray(types)) return { overload, args: args.map((arg, i) => binder.cast(arg, types[i])) };
  const misfits = fits.flatMap((each) => (Array.isArray(each) ? [] : each));
  throw (misfits.find(({ count }) => !count) ?? misfits[0]).error();
}

export function bindScalar(name: string, signatures: Signature[], given: Expression[], binder: Binder): Expression {
  const { overload, args } = choose(name, signatures, given, binder);
  const signature = signatures[overload];
  const texts = given.map((arg) => arg.text);
  const text = signature.text?.(texts, name) ?? `${name}(${texts.join(', ')})`;
  if (signature.as) return { ...signature.as(args, binder), text };
  const { returns = 'first' } = signature;
  const result = returns === 'first' ? args[0].type : typeof returns === 'function' ? returns(args, binder) : returns;
  return { ...makeCall(name, overload, signature, args, result, binder.zone), text };
}

export function makeCall(
  name: string,
  overload: number,
  signature: Signature,
  args: Expression[],
  result: DataType,
  zone: string,
): Call {
  const { sql, js, volatile = false } = signature;
  const native: NativeCall = { name, overload, types: args.map(({ type }) => type), result, zone };
  return {
    kind: 'call',
    name,
    type: result,
    args,
    volatile,
    text: name,
    write(written, writer) {
      const apply = (given: string[]) => sql?.(given, { ...native, args, writer });
      let own = apply(written);
      // SQL that names an argument twice would draw two random numbers, or call a user's function twice.
      if (args.some((arg, i) => hasEffects(arg) && (own?.split(written[i]).length ?? 0) > 2)) {
        const all = writer.variable();
        const named = args.map((arg, i) => (arg.kind === 'literal' ? written[i] : `(${all}).f${i}`));
        own = `list_transform([${duckStruct(written)}], lambda ${all}: ${apply(named)})[1]`;
      }
      if (own === undefined) return `${writer.native(native, volatile)}(${written.join(', ')})`;
      return result.kind === 'boolean' || (result.kind === 'decimal' && signature.narrows && writer.hopeful)
        ? `(${own})`
        : duckCast(own, result);
    },
    evaluate: js && ((values) => nativeFunction(native)(...values)),
  };
}

/** A literal in place of a call whose value is known. One that fails is left to fail if a row reaches it. */
export function folded(expression: Expression): Expression {
  if (expression.kind !== 'call' || !expression.args.every(({ kind }) => kind === 'literal')) return expression;
  try {
    const value = evaluate(expression);
    return value === undefined ? expression : { ...literal(value, expression.type), text: expression.text };
  } catch (error) {
    if (error instanceof SqlError) return expression;
    throw error;
  }
}
