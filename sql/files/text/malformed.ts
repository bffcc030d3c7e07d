import { SqlError } from '../../errors.ts';
import { FormatOptions } from '../../functions/documents/options.ts';
import type { FileRequest, Options, TaskTools } from '../../sources/source.ts';

const SHOWN = 200;

export const formatOptions = (options: Options, zone: string): FormatOptions =>
  new FormatOptions(Object.entries(options), zone);

export function modeOf({ mode = 'PERMISSIVE' }: Options): string {
  if (/^(PERMISSIVE|DROPMALFORMED|FAILFAST)$/i.test(mode)) return mode.toUpperCase();
  throw new SqlError('INVALID_OPTIONS', `The mode must be PERMISSIVE, DROPMALFORMED or FAILFAST, not ${mode}.`);
}

/** Gives what is called for each malformed record. That counts it, and says whether its row is kept. */
export function malformedHandler(
  path: string,
  { options }: FileRequest,
  tools: TaskTools,
): (record: string, why: string) => boolean {
  const mode = modeOf(options);
  return (record, why) => {
    if (mode === 'FAILFAST')
      throw new SqlError('MALFORMED_RECORD_IN_PARSING', `In ${path}, ${why}: ${record.slice(0, SHOWN)}`);
    const fate = mode === 'PERMISSIVE' ? 'read with NULLs' : 'dropped';
    tools.count(`malformed row(s) in ${path} ${fate}: ${why}. The option mode=FAILFAST shows the first.`);
    return mode === 'PERMISSIVE';
  };
}
