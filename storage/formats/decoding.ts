import { isAscii, isUtf8, transcode } from 'node:buffer';
import { SpindleError } from '../../protocol/errors.ts';

const MARKS: [encoding: string, mark: number[]][] = [
  ['utf-32', [0xff, 0xfe, 0, 0]],
  ['utf-32', [0, 0, 0xfe, 0xff]],
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];

/** Names that Java and Python users know, and the Encoding Standard does not. */
const ALIASES: Record<string, string> = {
  cp936: 'gbk',
  cp932: 'shift_jis',
  cp949: 'euc-kr',
  cp950: 'big5',
  'utf-8-sig': 'utf-8',
  'latin-1': 'latin1',
  utf16le: 'utf-16le',
  utf16be: 'utf-16be',
};

/** The standard name of an encoding. Throws for one that Node cannot decode. */
export function canonicalEncoding(name: string): string {
  try {
    return new TextDecoder(ALIASES[name.toLowerCase()] ?? name).encoding;
  } catch {
    throw new SpindleError(
      'UNKNOWN_ENCODING',
      `"${name}" is not a known encoding. Try utf-8, utf-16le, gbk, shift_jis or windows-1252.`,
    );
  }
}

/** How the bytes of one file become text. A byte order mark overrides the encoding that was asked for. */
export class TextDecoding {
  readonly encoding: string;
  readonly markLength: number;
  /** Bytes in a line terminator's code unit. */
  readonly unit: 1 | 2;

  /** `head` is the file's first bytes: four, or all that it has. `advice` says how this caller takes an encoding. */
  constructor(
    private readonly path: string,
    head: Uint8Array,
    requested: string | undefined,
    private readonly advice = "Name its encoding, as in { encoding: 'gbk' } or { encoding: 'windows-1252' }.",
  ) {
    const [marked, mark = []] = MARKS.find(([, bytes]) => bytes.every((byte, i) => head[i] === byte)) ?? [];
    if (marked === 'utf-32')
      throw new SpindleError('UNKNOWN_ENCODING', `${path} is UTF-32, which is not supported. Save it as UTF-8.`);
    if (!marked && !requested && head.length >= 4) refuseUnmarkedUtf16(path, head);
    this.encoding = marked ?? canonicalEncoding(requested ?? 'utf-8');
    this.markLength = mark.length;
    this.unit = this.encoding.startsWith('utf-16') ? 2 : 1;
  }

  /** `bytes` must end on a character boundary. `offset` is where they start in the file. */
  decode(bytes: Buffer, offset: number): string {
    if (this.encoding === 'utf-8') {
      if (isAscii(bytes)) return bytes.toString('latin1');
      // Twice as fast as V8's own UTF-8 decoder.
      if (isUtf8(bytes)) return transcode(bytes, 'utf8', 'utf16le').toString('utf16le');
    }
    try {
      const decoder = this.strictDecoder();
      // As a stream, because Node's one-shot path reads windows-1252 as ISO 8859-1.
      return decoder.decode(bytes, { stream: true }) + decoder.decode();
    } catch {
      const at = this.firstInvalid(bytes);
      const byte = `0x${bytes[at].toString(16).padStart(2, '0')}`;
      throw new SpindleError(
        'BAD_ENCODING',
        `${this.path} is not valid ${this.encoding}: byte ${byte} at offset ${offset + at}. ${this.advice}`,
      );
    }
  }

  private strictDecoder() {
    return new TextDecoder(this.encoding, { fatal: true, ignoreBOM: true });
  }

  /** Where the first sequence that does not decode begins. */
  private firstInvalid(bytes: Buffer): number {
    const decoder = this.strictDecoder();
    let sequenceStart = 0;
    try {
      for (let at = 0; at < bytes.length; at++) {
        if (decoder.decode(bytes.subarray(at, at + 1), { stream: true }) !== '') sequenceStart = at + 1;
      }
    } catch {
      // `sequenceStart` is the answer.
    }
    return Math.min(sequenceStart, bytes.length - 1);
  }
}

/** Such a file is valid UTF-8 too, and would be read with a NUL after every letter. */
function refuseUnmarkedUtf16(path: string, head: Uint8Array): void {
  const zeros = [0, 1, 2, 3].map((i) => Number(head[i] === 0)).join('');
  const encoding = { '0101': 'utf-16le', '1010': 'utf-16be' }[zeros];
  if (!encoding) return;
  throw new SpindleError(
    'BAD_ENCODING',
    `${path} looks like UTF-16 with no byte order mark. Read it with { encoding: '${encoding}' }, or save it as UTF-8.`,
  );
}

export function decodeWholeFile(path: string, bytes: Buffer, encoding?: string, advice?: string): string {
  const decoding = new TextDecoding(path, bytes.subarray(0, 4), encoding, advice);
  return decoding.decode(bytes.subarray(decoding.markLength), decoding.markLength);
}
