import { compressionOf } from '../../../storage/compression.ts';
import { SqlError } from '../../errors.ts';
import type { FileFormat } from '../../sources/source.ts';
import { STRING } from '../../types/data-type.ts';
import { isOn, linesOf, loadRows, textSuffix, writeLines } from './lines.ts';

export const textFormat: FileFormat = {
  suffix: (options) => textSuffix('.txt', options),
  splits: (path, options) => !compressionOf(path) && !isOn(options.wholetext),
  infer: async () => [{ name: 'value', type: STRING }],

  read(range, { fields, all, options, limit }, tools) {
    if (all.length !== 1 || all[0].type.kind !== 'string')
      throw new SqlError('UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE', 'Text has one STRING column.');
    async function* rows() {
      const whole: string[] = [];
      for await (const lines of linesOf(range, options, tools.settings)) {
        if (isOn(options.wholetext)) whole.push(...lines);
        else yield lines.map((line) => [line]);
      }
      if (isOn(options.wholetext)) yield [[whole.join('\n')]];
    }
    return loadRows(rows(), fields, limit, tools);
  },

  write(file, query, fields, options, tools) {
    if (fields.length !== 1 || fields[0].type.kind !== 'string')
      throw new SqlError(
        'UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE',
        'Text takes one STRING column. Join the columns with concat_ws, or write CSV.',
      );
    return writeLines(file, query, fields, options, tools, ([line]) => String(line ?? ''));
  },
};
