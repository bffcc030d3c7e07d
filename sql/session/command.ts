import type { Cursor } from '../parser/cursor.ts';
import { type Field, STRING } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import type { Session } from './session.ts';

export interface Result {
  fields: Field[];
  rows: Value[][];
  /** The lines that `spark-sql` prints, where they are not the rows. */
  piped?: string[];
}

/** A statement that is not a query. It runs once, after the commands that were given before it. */
export type Command = (session: Session) => Promise<Result | undefined> | Promise<void>;

/** Gives undefined for a statement that is not its own. The cursor is then put back. */
export type CommandParser = (cursor: Cursor) => Command | undefined;

export const textResult = (names: string[], rows: (string | null)[][]): Result => ({
  fields: names.map((name) => ({ name, type: STRING })),
  rows,
});
