import type { Settings } from '../../../protocol/settings/settings.ts';
import { compressionOf } from '../../../storage/compression.ts';
import { merge, settled } from '../../functions/documents/inference.ts';
import { jsonType, leniencyOf } from '../../functions/documents/json.ts';
import { type Json, JsonObject, parseJson } from '../../functions/documents/json-text.ts';
import { jsonReader, jsonWriter } from '../../functions/documents/json-values.ts';
import type { FileFormat, FileRange, Options } from '../../sources/source.ts';
import { type DataType, STRING, structOf } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { isOn, linesOf, loadRows, textSuffix, wholeFile, writeLines } from './lines.ts';
import { formatOptions, malformedHandler, modeOf } from './malformed.ts';

const NO_FIELDS = structOf([]);

/** Cuts lines into the objects at the top, or in an array at the top, however they are laid out. */
function objectCutter(): (line: string | undefined) => string[] {
  let [depth, inString, held] = [0, false, ''];
  return (line) => {
    if (line === undefined) return held.trim() === '' ? [] : [held];
    const found: string[] = [];
    let start = 0;
    for (let at = 0; at < line.length; at++) {
      const character = line[at];
      if (inString) {
        if (character === '\\') at++;
        else inString = character !== '"';
      } else if (character === '"') inString = true;
      else if (character === '{' || (character === '[' && depth > 0)) depth++;
      else if (depth > 0 ? (character === '}' || character === ']') && --depth === 0 : '[],'.includes(character)) {
        const text = (held + line.slice(start, character === '}' ? at + 1 : at)).trim();
        if (text !== '') found.push(text);
        [held, start] = ['', at + 1];
      }
    }
    held += `${line.slice(start)}\n`;
    return found;
  };
}

/** Each record, with its object unless it is malformed. */
async function* objectsOf(
  range: FileRange,
  options: Options,
  settings: Settings,
): AsyncGenerator<[text: string, json: Json | undefined][]> {
  const allows = leniencyOf(formatOptions(options, 'UTC'));
  const cut = isOn(options.multiline) ? objectCutter() : (line: string | undefined) => (line?.trim() ? [line] : []);
  const parsed = (text: string): [string, Json | undefined][] => {
    const json = parseJson(text, allows);
    return (Array.isArray(json) ? json : [json]).map((item) => [text, item instanceof JsonObject ? item : undefined]);
  };
  for await (const lines of linesOf(range, options, settings)) yield lines.flatMap((line) => cut(line)).flatMap(parsed);
  yield cut(undefined).flatMap(parsed);
}

export const jsonFormat: FileFormat = {
  suffix: (options) => textSuffix('.json', options),
  splits: (path, options) => !compressionOf(path) && !isOn(options.multiline),

  /** A file that starts with an array, or with an object that its first lines do not close, is one document. */
  async check(files, options, settings) {
    modeOf(options);
    if (files.length === 0 || isOn(options.multiline)) return options;
    for await (const lines of linesOf(
      { ...wholeFile(files[0]), length: Math.min(files[0].size, 4096) },
      options,
      settings,
    )) {
      const [first, second = ''] = lines.map((line) => line.trim()).filter(Boolean);
      if (first === undefined) continue;
      const isWhole = (line: string) => parseJson(line, {}) instanceof JsonObject;
      return first[0] === '[' || (first[0] === '{' && !isWhole(first) && second !== '' && !isWhole(second))
        ? { ...options, multiline: 'true' }
        : options;
    }
    return options;
  },

  async infer(_files, options, _settings, tools) {
    const type = settled(((await tools.survey(options)) as DataType[]).reduce(merge, NO_FIELDS));
    return type.kind === 'struct' ? type.fields : [];
  },

  async survey(range, options, { settings, zone }) {
    const format = formatOptions(options, zone);
    const corrupt =
      modeOf(options) === 'PERMISSIVE' ? structOf([{ name: format.corruptColumn, type: STRING }]) : NO_FIELDS;
    let type: DataType = NO_FIELDS;
    for await (const records of objectsOf(range, options, settings))
      for (const [, json] of records) type = merge(type, json ? jsonType(json, format) : corrupt);
    return type;
  },

  read(range, request, tools) {
    const { fields, all, options, limit } = request;
    const format = formatOptions(options, tools.zone);
    const corruptAt = fields.findIndex(({ name }) => name === format.corruptColumn);
    const parsed = modeOf(options) !== 'PERMISSIVE' || corruptAt >= 0 ? all : fields;
    const places = fields.map(({ name }) => parsed.findIndex((field) => field.name === name));
    const isKept = malformedHandler(range.path, request, tools);
    let partial = false;
    const read = jsonReader(structOf(parsed), format, () => (partial = true));
    function rowOf([text, json]: [string, Json | undefined]): Value[] | undefined {
      partial = false;
      const values = json === undefined ? undefined : (read(json) as Value[] | undefined);
      const row = places.map((place) => values?.[place] ?? null);
      if (values && !partial) return row;
      if (corruptAt >= 0) row[corruptAt] = text;
      return isKept(text, json ? "a value is not of its column's type" : 'the text is no JSON object')
        ? row
        : undefined;
    }
    async function* rows() {
      for await (const records of objectsOf(range, options, tools.settings))
        yield records.map(rowOf).filter((row) => row !== undefined);
    }
    return loadRows(rows(), fields, limit, tools);
  },

  write(file, query, fields, options, tools) {
    const write = jsonWriter(structOf(fields), formatOptions(options, tools.zone));
    return writeLines(file, query, fields, options, tools, (row) => write(row));
  },
};
