import { SqlError, suggest } from '../errors.ts';
import type { FileFormat } from '../sources/source.ts';

/** Each is loaded when it is first used. */
const FORMATS: Record<string, () => Promise<FileFormat>> = {
  csv: async () => (await import('./text/csv.ts')).csvFormat,
  json: async () => (await import('./text/json.ts')).jsonFormat,
  orc: async () => (await import('../orc/format.ts')).orcFormat,
  parquet: async () => (await import('./parquet/format.ts')).parquetFormat,
  text: async () => (await import('./text/text.ts')).textFormat,
  textfile: async () => (await import('../tables/hive-text.ts')).hiveTextFormat,
};

export const isFormat = (name: string): boolean => Object.hasOwn(FORMATS, name.toLowerCase());

export async function formatNamed(name: string): Promise<FileFormat> {
  if (isFormat(name)) return FORMATS[name.toLowerCase()]();
  throw new SqlError('DATA_SOURCE_NOT_FOUND', `There is no format "${name}".${suggest(name, Object.keys(FORMATS))}`);
}
