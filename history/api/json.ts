import { PEAKS, type Peaked } from '../events/metrics.ts';

/** JSON text that is made while it is sent, because all of it would not fit in one string. */
export class LongJson {
  constructor(readonly parts: Iterable<string>) {}
}

/** `items` between brackets, with commas between them. An item is JSON text, whole or in parts. */
export function* joined<T>(brackets: '[]' | '{}', items: Iterable<T>, textOf: (item: T) => string | Iterable<string>) {
  let separator = '';
  yield brackets[0];
  for (const item of items) {
    const text = textOf(item);
    yield separator;
    yield* typeof text === 'string' ? [text] : text;
    separator = ',';
  }
  yield brackets[1];
}

/** The object `fields`, with one more field whose value is long. */
export function* withField(fields: object, name: string, value: Iterable<string>): Iterable<string> {
  yield `${JSON.stringify(fields).slice(0, -1)},"${name}":`;
  yield* value;
  yield '}';
}

export const dateJson = (at: number | undefined): string | undefined =>
  at === undefined ? undefined : new Date(at).toISOString().replace('Z', 'GMT');

export const peaksJson = ({ peaks }: Peaked): object | undefined =>
  peaks && Object.fromEntries(PEAKS.map((name, index) => [name, peaks[index]]));
