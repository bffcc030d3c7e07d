import type { Settings } from '../../../protocol/settings/settings.ts';
import { SqlError } from '../../errors.ts';
import { dialectOf } from '../../functions/documents/csv.ts';
import type { FileRange, Options } from '../../sources/source.ts';
import { isOn, linesOf } from './lines.ts';
import { formatOptions } from './malformed.ts';

/** Without multiLine, a quote that stays open for longer is taken to be a stray one. */
const MOST_LINES = 1000;

/** Follows the quotes of a line. A quote is `stray` if it closes a value that began on an earlier line, and text follows. */
function quoteScanner(options: Options): (line: string, open: boolean) => 'open' | 'closed' | 'stray' {
  const { separator, quote, escaper } = dialectOf(formatOptions(options, 'UTC'));
  return (line, continued) => {
    let open = continued;
    if (quote === '' || !line.includes(quote)) return open ? 'open' : 'closed';
    for (let at = 0, first = continued; ; at += separator.length, first = false) {
      if (!open && line[at] === quote) [open, at] = [true, at + 1];
      for (; open; at++) {
        if (at >= line.length) return 'open';
        const escapes = (line[at] === escaper || line[at] === quote) && line[at + 1] === quote;
        if (escapes || (line[at] === escaper && line[at + 1] === escaper)) at++;
        else open = line[at] !== quote;
      }
      const next = line.indexOf(separator, at);
      if (first && line.slice(at, next < 0 ? undefined : next).trim() !== '') return 'stray';
      if (next < 0) return 'closed';
      at = next;
    }
  };
}

/** The text of each record in a range, with blank lines and comments left out. A quoted value may hold line ends. */
export async function* recordsOf(range: FileRange, options: Options, settings: Settings): AsyncGenerator<string[]> {
  const scan = quoteScanner(options);
  const most = isOn(options.multiline) ? Infinity : MOST_LINES;
  const { separator } = dialectOf(formatOptions(options, 'UTC'));
  const isSkipped = (line: string) =>
    (line.trim() === '' && !line.includes(separator)) ||
    (options.comment !== undefined && line.startsWith(options.comment));
  let pending: string[] = [];

  function take(lines: string[], isLast: boolean): string[] {
    const records: string[] = [];
    for (let at = 0; at < lines.length; at++) {
      if (isSkipped(lines[at])) continue;
      let end = at;
      let state = scan(lines[at], false);
      if (state === 'open' && range.length < range.size) {
        const message = `${range.path} has a quoted value that runs over a line's end, so it cannot be split between tasks. Set the option multiLine.`;
        throw new SqlError('MALFORMED_CSV_RECORD', message);
      }
      while (state === 'open' && end + 1 < lines.length && end - at < most) state = scan(lines[++end], true);
      if (state === 'open' && !isLast && end - at < most) {
        pending = lines.slice(at);
        break;
      }
      records.push(state === 'closed' && end > at ? lines.slice(at, end + 1).join('\n') : lines[at]);
      if (state === 'closed') at = end;
    }
    return records;
  }

  for await (const lines of linesOf(range, options, settings))
    yield take(pending.length > 0 ? [...pending.splice(0), ...lines] : lines, false);
  yield take(pending, true);
}
