/** The client's side of SASL DIGEST-MD5 (RFC 2831), with authentication only. */
import { createHash, randomBytes } from 'node:crypto';
import { SpindleError } from '../../protocol/errors.ts';

export interface Identity {
  user: string;
  password: string;
  /** The service's name, a slash, and its host's. */
  uri: string;
}

const md5 = (...parts: (string | Buffer)[]) =>
  parts.reduce((hash, part) => hash.update(part), createHash('md5')).digest();
const hex = (...parts: (string | Buffer)[]) => md5(...parts).toString('hex');
const quoted = (value: string) => `"${value.replace(/["\\]/g, '\\$&')}"`;

function directivesOf(challenge: string): Record<string, string | undefined> {
  const found = [...challenge.matchAll(/([\w-]+)=(?:"((?:\\.|[^"\\])*)"|([^,]*))/g)];
  return Object.fromEntries(found.map(([, name, inQuotes, bare]) => [name, bare ?? inQuotes.replace(/\\(.)/g, '$1')]));
}

/** Gives our answer, and what a server that knows the password will reply to it. */
export function answerChallenge(
  challenge: string,
  { user, password, uri }: Identity,
  cnonce = randomBytes(24).toString('base64'),
): { response: string; proof: string } {
  const { realm = '', nonce = '', qop = 'auth' } = directivesOf(challenge);
  if (!qop.split(/\s*,\s*/).includes('auth')) {
    throw new SpindleError(
      'RPC_PROTECTION_UNSUPPORTED',
      `Hadoop demands signed or encrypted calls (${qop}), which Spindle does not support yet. Add "authentication" to hadoop.rpc.protection.`,
    );
  }
  const key = hex(md5(`${user}:${realm}:${password}`), `:${nonce}:${cnonce}`);
  const digest = (method: string) => hex(`${key}:${nonce}:00000001:${cnonce}:auth:${hex(`${method}:${uri}`)}`);
  const response = [
    'charset=utf-8',
    `username=${quoted(user)}`,
    `realm=${quoted(realm)}`,
    `nonce=${quoted(nonce)}`,
    'nc=00000001',
    `cnonce=${quoted(cnonce)}`,
    `digest-uri=${quoted(uri)}`,
    `response=${digest('AUTHENTICATE')}`,
    'qop=auth',
  ];
  return { response: response.join(','), proof: `rspauth=${digest('')}` };
}
