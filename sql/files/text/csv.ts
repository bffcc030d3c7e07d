import type { Settings } from '../../../protocol/settings/settings.ts';
import { MB } from '../../../protocol/units.ts';
import { compressionOf } from '../../../storage/compression.ts';
import type { FileStatus } from '../../../storage/file-system.ts';
import { SqlError } from '../../errors.ts';
import { cellParser, csvCellType, csvLineWriter, splitter } from '../../functions/documents/csv.ts';
import type { FileFormat, Options } from '../../sources/source.ts';
import { widerType } from '../../types/coercion.ts';
import { type DataType, type Field, isNested, isNumeric, STRING, typeSql, VOID } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { cellsOf, checkShape, doubtAbout, numberRewriter, rowsToSkip } from './csv-doubts.ts';
import { recordsOf } from './csv-records.ts';
import { isOn, loadRows, textSuffix, wholeFile, writeLines } from './lines.ts';
import { formatOptions, malformedHandler, modeOf } from './malformed.ts';

const SAMPLED_RECORDS = 200;

const widened = (a: DataType, b: DataType) => widerType(a, b, false) ?? STRING;

/** From the header on. Of a large remote file, only the start is fetched. */
async function firstRecords(file: FileStatus, options: Options, settings: Settings): Promise<string[]> {
  const head = compressionOf(file.path)
    ? wholeFile(file)
    : { path: file.path, start: 0, length: Math.min(file.size, MB), size: Math.min(file.size, MB) };
  const found: string[] = [];
  for await (const records of recordsOf(head, options, settings)) if (found.push(...records) >= SAMPLED_RECORDS) break;
  return found.slice(Number(options.skiprows ?? 0), SAMPLED_RECORDS);
}

/** A blank name gets its position, and one that comes twice gets its position added. */
function namesIn(header: (string | null)[]): string[] {
  const count = (name: string) => header.filter((other) => other?.toLowerCase() === name.toLowerCase()).length;
  return header.map((name, i) => (!name ? `_c${i}` : count(name) > 1 ? `${name}${i}` : name));
}

function checkFlat(fields: Field[]): void {
  const nested = fields.find(({ type }) => isNested(type) || type.kind === 'binary');
  if (nested)
    throw new SqlError(
      'UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE',
      `CSV cannot hold \`${nested.name}\`, which is ${typeSql(nested.type)}. Use to_json on it.`,
    );
}

export const csvFormat: FileFormat = {
  suffix: (options) => textSuffix('.csv', options),
  splits: (path, options) => !compressionOf(path) && !isOn(options.multiline),

  async check(files, options, settings) {
    modeOf(options);
    if (files.length === 0) return options;
    const records = await firstRecords(files[0], options, settings);
    checkShape(files[0].path, records, options);
    return records.some((record) => record.includes('\n')) ? { ...options, multiline: 'true' } : options;
  },

  async infer(files, options, settings, tools) {
    const [first = [], ...rows] =
      files.length > 0 ? cellsOf(await firstRecords(files[0], options, settings), options) : [];
    const names = isOn(options.header) ? namesIn(first) : first.map((_, i) => `_c${i}`);
    if (!isOn(options.inferschema)) return names.map((name) => ({ name, type: STRING }));
    const surveys = (await tools.survey(options)) as DataType[][];
    return names.map((name, i) => {
      const type = surveys.reduce((all, types) => widened(all, types[i] ?? VOID), VOID);
      const doubt =
        type.kind === 'string' &&
        doubtAbout(
          rows.flatMap((row) => row[i] ?? []),
          options,
        );
      if (doubt) tools.warn(`The column \`${name}\` of ${files[0].path} is read as text: ${doubt}.`);
      return { name, type: type.kind === 'void' ? STRING : type };
    });
  },

  async survey(range, options, { settings, zone }) {
    const format = formatOptions(options, zone);
    const [split, rewritten] = [splitter(format, true), numberRewriter(options)];
    const types: DataType[] = [];
    const parsers: ((text: string) => unknown)[] = [];
    let skips = range.start === 0 ? rowsToSkip(options) : 0;
    for await (const records of recordsOf(range, options, settings)) {
      for (const record of records) {
        if (skips-- > 0) continue;
        for (const [i, given] of split(record).entries()) {
          const cell = given && types[i] !== STRING && rewritten(given);
          // A date's parser would take a timestamp too.
          if (
            !cell ||
            (parsers[i]?.(cell) !== undefined &&
              (types[i].kind !== 'date' || cell.length <= 10) &&
              types[i].kind !== 'decimal')
          )
            continue;
          types[i] = widened(types[i] ?? VOID, csvCellType(cell, format));
          parsers[i] = cellParser(types[i], format);
        }
      }
    }
    return Array.from(types, (type) => type ?? VOID);
  },

  read(range, request, tools) {
    const { fields, all, options, limit } = request;
    checkFlat(all);
    const format = formatOptions(options, tools.zone);
    const [split, rewritten] = [splitter(format, true), numberRewriter(options)];
    const stored = all.filter(({ name }) => name !== format.corruptColumn);
    // Which rows are malformed must not depend on the columns that a query happens to need, if that decides their fate.
    const parsesAll = modeOf(options) !== 'PERMISSIVE' || fields.some(({ name }) => name === format.corruptColumn);
    const columns = stored.flatMap(({ name, type }, place) => {
      const parse = type.kind === 'string' ? String : cellParser(type, format);
      const target = fields.findIndex((field) => field.name === name);
      return target < 0 && !parsesAll
        ? []
        : { name, type, place, target, parse: isNumeric(type) ? (cell: string) => parse(rewritten(cell)) : parse };
    });
    const corruptAt = fields.findIndex(({ name }) => name === format.corruptColumn);
    const isKept = malformedHandler(range.path, request, tools);

    function rowOf(record: string): Value[] | undefined {
      const cells = split(record);
      const row = Array<Value>(fields.length).fill(null);
      let fault = cells.length === stored.length ? undefined : `the number of values is not ${stored.length}`;
      for (const { name, type, place, target, parse } of columns) {
        const cell = cells[place] ?? null;
        const value = cell === null ? null : parse(cell);
        if (value !== undefined && target >= 0) row[target] = value;
        if (value !== undefined || fault) continue;
        const doubt = doubtAbout([cell as string], options)?.replace(cell as string, 'it');
        fault = `\`${name}\` is no ${typeSql(type)}${doubt ? `, and ${doubt}` : ''}`;
      }
      if (fault && corruptAt >= 0) row[corruptAt] = record;
      return !fault || isKept(record, fault) ? row : undefined;
    }
    async function* rows() {
      let skips = range.start === 0 ? rowsToSkip(options) : 0;
      for await (const records of recordsOf(range, options, tools.settings)) {
        yield records
          .slice(skips)
          .map(rowOf)
          .filter((row) => row !== undefined);
        skips = Math.max(0, skips - records.length);
      }
    }
    return loadRows(rows(), fields, limit, tools);
  },

  write(file, query, fields, options, tools) {
    checkFlat(fields);
    const format = formatOptions(options, tools.zone);
    const header = isOn(options.header)
      ? csvLineWriter(
          fields.map(() => STRING),
          format,
        )(fields.map(({ name }) => name))
      : undefined;
    return writeLines(
      file,
      query,
      fields,
      options,
      tools,
      csvLineWriter(
        fields.map(({ type }) => type),
        format,
      ),
      header,
    );
  },
};
