/** URLs as java.net reads and escapes them, which is stricter than the web's URL class and changes nothing. */
import { SqlError } from '../../errors.ts';
import { STRING } from '../../types/data-type.ts';
import { orNull } from '../optional.ts';
import { type Signature, scalar } from '../table.ts';

const URI = /^(?:([A-Za-z][A-Za-z\d+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#([^#]*))?$/s;
const ILLEGAL = /[\p{Cc}\p{Z}"<>\\^`{|}]|%(?![\da-f]{2})/iu;
const SERVER =
  /^(?:([^@]*)@)?(\[[\da-f:.]+\]|\d+\.\d+\.\d+\.\d+|(?:[a-z\d](?:[a-z\d-]*[a-z\d])?\.)*[a-z](?:[a-z\d-]*[a-z\d])?\.?|[a-z\d]+)(?::\d*)?$/i;

function partsOf(url: string): Record<string, string | undefined> {
  const [matched, scheme, authority, path = '', query, fragment] = ILLEGAL.test(url) ? [] : (URI.exec(url) ?? []);
  const opaque = scheme !== undefined && authority === undefined && !path.startsWith('/');
  const malformed = opaque
    ? path === '' && query === undefined
    : /[[\]]/.test(path) || (authority === undefined ? /^[^/]*:/.test(path) : /\/\/$/.test(url) && !authority && !path);
  if (matched === undefined || malformed)
    throw new SqlError('INVALID_URL', `'${url}' is not a URL. Use try_parse_url to get NULL instead.`);
  if (opaque) return { PROTOCOL: scheme, REF: fragment };
  const [, user, host] = SERVER.exec(authority ?? '') ?? [];
  const file = query === undefined ? path : `${path}?${query}`;
  return {
    PROTOCOL: scheme,
    AUTHORITY: authority || undefined,
    USERINFO: user,
    HOST: host,
    PATH: path,
    QUERY: query,
    FILE: file,
    REF: fragment,
  };
}

const parseUrl: Signature = {
  takes: 'string string string?',
  returns: STRING,
  js: () => (url: string, part: string, key?: string) => {
    if (key !== undefined && part !== 'QUERY') return null;
    const parts = partsOf(url);
    const found = Object.hasOwn(parts, part) ? parts[part] : undefined;
    return (
      (key === undefined
        ? found
        : found
            ?.split('&')
            .find((pair) => pair.startsWith(`${key}=`))
            ?.slice(key.length + 1)) ?? null
    );
  },
};
scalar('parse_url', parseUrl);
scalar('try_parse_url', orNull(parseUrl));

scalar('url_encode', {
  takes: 'string',
  returns: STRING,
  js: () => (text: string) =>
    encodeURIComponent(text).replace(/%20|[!'()~]/g, (found) =>
      found === '%20' ? '+' : `%${found.charCodeAt(0).toString(16).toUpperCase()}`,
    ),
});

const urlDecode: Signature = {
  takes: 'string',
  returns: STRING,
  js: () => (text: string) => {
    if (/%(?![\da-f]{2})/i.test(text))
      throw new SqlError('CANNOT_DECODE_URL', `In '${text}', a % is not followed by two hex digits.`);
    return text
      .replaceAll('+', ' ')
      .replace(/(%..)+/g, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
  },
};
scalar('url_decode', urlDecode);
scalar('try_url_decode', orNull(urlDecode));
