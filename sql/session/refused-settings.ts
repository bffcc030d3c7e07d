/** Spark's settings that would change answers in a way that Spindle does not follow. Ignoring one would be a silent lie. */
import { sqlSettings } from '../../protocol/settings/sql.ts';
import { unsupported } from '../errors.ts';

/** The one value that each may have. Any other setting with `legacy` in its name may be anything but true. */
const FIXED: Record<string, string> = {
  'ansi.doubleQuotedIdentifiers': 'false',
  'ansi.enforceReservedKeywords': 'false',
  'ansi.relationPrecedence': 'false',
  binaryOutputStyle: 'UTF8',
  caseSensitive: 'false',
  charAsVarchar: 'false',
  'decimalOperations.allowPrecisionLoss': 'true',
  'function.concatBinaryAsString': 'false',
  'function.eltOutputAsString': 'false',
  'legacy.ctePrecedencePolicy': 'CORRECTED',
  'legacy.timeParserPolicy': 'CORRECTED',
  'parquet.binaryAsString': 'false',
  'parser.escapedStringLiterals': 'false',
  'parser.quotedRegexColumnNames': 'false',
  retainGroupColumns: 'true',
  'sources.partitionColumnTypeInference.enabled': 'true',
  storeAssignmentPolicy: 'ANSI',
  timestampType: 'TIMESTAMP_LTZ',
};

export function checkSupported(name: string, value: string): void {
  const [, key] = /^spark\.sql\.(.*)/.exec(name) ?? [];
  const is = (wanted: string) => value.trim().toLowerCase() === wanted.toLowerCase();
  if (key === 'ansi.enabled' && is('false'))
    throw unsupported('turning ANSI mode off. Use try_cast, try_divide and their like');
  if (key === undefined || Object.hasOwn(sqlSettings, name)) return;
  if (Object.hasOwn(FIXED, key) ? !is(FIXED[key]) : /legacy/i.test(key) && is('true'))
    throw unsupported(`${name}=${value}`);
}
