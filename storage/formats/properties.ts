import { readFileSync } from 'node:fs';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import type { Properties } from '../../protocol/settings/settings.ts';
import { decodeWholeFile } from './decoding.ts';

const ESCAPES: Record<string, string> = { t: '\t', n: '\n', r: '\r', f: '\f' };

const unescaped = (text: string) =>
  text.replace(/\\(?:u([0-9a-f]{4})|(.))/gi, (_, hex: string | undefined, letter: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[letter] ?? letter),
  );

/** Java's properties format, which `spark-defaults.conf` has: a name, then spaces, `=` or `:`, then a value. */
export function parseProperties(text: string): Properties {
  const entries: [string, string][] = [];
  const lines = text.split(/\r\n?|\n/).map((line) => line.trim());
  for (let at = 0; at < lines.length; at++) {
    let line = lines[at];
    if (line === '' || /^[#!]/.test(line)) continue;
    while (/(^|[^\\])(\\\\)*\\$/.test(line)) line = line.slice(0, -1) + (lines[++at] ?? '');
    const [, name, value] = /^((?:\\.|[^\s=:])*)\s*[=:]?\s*(.*)$/s.exec(line) as RegExpExecArray;
    entries.push([unescaped(name), unescaped(value)]);
  }
  return Object.fromEntries(entries);
}

/** The text of a configuration file, in UTF-8 or in what its byte order mark says. */
export function readConfigFile(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (cause) {
    throw new SpindleError('BAD_CONFIG_FILE', `Cannot read ${file}: ${messageOf(cause)}. Check the path.`, { cause });
  }
  return decodeWholeFile(file, bytes, undefined, 'Save it as UTF-8.');
}

/** What `parseProperties` reads back as the same. */
export function formatProperties(properties: Readonly<Properties>): string {
  const escaped = (text: string) =>
    text.replace(/[^\w.,/*-]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return Object.entries(properties)
    .map(([name, value]) => `${escaped(name)}=${escaped(value)}\n`)
    .join('');
}
