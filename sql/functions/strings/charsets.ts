/** Text to and from bytes in a named character set. */
import { SqlError, unsupported } from '../../errors.ts';

/** What Spark's two legacy settings allow. */
export interface Tolerance {
  anyCharset: boolean;
  /** What cannot be converted becomes `?` or U+FFFD. */
  replaces: boolean;
}

/** With `strict`, both throw for what the other form cannot hold. */
interface Charset {
  encode(text: string, strict: boolean): Uint8Array;
  decode(bytes: Buffer, strict: boolean): string;
}

function substitute(replacement: string, strict: boolean): string {
  if (strict) throw new RangeError('no such character');
  return replacement;
}

/** `characters` has one for each byte from 0. */
const singleByte = (characters: string): Charset => ({
  encode: (text, strict) =>
    Uint8Array.from([...text], (character) =>
      characters.indexOf(characters.includes(character) ? character : substitute('?', strict)),
    ),
  decode: (bytes, strict) => Array.from(bytes, (byte) => characters[byte] ?? substitute('\ufffd', strict)).join(''),
});

const decoder = (label: string) => {
  const [lenient, fatal] = [false, true].map((isFatal) => new TextDecoder(label, { fatal: isFatal, ignoreBOM: true }));
  return (bytes: Buffer, strict: boolean) => (strict ? fatal : lenient).decode(bytes);
};

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const bigEndian = (text: string) => Buffer.from(text, 'utf16le').swap16();
const withoutMark = (text: string) => text.replace(/^\ufeff/, '');

const STANDARD: Record<string, () => Charset> = {
  'US-ASCII': () => singleByte(ALL_BYTES.toString('latin1', 0, 128)),
  'ISO-8859-1': () => singleByte(ALL_BYTES.toString('latin1')),
  'UTF-8': () => ({ encode: (text) => Buffer.from(text), decode: decoder('utf-8') }),
  'UTF-16BE': () => ({ encode: bigEndian, decode: decoder('utf-16be') }),
  'UTF-16LE': () => ({ encode: (text) => Buffer.from(text, 'utf16le'), decode: decoder('utf-16le') }),
  'UTF-16'() {
    const [big, little] = [decoder('utf-16be'), decoder('utf-16le')];
    return {
      encode: (text) => bigEndian(text && `\ufeff${text}`),
      decode: (bytes, strict) => withoutMark((bytes[0] === 0xff && bytes[1] === 0xfe ? little : big)(bytes, strict)),
    };
  },
  'UTF-32': () => ({
    encode: (text) =>
      Buffer.from(Uint32Array.from([...text], (character) => character.codePointAt(0) ?? 0).buffer).swap32(),
    decode(bytes, strict) {
      const read = bytes[0] === 0xff ? 'readUInt32LE' : 'readUInt32BE';
      const characters = Array.from({ length: Math.ceil(bytes.length / 4) }, (_, index) => {
        const point = 4 * index + 4 <= bytes.length ? bytes[read](4 * index) : Number.POSITIVE_INFINITY;
        return point <= 0x10ffff ? String.fromCodePoint(point) : substitute('\ufffd', strict);
      });
      return withoutMark(characters.join(''));
    },
  }),
};

/** One of the others that Node can decode. Undefined if there is none by this name. */
function otherCharset(name: string): Charset | undefined {
  try {
    const decode = decoder(name);
    const isSingleByte = /^(windows-|iso-8859|koi8|ibm|macintosh)/.test(new TextDecoder(name).encoding);
    const refuse = (): never => {
      throw unsupported(`encoding text as ${name}`);
    };
    return { decode, encode: isSingleByte ? singleByte(decode(ALL_BYTES, false)).encode : refuse };
  } catch {
    return undefined;
  }
}

/** Gives a function that runs one conversion in the named character set. */
export function converterFor(name: string, { anyCharset, replaces }: Tolerance) {
  const charset = Object.hasOwn(STANDARD, name.toUpperCase())
    ? STANDARD[name.toUpperCase()]()
    : anyCharset && otherCharset(name);
  if (!charset) {
    const message = `The charset must be one of ${Object.keys(STANDARD).join(', ')}, not ${name}. spark.sql.legacy.javaCharsets=true allows others.`;
    throw new SqlError('INVALID_PARAMETER_VALUE.CHARSET', message);
  }
  return (value: string | Buffer): Uint8Array | string => {
    try {
      return typeof value === 'string' ? charset.encode(value, !replaces) : charset.decode(value, !replaces);
    } catch (error) {
      throw error instanceof SqlError
        ? error
        : new SqlError('MALFORMED_CHARACTER_CODING', `The value is not valid in ${name}.`);
    }
  };
}
