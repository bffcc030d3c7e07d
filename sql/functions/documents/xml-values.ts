/** XML to and from values. An attribute is a field whose name starts with `_`, and an element's own text is `_VALUE`. */
import type { Document, Element } from '@xmldom/xmldom';
import {
  arrayOf,
  BIGINT,
  BOOLEAN,
  DATE,
  type DataType,
  DOUBLE,
  type Field,
  STRING,
  type StructType,
  TIMESTAMP,
  VOID,
} from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { merge, sortedStruct } from './inference.ts';
import type { FormatOptions } from './options.ts';

/** Undefined if it is malformed. External entities are never fetched. */
export function parseXml(text: string): Document | undefined {
  // Required here, so that a query with no XML does not run the library.
  const { DOMParser, onWarningStopParsing } = require('@xmldom/xmldom') as typeof import('@xmldom/xmldom');
  try {
    return new DOMParser({ onError: onWarningStopParsing }).parseFromString(text, 'text/xml');
  } catch {
    return undefined;
  }
}

const namesOf = (options: FormatOptions) => ({
  prefix: options.get('attributePrefix') ?? '_',
  valueTag: options.get('valueTag') ?? '_VALUE',
});

/** Each attribute, child element and piece of text, by the name of its field. */
function partsOf(element: Element, options: FormatOptions): [string, string | Element][] {
  const { prefix, valueTag } = namesOf(options);
  const attributes = options.flag('excludeAttribute')
    ? []
    : Array.from(element.attributes, ({ name, value }): [string, string] => [prefix + name, value]);
  const children = Array.from(element.childNodes).flatMap((node): [string, string | Element][] => {
    if (node.nodeType === node.ELEMENT_NODE) return [[node.nodeName, node as Element]];
    const isText = node.nodeType === node.TEXT_NODE || node.nodeType === node.CDATA_SECTION_NODE;
    return isText && node.nodeValue?.trim() ? [[valueTag, node.nodeValue]] : [];
  });
  return [...attributes, ...children];
}

const hasElements = (element: Element) =>
  Array.from(element.childNodes).some((node) => node.nodeType === node.ELEMENT_NODE);

function textOf(part: string | Element, options: FormatOptions): string {
  const text =
    typeof part === 'string'
      ? part
      : hasElements(part)
        ? Array.from(part.childNodes, String).join('')
        : (part.textContent ?? '');
  return options.flag('ignoreSurroundingSpaces', true) ? text.trim() : text;
}

/** What does not fit its type is reported to `onPartial`. It is NULL, as is the rest of its element. */
export function readXml(part: string | Element, type: DataType, options: FormatOptions, onPartial: () => void): Value {
  if (typeof part !== 'string' && (type.kind === 'struct' || type.kind === 'map')) {
    const parts = partsOf(part, options);
    if (type.kind === 'map') return parts.map(([name, item]) => [name, readXml(item, type.value, options, onPartial)]);
    const row: Value[] = type.fields.map(() => null);
    for (const [name, item] of parts) {
      const place = type.fields.findIndex((field) => field.name === name);
      if (place < 0) continue;
      const wanted = type.fields[place].type;
      let failed = false;
      const value = readXml(item, wanted.kind === 'array' ? wanted.element : wanted, options, () => (failed = true));
      if (failed) {
        onPartial();
        break;
      }
      if (wanted.kind === 'array') ((row[place] ??= []) as Value[]).push(value);
      else row[place] = value;
    }
    return row;
  }
  const text = textOf(part, options);
  if (text === options.get('nullValue') || (text === '' && type.kind !== 'string')) return null;
  const value = options.parser(type)(text);
  if (value === undefined) onPartial();
  return value ?? null;
}

export function inferXml(part: string | Element, options: FormatOptions, isRow = false): DataType {
  if (
    typeof part === 'string' ||
    !(isRow || hasElements(part) || (part.attributes.length > 0 && !options.flag('excludeAttribute')))
  ) {
    const text = textOf(part, options);
    if (text === '') return VOID;
    const candidates = [
      BIGINT,
      DOUBLE,
      ...(/^(true|false)$/i.test(text) ? [BOOLEAN] : []),
      ...(/^\d{4}-\d\d-\d\d$/.test(text) ? [DATE] : []),
      TIMESTAMP,
    ];
    return candidates.find((type) => options.parser(type)(text) !== undefined) ?? STRING;
  }
  const parts = partsOf(part, options);
  const fields = [...new Set(parts.map(([name]) => name))].map((name): Field => {
    const types = parts.filter(([other]) => other === name).map(([, item]) => inferXml(item, options));
    return { name, type: types.length > 1 ? arrayOf(types.reduce(merge)) : types[0] };
  });
  return sortedStruct(fields);
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export function writeXml(name: string, value: Value, type: DataType, options: FormatOptions, depth = 0): string[] {
  const { prefix, valueTag } = namesOf(options);
  const indent = (options.get('indent') ?? '    ').repeat(depth);
  const text = (item: Value, of: DataType, special = /[&<]|(?<=\]\])>/g) =>
    options
      .writer(of)(item)
      .replace(special, (character) => ENTITIES[character]);
  if (value === null)
    return options.get('nullValue') === undefined
      ? []
      : writeXml(name, options.get('nullValue') as string, STRING, options, depth);
  if (type.kind === 'array') {
    const wrapped = {
      kind: 'struct',
      fields: [{ name: options.get('arrayElementName') ?? 'item', type: type.element }],
    } satisfies StructType;
    return (value as Value[]).flatMap((item) =>
      type.element.kind === 'array'
        ? writeXml(name, [item], wrapped, options, depth)
        : writeXml(name, item, type.element, options, depth),
    );
  }
  if (type.kind !== 'struct' && type.kind !== 'map') return [`${indent}<${name}>${text(value, type)}</${name}>`];

  const parts = (value as Value[]).map((item, index) =>
    type.kind === 'struct'
      ? { ...type.fields[index], item }
      : { name: String((item as Value[])[0]), type: type.value, item: (item as Value[])[1] },
  );
  const isAttribute = (part: { name: string }) => part.name !== valueTag && part.name.startsWith(prefix);
  const given = parts.filter(({ item }) => item !== null);
  const start = `${indent}<${name}${given
    .filter(isAttribute)
    .map((part) => ` ${part.name.slice(prefix.length)}="${text(part.item, part.type, /[&<"]/g)}"`)
    .join('')}`;
  const own = given
    .filter((part) => part.name === valueTag)
    .map((part) => text(part.item, part.type))
    .join('');
  const children = parts
    .filter((part) => !isAttribute(part) && part.name !== valueTag)
    .flatMap((part) => writeXml(part.name, part.item, part.type, options, depth + 1));
  if (children.length > 0) return [`${start}>${own}`, ...children, `${indent}</${name}>`];
  return [own === '' ? `${start}/>` : `${start}>${own}</${name}>`];
}
