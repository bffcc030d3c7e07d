import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

export const USER_NAME = /^\w[\w.@-]{0,127}$/;

export const newSecret = (): string => randomBytes(32).toString('hex');

/** A secret for one purpose, from which the secret it was made of cannot be recovered. */
export const derive = (secret: string, purpose: string): string =>
  createHmac('sha256', secret).update(purpose).digest('hex');

export function sameSecret(given: string, expected: string): boolean {
  const digest = (text: string) => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(expected));
}

export const bearerOf = (header: string | undefined): string => /^Bearer\s+(\S+)\s*$/i.exec(header ?? '')?.[1] ?? '';

/** A token that carries `claims`, readable by anyone but made only by a holder of `key`. */
export function sign(key: string, claims: unknown): string {
  const body = Buffer.from(JSON.stringify(claims)).toString('base64url');
  return `${body}.${derive(key, body)}`;
}

/** The claims of a token made by `sign` with this key; undefined for any other text. */
export function verify<Claims>(key: string, token: string): Claims | undefined {
  const [body, signature = ''] = token.split('.');
  return sameSecret(signature, derive(key, body)) ? JSON.parse(Buffer.from(body, 'base64url').toString()) : undefined;
}
