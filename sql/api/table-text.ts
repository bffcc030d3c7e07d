/** Rows and schemas as `show` and `printSchema` print them. */
import stringWidth from 'string-width';
import { valueText } from '../runtime/text-of-value.ts';
import type { Result } from '../session/command.ts';
import { type DataType, type Field, isNested, typeName } from '../types/data-type.ts';

const ESCAPES: Record<string, string> = {
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
  '\f': '\\f',
  '\b': '\\b',
  '\v': '\\v',
  '\x07': '\\a',
  '\x1b': '\\e',
};
const TYPE_NAMES: Record<string, string> = { tinyint: 'byte', smallint: 'short', int: 'integer', bigint: 'long' };
const LEAST_WIDTH = 3;

const escaped = (text: string) => text.replace(/\p{Cc}/gu, (character) => ESCAPES[character] ?? character);

function cut(text: string, most: number): string {
  const characters = [...text];
  if (most === 0 || characters.length <= most) return text;
  return most < 4 ? characters.slice(0, most).join('') : `${characters.slice(0, most - 3).join('')}...`;
}

/** A cell has at most `truncate` characters and is aligned right. With 0 it is whole, and aligned left. */
export function tableText({ fields, rows }: Result, zone: string, truncate: number, vertical = false): string {
  const names = fields.map(({ name }) => escaped(name));
  const cells = rows.map((row) =>
    row.map((value, i) => cut(escaped(valueText(value, fields[i].type, zone, 'show')), truncate)),
  );
  const widest = (texts: string[]) => texts.reduce((width, text) => Math.max(width, stringWidth(text)), LEAST_WIDTH);
  const padded = (text: string, width: number, right: boolean) => {
    const blank = ' '.repeat(width - stringWidth(text));
    return right ? blank + text : text + blank;
  };
  if (vertical) {
    const [left, right] = [widest(names), widest(cells.flat())];
    const record = (row: string[], n: number) =>
      `${`-RECORD ${n}`.padEnd(left + right + 5, '-')}\n${row.map((cell, i) => ` ${padded(names[i], left, false)} | ${padded(cell, right, false)} \n`).join('')}`;
    return cells.map(record).join('') || '(0 rows)\n';
  }
  const widths = names.map((name, i) => widest([name, ...cells.map((row) => row[i])]));
  const rule = `+${widths.map((width) => '-'.repeat(width)).join('+')}+\n`;
  const line = (row: string[]) => `|${row.map((cell, i) => padded(cell, widths[i], truncate > 0)).join('|')}|\n`;
  return rule + line(names) + rule + cells.map(line).join('') + rule;
}

export function schemaText(fields: Field[]): string {
  const line = (indent: string, name: string, type: DataType, note: string): string =>
    `${indent}-- ${name}: ${isNested(type) ? type.kind : (TYPE_NAMES[type.kind] ?? typeName(type))}${note}\n${inside(`${indent}    |`, type)}`;
  const inside = (indent: string, type: DataType): string => {
    if (type.kind === 'array') return line(indent, 'element', type.element, ' (containsNull = true)');
    if (type.kind === 'map')
      return line(indent, 'key', type.key, '') + line(indent, 'value', type.value, ' (valueContainsNull = true)');
    return type.kind === 'struct'
      ? type.fields
          .map((field) => line(indent, field.name, field.type, ` (nullable = ${field.nullable ?? true})`))
          .join('')
      : '';
  };
  return `root\n${inside(' |', { kind: 'struct', fields })}`;
}
