import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { SpindleError } from '../../protocol/errors.ts';
import type { Properties } from '../../protocol/settings/settings.ts';
import { readConfigFile } from './properties.ts';

/** Hadoop gives up on a value after this many substitutions. */
const MAX_SUBSTITUTIONS = 20;

/** The properties in one of Hadoop's `*-site.xml` files, as written. A later one replaces an earlier one. */
export function readHadoopXml(file: string): Properties {
  const text = readConfigFile(file).trimStart();
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) {
    throw new SpindleError('BAD_CONFIG_FILE', `${file}:${verdict.err.line} is not well-formed XML: ${verdict.err.msg}`);
  }
  const parser = new XMLParser({
    parseTagValue: false,
    ignoreAttributes: false,
    attributeNamePrefix: '',
    isArray: (tag) => tag === 'property',
  });
  const { configuration } = parser.parse(text) as {
    configuration?: { property?: { name?: unknown; value?: unknown }[] };
  };
  if (configuration === undefined) throw new SpindleError('BAD_CONFIG_FILE', `${file} has no <configuration> element.`);
  const properties = (configuration.property ?? []).filter(
    ({ name, value }) => typeof name === 'string' && typeof value === 'string',
  );
  return Object.fromEntries(properties.map(({ name, value }) => [name, value]));
}

/** Replaces `${other.property}` and `${env.NAME}` in a value. A name that is not known stays as it is. */
export function substitute(value: string, properties: Properties): string {
  const lookUp = (whole: string, name: string) => {
    const [, variable, fallback] = /^env\.(\w+)(?::?-(.*))?$/.exec(name) ?? [];
    return (variable ? process.env[variable] || fallback : properties[name]) ?? whole;
  };
  let result = value;
  for (let round = 0; round < MAX_SUBSTITUTIONS; round++) result = result.replace(/\$\{([^${} ]+)\}/g, lookUp);
  return result;
}
