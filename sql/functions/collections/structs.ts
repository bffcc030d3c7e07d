/** Making structs, and taking parts out of nested values. */
import { SqlError, suggest } from '../../errors.ts';
import { isCall, lambda, template } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { duckStruct } from '../../runtime/duck-sql.ts';
import { arrayOf, type DataType, type Field, STRING, structOf, typeSql } from '../../types/data-type.ts';
import { wrongCount, wrongType } from '../binding.ts';
import { type Binder, scalar } from '../table.ts';

export function struct(names: string[], values: Expression[]): Expression {
  const type = structOf(values.map((value, i) => ({ name: names[i], type: value.type })));
  return { ...template('struct', type, values, duckStruct), evaluate: (fields) => fields };
}

/** A struct whose fields' names do not matter. */
export const tuple = (...values: Expression[]): Expression =>
  struct(
    values.map((_, i) => `col${i + 1}`),
    values,
  );

export const fieldsOf = ({ type }: { type: DataType }): Field[] => (type.kind === 'struct' ? type.fields : []);
export const elementOf = ({ type }: { type: DataType }): DataType => (type.kind === 'array' ? type.element : type);

export function fieldAt(of: Expression, index: number): Expression {
  const { name, type } = fieldsOf(of)[index];
  const text = `${of.text}.${name}`;
  if (isCall(of, 'struct')) return { ...of.args[index], text };
  return { ...template(`.${index}`, type, [of], ([value]) => `(${value}).f${index}`), text };
}

/** The same value under another type that is stored alike: a map as an array of structs, say. */
export const retyped = (value: Expression, type: DataType): Expression => ({
  ...template('retyped', type, [value], ([same]) => same),
  evaluate: ([same]) => same,
  text: value.text,
});

export function transformed(array: Expression, change: (element: Expression) => Expression): Expression {
  const each = lambda([elementOf({ type: array.type })], change);
  return template('transform', arrayOf(each.type), [array, each], ([list, body]) => `list_transform(${list}, ${body})`);
}

function fieldNamed(of: Expression, name: string): Expression {
  const fields = fieldsOf(of);
  const matches = fields.filter((field) => field.name.toLowerCase() === name.toLowerCase());
  if (matches.length === 1) return fieldAt(of, fields.indexOf(matches[0]));
  if (matches.length > 1)
    throw new SqlError('AMBIGUOUS_REFERENCE_TO_FIELDS', `The struct has ${matches.length} fields named \`${name}\`.`);
  throw new SqlError(
    'FIELD_NOT_FOUND',
    `The struct has no field \`${name}\`.${suggest(
      name,
      fields.map((field) => field.name),
    )}`,
  );
}

/** `of[key]` and `of.key`. */
export function extract(of: Expression, key: Expression, binder: Binder): Expression {
  const { type } = of;
  const name = key.kind === 'literal' && typeof key.value === 'string' ? key.value : undefined;
  if (name !== undefined && type.kind === 'struct') return fieldNamed(of, name);
  if (name !== undefined && type.kind === 'array' && type.element.kind === 'struct')
    return { ...transformed(of, (element) => fieldNamed(element, name)), text: `${of.text}.${name}` };
  if (type.kind === 'array' || type.kind === 'map')
    return { ...binder.call(type.kind === 'map' ? 'element_at' : '$item', of, key), text: `${of.text}[${key.text}]` };
  throw new SqlError(
    'INVALID_EXTRACT_BASE_FIELD_TYPE',
    `${of.text} is ${typeSql(type)}, which has no part ${key.text}.`,
  );
}

scalar('named_struct', {
  takes: 'any...',
  as(args, binder) {
    if (args.length % 2) throw wrongCount('named_struct', 'an even number of', args.length);
    const names = args.flatMap((name, i) => {
      if (i % 2) return [];
      const value = name.type.kind === 'string' ? binder.constant(name, "A field's name") : null;
      if (value === null) throw wrongType('named_struct', i, typeSql(STRING), name);
      return value as string;
    });
    return struct(
      names,
      args.filter((_, i) => i % 2),
    );
  },
});
