/** Between text and bytes. */
import { isUtf8 } from 'node:buffer';
import { SqlError } from '../../errors.ts';
import { literal } from '../../plan/expressions.ts';
import { bufferOf } from '../../runtime/text-of-value.ts';
import { BINARY, BOOLEAN, STRING, VOID } from '../../types/data-type.ts';
import { orNull, rememberLast } from '../optional.ts';
import { type Signature, scalar } from '../table.ts';
import { converterFor } from './charsets.ts';

scalar('$convert', {
  takes: 'string|binary string boolean boolean',
  returns: ([value]) => (value.type.kind === 'string' ? BINARY : STRING),
  js() {
    const compile = rememberLast((key) =>
      converterFor(key.slice(2), { anyCharset: key[0] === '1', replaces: key[1] === '1' }),
    );
    return (value: string | Uint8Array, name: string, anyCharset: boolean, replaces: boolean) =>
      compile(`${Number(anyCharset)}${Number(replaces)}${name}`)(typeof value === 'string' ? value : bufferOf(value));
  },
});

const converting = (from: string): Signature => ({
  takes: `${from} string`,
  as(args, { call, settings }) {
    const flags = [settings.get('spark.sql.legacy.javaCharsets'), settings.get('spark.sql.legacy.codingErrorAction')];
    return call('$convert', ...args, ...flags.map((flag) => literal(flag, BOOLEAN)));
  },
});

scalar('encode', converting('string'));

scalar('decode', converting('binary'), {
  takes: 'any any any any...',
  as([value, ...rest], binder) {
    const otherwise = rest.length % 2 === 1 ? rest.slice(-1) : [literal(null, VOID)];
    const pairs = rest.slice(0, rest.length - (rest.length % 2));
    return binder.call(
      'case',
      ...pairs.map((each, index) => (index % 2 === 0 ? binder.call('<=>', value, each) : each)),
      ...otherwise,
    );
  },
});

const invalid = (text: string, format: string): never => {
  throw new SqlError(
    'CONVERSION_INVALID_INPUT',
    `'${text}' is not valid ${format}. Use try_to_binary to get NULL instead.`,
  );
};

/** Characters outside the alphabet are skipped, as by Java's MIME decoder. */
function fromBase64(text: string): Uint8Array {
  const digits = text.replace(/[^A-Za-z0-9+/=]/g, '');
  const [, body, padding] = /^([^=]*)(=*)$/.exec(digits) ?? invalid(text, 'base64');
  const rest = body.length % 4;
  const closed = rest === 0 ? padding === '' : rest > 1 && (padding === '' || padding.length >= 4 - rest);
  return closed ? Buffer.from(body, 'base64') : invalid(text, 'base64');
}

scalar('base64', {
  takes: 'binary',
  returns: STRING,
  js: () => (bytes: Uint8Array) =>
    bufferOf(bytes)
      .toString('base64')
      .replace(/.{76}(?=.)/g, '$&\r\n'),
});
scalar('unbase64', { takes: 'string', returns: BINARY, js: () => fromBase64 });

const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

scalar('to_base32', {
  takes: 'binary',
  returns: STRING,
  js: () => (bytes: Uint8Array) => {
    const bits = Array.from(bytes, (byte) => byte.toString(2).padStart(8, '0')).join('');
    const digits = bits.replace(/.{1,5}/g, (group) => BASE32[Number.parseInt(group.padEnd(5, '0'), 2)]);
    return digits.padEnd(8 * Math.ceil(digits.length / 8), '=');
  },
});
scalar('from_base32', {
  takes: 'string',
  returns: BINARY,
  js: () => (text: string) => {
    const [, digits] = /^([A-Z2-7]*)=*$/.exec(text.toUpperCase()) ?? invalid(text, 'base32');
    const bits = digits.replace(/./g, (digit) => BASE32.indexOf(digit).toString(2).padStart(5, '0'));
    return Uint8Array.from(bits.match(/.{8}/g) ?? [], (byte) => Number.parseInt(byte, 2));
  },
});

const BINARY_FORMATS = new Map<string, (text: string) => Uint8Array>([
  [
    'hex',
    (text) =>
      /^[\da-f]*$/i.test(text) ? Buffer.from(text.length % 2 ? `0${text}` : text, 'hex') : invalid(text, 'hex'),
  ],
  [
    'base64',
    (text) =>
      /^[\sA-Za-z0-9+/]*(=\s*){0,2}$/.test(text) && !/^(.{4})*...==$|=\s/.test(text.replace(/(?<!=)\s/g, ''))
        ? fromBase64(text)
        : invalid(text, 'base64'),
  ],
  ['utf-8', (text) => Buffer.from(text)],
  ['utf8', (text) => Buffer.from(text)],
]);

const toBinary = (checked: boolean): Signature => ({
  takes: 'string string?',
  returns([, format], binder) {
    const name = format ? (binder.constant(format, 'The format') as string | null) : null;
    if (!checked || name === null || BINARY_FORMATS.has(name.toLowerCase())) return BINARY;
    throw new SqlError(
      'DATATYPE_MISMATCH.INVALID_ARG_VALUE',
      `The format must be hex, utf-8 or base64, not '${name}'.`,
    );
  },
  js:
    () =>
    (text: string, format = 'hex') =>
      BINARY_FORMATS.get(format.toLowerCase())?.(text) ?? null,
});
scalar('to_binary', toBinary(true));
scalar('try_to_binary', orNull(toBinary(false)));

// A STRING here is always valid, so only a binary value can fail these.
const validating: Signature = {
  takes: 'string|binary',
  returns: STRING,
  js: () => (value: string | Uint8Array) => {
    if (typeof value === 'string' || isUtf8(value)) return Buffer.from(value).toString();
    throw new SqlError(
      'INVALID_UTF8_STRING',
      `X'${bufferOf(value).toString('hex').toUpperCase()}' is not valid UTF-8.`,
    );
  },
};
scalar('validate_utf8', validating);
scalar('try_validate_utf8', orNull(validating));
scalar('is_valid_utf8', {
  takes: 'string|binary',
  returns: BOOLEAN,
  js: () => (value: string | Uint8Array) => isUtf8(Buffer.from(value)),
});
scalar('make_valid_utf8', {
  takes: 'string|binary',
  returns: STRING,
  js: () => (value: string | Uint8Array) => Buffer.from(value).toString(),
});
