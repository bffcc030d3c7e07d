import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, resolve } from 'node:path';
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import type { Properties } from '../../protocol/settings/settings.ts';
import { readConfigFile } from './properties.ts';

/** Hadoop gives up on a value after this many substitutions. */
const MAX_SUBSTITUTIONS = 20;

/** fast-xml-parser's ordered form: children under the tag's name, attributes under `:@`, and text under `#text`. */
type XmlNode = { ':@'?: Record<string, string>; '#text'?: string } & Record<string, XmlNode[] | undefined>;

interface Entry {
  name: string;
  value: string;
  final: boolean;
}

/**
 * The properties in Hadoop's `*-site.xml` files and those that they include, as written. A later one replaces an
 * earlier one, unless that is final.
 */
export function readHadoopXml(...files: string[]): Properties {
  const entries = new Map<string, Entry>();
  for (const file of files) {
    const nodes = parse(file);
    if (!nodes.some(({ configuration }) => configuration))
      throw new SpindleError('BAD_CONFIG_FILE', `${file} has no <configuration> element.`);
    for (const entry of entriesIn(nodes, [resolve(file)]))
      if (!entries.get(entry.name)?.final) entries.set(entry.name, entry);
  }
  return Object.fromEntries([...entries].map(([name, { value }]) => [name, value]));
}

function parse(file: string): XmlNode[] {
  const text = readConfigFile(file).trimStart();
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) {
    throw new SpindleError('BAD_CONFIG_FILE', `${file}:${verdict.err.line} is not well-formed XML: ${verdict.err.msg}`);
  }
  try {
    return new XMLParser({
      preserveOrder: true,
      parseTagValue: false,
      trimValues: false,
      ignoreAttributes: false,
      attributeNamePrefix: '',
      removeNSPrefix: true,
      htmlEntities: true,
    }).parse(text);
  } catch (cause) {
    throw new SpindleError('BAD_CONFIG_FILE', `Cannot read ${file}: ${messageOf(cause)}.`, { cause });
  }
}

/** `files` is the chain of includes that led here. */
function* entriesIn(nodes: XmlNode[], files: string[]): Generator<Entry> {
  for (const node of nodes) {
    if (node.configuration) yield* entriesIn(node.configuration, files);
    if (node.include) yield* included(node[':@']?.href ?? '', node.include, files);
    if (!node.property) continue;
    const field = (name: string) => {
      const children = node.property?.find((child) => child[name])?.[name];
      return children?.map((child) => child['#text'] ?? '').join('') ?? node[':@']?.[name];
    };
    const [name, value] = [field('name')?.trim(), field('value')];
    if (!name || value === undefined) continue;
    // In an ACL, a leading space says that the names are groups.
    const kept = /\.acl_\w+$/.test(name) ? value.replace(/^\s*\n\s*/, '').trimEnd() : value.trim();
    yield { name, value: kept, final: field('final')?.trim() === 'true' };
  }
}

function included(href: string, children: XmlNode[], files: string[]): Iterable<Entry> {
  const [from] = files;
  const file = resolve(dirname(from), href.replace(/^file:(\/\/)?/, ''));
  const fallback = children.find((child) => child.fallback)?.fallback;
  if (files.includes(file)) throw new SpindleError('BAD_CONFIG_FILE', `${from} includes ${file}, in a ring.`);
  if (existsSync(file)) return entriesIn(parse(file), [file, ...files]);
  if (fallback) return entriesIn(fallback, files);
  throw new SpindleError('BAD_CONFIG_FILE', `${from} includes ${file}, which does not exist.`);
}

/**
 * Replaces `${other.property}`, `${env.NAME}` and `${user.name}` in a value. A name that is not known stays as it is.
 */
export function substitute(value: string, properties: Properties): string {
  const lookUp = (whole: string, name: string) => {
    const [, variable, colon, fallback] = /^env\.(\w+)(?:(:?)-(.*))?$/.exec(name) ?? [];
    if (variable) return (colon ? process.env[variable] || fallback : (process.env[variable] ?? fallback)) ?? whole;
    if (Object.hasOwn(properties, name)) return properties[name];
    return name === 'user.name' ? userInfo().username : whole;
  };
  let result = value;
  for (let round = 0; round < MAX_SUBSTITUTIONS && result.includes('${'); round++)
    result = result.replace(/\$\{([^${} ]+)\}/g, lookUp);
  return result;
}
