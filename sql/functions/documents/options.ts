/** The schema and the options that the from_, to_ and schema_of_ functions take, and values as their formats write them. */
import { SqlError } from '../../errors.ts';
import { parseType } from '../../parser/parse.ts';
import type { Expression } from '../../plan/plan.ts';
import { dayOf, Zone } from '../../runtime/calendar.ts';
import { parseLocal, parseValue } from '../../runtime/parse-value.ts';
import { valueText } from '../../runtime/text-of-value.ts';
import { type DataType, STRING, typeSql } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { midnight } from '../datetime/clock.ts';
import { datetimeFormatter } from '../datetime/formatter.ts';
import { datetimeParser } from '../datetime/parser.ts';
import type { Binder, CallTypes, Signature } from '../table.ts';

/** The signature's part for them. */
export const OPTIONS = 'map?';

export class FormatOptions {
  private readonly values: Map<string, string>;
  readonly zone: string;

  constructor(entries: Value | undefined, sessionZone: string) {
    this.values = new Map(((entries ?? []) as string[][]).map(([name, value]) => [name.toLowerCase(), value]));
    this.zone = this.get('timeZone') ?? sessionZone;
  }

  get(name: string): string | undefined {
    return this.values.get(name.toLowerCase()) ?? undefined;
  }

  flag(name: string, fallback = false): boolean {
    const text = this.get(name)?.toLowerCase() ?? String(fallback);
    if (text === 'true' || text === 'false') return text === 'true';
    throw new SqlError('INVALID_OPTIONS', `The option ${name} must be true or false, not '${text}'.`);
  }

  get corruptColumn(): string {
    return this.get('columnNameOfCorruptRecord') ?? '_corrupt_record';
  }

  /** Call it for a record that does not fit its schema. It throws under FAILFAST. */
  malformed(record: string): void {
    if (this.get('mode')?.toUpperCase() !== 'FAILFAST') return;
    throw new SqlError(
      'MALFORMED_RECORD_IN_PARSING',
      `This record does not fit the schema: ${record}. The mode PERMISSIVE gives NULLs instead.`,
    );
  }

  private patternFor({ kind }: DataType): string | undefined {
    const name = {
      date: 'dateFormat',
      timestamp: 'timestampFormat',
      timestamp_ntz: 'timestampNTZFormat',
      time: 'timeFormat',
    }[kind as string];
    return name && this.get(name);
  }

  /** Reads a value that is not nested. Undefined if the text is none of this type. */
  parser(type: DataType): (text: string) => Value | undefined {
    const pattern = this.patternFor(type);
    if (pattern === undefined) {
      return (text) => {
        if (type.kind === 'timestamp_ntz' && parseLocal(text)?.zone) return undefined;
        try {
          return parseValue(text, type, this.zone);
        } catch (error) {
          if (error instanceof SqlError) return undefined;
          throw error;
        }
      };
    }
    const parse = datetimeParser(pattern);
    return (text) => {
      const found = parse(text);
      if (!found) return undefined;
      if (type.kind === 'timestamp') return (found.zone ?? Zone.of(this.zone)).toInstant(found.local);
      return type.kind === 'date' ? dayOf(found.local) : found.local;
    };
  }

  /** Writes a value that is not NULL. */
  writer(type: DataType): (value: Value) => string {
    const defaults: Record<string, string> = {
      timestamp: "yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
      timestamp_ntz: "yyyy-MM-dd'T'HH:mm:ss.SSS",
    };
    const pattern = this.patternFor(type) ?? defaults[type.kind];
    if (pattern === undefined) return (value) => valueText(value, type, this.zone);
    const format = datetimeFormatter(pattern, type.kind === 'timestamp' ? this.zone : undefined);
    return (value) => format(typeof value === 'number' ? midnight(value) : (value as bigint));
  }
}

export function checkOptions(options: Expression | undefined, binder: Binder): void {
  if (!options) return;
  const { type } = options;
  if (type.kind === 'map' && ![type.key, type.value].every(({ kind }) => kind === 'string' || kind === 'void'))
    throw new SqlError('INVALID_OPTIONS.NON_STRING_TYPE', 'The names and values of options must be strings.');
  const mode = new FormatOptions(binder.constant(options, 'The options'), binder.zone).get('mode');
  if (mode?.toUpperCase() === 'DROPMALFORMED')
    throw new SqlError('PARSE_MODE_UNSUPPORTED', 'A function cannot drop rows. Use the mode PERMISSIVE or FAILFAST.');
}

export function schemaOf(schema: Expression, binder: Binder, kinds: DataType['kind'][]): DataType {
  const text = binder.constant(schema, 'The schema');
  const type = typeof text === 'string' ? parseType(text) : undefined;
  if (type && kinds.includes(type.kind)) return type;
  throw new SqlError('INVALID_SCHEMA', `The schema ${schema.text} must be text that names a ${kinds.join(' or ')}.`);
}

/** The JavaScript of a function whose first argument varies, and whose options, at `position`, are constant. */
export const withOptions =
  <T>(position: number, make: (options: FormatOptions, call: CallTypes) => (value: T) => Value): Signature['js'] =>
  (call) => {
    let run: ((value: T) => Value) | undefined;
    return (...args: Value[]) => (run ??= make(new FormatOptions(args[position], call.zone), call))(args[0] as T);
  };

/** Spark leaves the schema and the options out of the column's name. */
export const firstOnly: Signature['text'] = ([first], name) => `${name}(${first})`;

/** A schema_of_ function. `format` names its argument, for errors. */
export const schemaOfText = (format: string, infer: (text: string, options: FormatOptions) => DataType): Signature => ({
  takes: `string ${OPTIONS}`,
  text: firstOnly,
  returns([text, options], binder) {
    checkOptions(options, binder);
    if (binder.constant(text, `The ${format}`) !== null) return STRING;
    throw new SqlError('DATATYPE_MISMATCH.UNEXPECTED_NULL', `The ${format} must not be NULL.`);
  },
  js: withOptions(1, (options) => (text: string) => typeSql(infer(text, options))),
});
