/** AES, with Spark's layout: the initialisation vector, the cipher text, and for GCM its tag. */
import { type CipherGCMTypes, createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { messageOf } from '../../../protocol/errors.ts';
import { SqlError } from '../../errors.ts';
import { BINARY } from '../../types/data-type.ts';
import { orNull, showingDefaults } from '../optional.ts';
import { type Signature, scalar } from '../table.ts';

const MODES: Record<string, { padding: string; ivBytes: number }> = {
  ECB: { padding: 'PKCS', ivBytes: 0 },
  CBC: { padding: 'PKCS', ivBytes: 16 },
  GCM: { padding: 'NONE', ivBytes: 12 },
};
const TAG_BYTES = 16;
const NONE = Buffer.alloc(0);

type Bytes = Uint8Array | string;

function schemeOf(key: Bytes, mode: string, padding: string, extra: Bytes) {
  const name = mode.toUpperCase();
  if (!Object.hasOwn(MODES, name) || !['DEFAULT', MODES[name].padding].includes(padding.toUpperCase()))
    throw new SqlError('UNSUPPORTED_FEATURE.AES_MODE', `AES has no mode ${mode} with the padding ${padding}.`);
  const size = Buffer.byteLength(key);
  if (![16, 24, 32].includes(size))
    throw new SqlError('INVALID_PARAMETER_VALUE.AES_KEY_LENGTH', `A key has 16, 24 or 32 bytes, not ${size}.`);
  const isGcm = name === 'GCM';
  if (extra.length > 0 && !isGcm)
    throw new SqlError('UNSUPPORTED_FEATURE.AES_MODE_AAD', 'Only GCM takes additional data.');
  return { algorithm: `aes-${8 * size}-${name.toLowerCase()}` as CipherGCMTypes, ivBytes: MODES[name].ivBytes, isGcm };
}

scalar('aes_encrypt', {
  takes: 'binary|string binary|string string? string? binary|string? binary|string?',
  returns: BINARY,
  text: showingDefaults(2, 'GCM', 'DEFAULT', "X''", "X''"),
  js:
    () =>
    (plain: Bytes, key: Bytes, mode = 'GCM', padding = 'DEFAULT', given: Bytes = NONE, extra: Bytes = NONE) => {
      const { algorithm, ivBytes, isGcm } = schemeOf(key, mode, padding, extra);
      const iv = given.length > 0 ? Buffer.from(given) : randomBytes(ivBytes);
      if (iv.length !== ivBytes)
        throw new SqlError(
          'INVALID_PARAMETER_VALUE.AES_IV_LENGTH',
          `The initialisation vector of ${mode} has ${ivBytes} bytes, not ${iv.length}.`,
        );
      const cipher = createCipheriv(algorithm, key, iv);
      if (isGcm) cipher.setAAD(Buffer.from(extra));
      return Buffer.concat([iv, cipher.update(Buffer.from(plain)), cipher.final(), isGcm ? cipher.getAuthTag() : NONE]);
    },
});

const decrypt: Signature = {
  takes: 'binary|string binary|string string? string? binary|string?',
  returns: BINARY,
  text: showingDefaults(2, 'GCM', 'DEFAULT', ''),
  js:
    () =>
    (given: Bytes, key: Bytes, mode = 'GCM', padding = 'DEFAULT', extra: Bytes = NONE) => {
      const { algorithm, ivBytes, isGcm } = schemeOf(key, mode, padding, extra);
      const bytes = Buffer.from(given);
      const end = bytes.length - (isGcm ? TAG_BYTES : 0);
      try {
        if (end < ivBytes) throw new Error('it is too short');
        const cipher = createDecipheriv(algorithm, key, bytes.subarray(0, ivBytes));
        if (isGcm) cipher.setAAD(Buffer.from(extra)).setAuthTag(bytes.subarray(end));
        return Buffer.concat([cipher.update(bytes.subarray(ivBytes, end)), cipher.final()]);
      } catch (error) {
        throw new SqlError(
          'INVALID_PARAMETER_VALUE.AES_CRYPTO_ERROR',
          `The value cannot be decrypted with this key and mode: ${messageOf(error)}.`,
        );
      }
    },
};
scalar('aes_decrypt', decrypt);
scalar('try_aes_decrypt', orNull(decrypt));
