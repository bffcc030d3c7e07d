import { distance } from 'fastest-levenshtein';
import { SpindleError } from '../protocol/errors.ts';

/** A place in the text of a statement. */
export interface Place {
  text: string;
  offset: number;
}

/** A fault in a query or its data. Its code is Spark's error class, where Spark has one. */
export class SqlError extends SpindleError {
  /** No other attempt at a task can cure it. */
  readonly final = true;
  private placed = false;

  constructor(code: string, message: string, place?: Place) {
    super(code, `[${code}] ${message}`);
    this.at(place);
  }

  /** Adds the line and column, unless the error has a place already. */
  at(place: Place | undefined): this {
    if (!place || this.placed) return this;
    this.placed = true;
    const before = place.text.slice(0, place.offset).split('\n');
    const lead = before[before.length - 1];
    const line = lead + place.text.slice(place.offset).split('\n', 1)[0];
    const plain = this.message;
    this.message += ` At line ${before.length}, column ${lead.length + 1}:\n${line}\n${lead.replace(/[^\t]/g, ' ')}^`;
    this.stack = this.stack?.replace(plain, () => this.message);
    return this;
  }
}

/** Runs `work`, and gives `place` to an error that has none. */
export function located<T>(place: Place | undefined, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof SqlError ? error.at(place) : error;
  }
}

/** For what Spark can do and Spindle cannot. */
export const unsupported = (what: string, place?: Place): SqlError =>
  new SqlError('UNSUPPORTED_FEATURE', `Spindle does not support ${what}.`, place);

/** A sentence, with a space before it, that offers the candidates most like `word`. Empty if none is within `maxEdits`. */
export function suggest(word: string, candidates: Iterable<string>, maxEdits = Number.POSITIVE_INFINITY): string {
  const near = [...new Set(candidates)]
    .map((name) => ({ name, edits: distance(word.toLowerCase(), name.toLowerCase()) }))
    .filter(({ edits }) => edits <= maxEdits)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, 5)
    .map(({ name }) => `\`${name}\``);
  return near.length === 0 ? '' : ` Did you mean ${near.length > 1 ? 'one of ' : ''}${near.join(', ')}?`;
}
