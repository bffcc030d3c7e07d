import type { Document, Node } from '@xmldom/xmldom';
import { messageOf } from '../../../protocol/errors.ts';
import { SqlError } from '../../errors.ts';
import {
  arrayOf,
  BIGINT,
  BOOLEAN,
  type DataType,
  DOUBLE,
  FLOAT,
  INT,
  SMALLINT,
  STRING,
  type StructType,
} from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { rememberLast } from '../optional.ts';
import { scalar } from '../table.ts';
import { settled } from './inference.ts';
import { checkOptions, firstOnly, OPTIONS, schemaOf, schemaOfText, withOptions } from './options.ts';
import { inferXml, parseXml, readXml, writeXml } from './xml-values.ts';

/** The package's own types would bring the browser's into the whole project. */
interface XPath {
  evaluateBoolean(context: { node: Document }): boolean;
  evaluateNumber(context: { node: Document }): number;
  evaluateString(context: { node: Document }): string;
  select(context: { node: Document }): Node[];
}

function xpathFunction(
  names: string,
  type: DataType,
  evaluate: (path: XPath, context: { node: Document }) => Value,
): void {
  scalar(names, {
    takes: 'string string',
    returns([, path], binder) {
      binder.constant(path, 'The path');
      return type;
    },
    js() {
      const compile = rememberLast((require('xpath') as { parse(path: string): XPath }).parse);
      return (xml: string, path: string) => {
        if (xml === '' || path === '') return null;
        const node = parseXml(xml);
        if (!node) throw new SqlError('INVALID_XML', `This is not XML: ${xml}`);
        try {
          return evaluate(compile(path), { node });
        } catch (error) {
          throw new SqlError('INVALID_XPATH', `The path '${path}' is not valid: ${messageOf(error)}.`);
        }
      };
    },
  });
}

/** As Java narrows a double: NaN is 0, and the rest stops at the ends of the range. */
function narrowed(value: number, bits: bigint): bigint {
  const limit = 1n << (bits - 1n);
  return value >= limit ? limit - 1n : value <= -limit ? -limit : BigInt(Math.trunc(value) || 0);
}

xpathFunction('xpath', arrayOf(STRING), (path, context) => path.select(context).map((node) => node.nodeValue));
xpathFunction('xpath_string', STRING, (path, context) => path.evaluateString(context));
xpathFunction('xpath_boolean', BOOLEAN, (path, context) => path.evaluateBoolean(context));
xpathFunction('xpath_double xpath_number', DOUBLE, (path, context) => path.evaluateNumber(context));
xpathFunction('xpath_float', FLOAT, (path, context) => Math.fround(path.evaluateNumber(context)));
xpathFunction('xpath_long', BIGINT, (path, context) => narrowed(path.evaluateNumber(context), 64n));
xpathFunction('xpath_int', INT, (path, context) => Number(narrowed(path.evaluateNumber(context), 32n)));
xpathFunction('xpath_short', SMALLINT, (path, context) =>
  Number(BigInt.asIntN(16, narrowed(path.evaluateNumber(context), 32n))),
);

scalar('from_xml', {
  takes: `string any ${OPTIONS}`,
  text: firstOnly,
  returns([, schema, options], binder) {
    checkOptions(options, binder);
    return schemaOf(schema, binder, ['struct']);
  },
  js: withOptions(2, (options, { result }) => (text: string) => {
    const root = parseXml(text)?.documentElement;
    let partial = !root;
    const row = root ? (readXml(root, result, options, () => (partial = true)) as Value[]) : [];
    if (partial) options.malformed(text);
    return (result as StructType).fields.map(({ name }, index) =>
      partial && name === options.corruptColumn ? text : (row[index] ?? null),
    );
  }),
});

scalar('to_xml', {
  takes: `struct ${OPTIONS}`,
  text: firstOnly,
  returns([, options], binder) {
    checkOptions(options, binder);
    return STRING;
  },
  js: withOptions(
    1,
    (options, { types }) =>
      (row: Value) =>
        writeXml(options.get('rowTag') ?? 'ROW', row, types[0], options).join('\n'),
  ),
});

scalar(
  'schema_of_xml',
  schemaOfText('XML', (text, options) => {
    const root = parseXml(text)?.documentElement;
    if (!root) throw new SqlError('MALFORMED_RECORD_IN_PARSING', `This is not XML: ${text}`);
    return settled(inferXml(root, options, true));
  }),
);
