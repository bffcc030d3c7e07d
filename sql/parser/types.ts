import { SqlError, suggest, unsupported } from '../errors.ts';
import {
  arrayOf,
  type DataType,
  type DayTimeUnit,
  decimal,
  type Field,
  INTERVAL,
  MAX_PRECISION,
  mapOf,
  type SimpleKind,
  STRING,
  structOf,
  type YearMonthUnit,
} from '../types/data-type.ts';
import type { Cursor } from './cursor.ts';

const SIMPLE: Record<string, SimpleKind> = {
  BOOLEAN: 'boolean',
  TINYINT: 'tinyint',
  BYTE: 'tinyint',
  SMALLINT: 'smallint',
  SHORT: 'smallint',
  INT: 'int',
  INTEGER: 'int',
  BIGINT: 'bigint',
  LONG: 'bigint',
  FLOAT: 'float',
  REAL: 'float',
  DOUBLE: 'double',
  DATE: 'date',
  TIMESTAMP: 'timestamp',
  TIMESTAMP_LTZ: 'timestamp',
  TIMESTAMP_NTZ: 'timestamp_ntz',
  BINARY: 'binary',
  VOID: 'void',
};

const YEAR_MONTH_UNITS = ['year', 'month'];
const DAY_TIME_UNITS = ['day', 'hour', 'minute', 'second'];

/** The type of an interval from one unit to a smaller or equal one, if there is such a type. */
export function intervalType(from: string, to: string): DataType | undefined {
  const spans = (units: string[]) => units.includes(from) && units.indexOf(from) <= units.indexOf(to);
  if (spans(YEAR_MONTH_UNITS)) return { kind: 'year-month', from: from as YearMonthUnit, to: to as YearMonthUnit };
  return spans(DAY_TIME_UNITS) ? { kind: 'day-time', from: from as DayTimeUnit, to: to as DayTimeUnit } : undefined;
}

export function dataType(cursor: Cursor): DataType {
  const { place } = cursor;
  const name = cursor.identifier().toUpperCase();
  const sizes = () => (cursor.is('(') ? cursor.parenthesized(() => cursor.list(() => cursor.integer())) : []);
  const angled = <T>(inner: () => T) => {
    cursor.expect('<');
    const result = inner();
    cursor.expect('>');
    return result;
  };
  switch (name) {
    case 'DECIMAL':
    case 'DEC':
    case 'NUMERIC': {
      const [precision = 10, scale = 0] = sizes();
      if (precision >= 1 && precision <= MAX_PRECISION && scale <= precision) return decimal(precision, scale);
      const message = `A decimal has 1 to ${MAX_PRECISION} digits, and a scale no larger than that.`;
      throw new SqlError('DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION', message, place);
    }
    case 'CHAR':
    case 'CHARACTER':
    case 'VARCHAR':
    case 'STRING':
      if (name !== 'STRING' && sizes().length !== 1)
        throw new SqlError('DATATYPE_MISSING_SIZE', `${name} needs a length, as in ${name}(10).`, place);
      if (cursor.accept('COLLATE') && !cursor.accept('UTF8_BINARY')) throw unsupported('collations', cursor.place);
      return STRING;
    case 'TIME': {
      const [precision = 6] = sizes();
      if (precision > 6) throw new SqlError('UNSUPPORTED_TIME_PRECISION', 'TIME has 0 to 6 decimals.', place);
      cursor.accept('WITHOUT TIME ZONE');
      return { kind: 'time', precision };
    }
    case 'INTERVAL': {
      const from = cursor.peek().key.toLowerCase();
      if (!intervalType(from, from)) return INTERVAL;
      cursor.next();
      return intervalType(from, cursor.accept('TO') ? cursor.next().key.toLowerCase() : from) ?? cursor.fail();
    }
    case 'ARRAY':
      return angled(() => arrayOf(dataType(cursor)));
    case 'MAP':
      return angled(() => {
        const key = dataType(cursor);
        cursor.expect(',');
        return mapOf(key, dataType(cursor));
      });
    case 'STRUCT':
      return structOf(
        cursor.accept('<>') ? [] : angled(() => (cursor.is('>') ? [] : cursor.list(() => field(cursor)))),
      );
    case 'VARIANT':
    case 'GEOMETRY':
    case 'GEOGRAPHY':
      throw unsupported(`the type ${name}`, place);
  }
  if (name === 'TIMESTAMP' && cursor.accept('WITHOUT TIME ZONE')) return { kind: 'timestamp_ntz' };
  if (Object.hasOwn(SIMPLE, name)) return { kind: SIMPLE[name] };
  const near = suggest(name, [...Object.keys(SIMPLE), 'STRING', 'DECIMAL'], 2);
  throw new SqlError('UNSUPPORTED_DATATYPE', `There is no type "${name}".${near}`, place);
}

/** `name type [NOT NULL] [COMMENT 'text']` */
export function field(cursor: Cursor): Field {
  const name = cursor.identifier();
  cursor.accept(':');
  const result: Field = { name, type: dataType(cursor) };
  for (;;) {
    if (cursor.accept('NOT NULL')) result.nullable = false;
    else if (cursor.accept('COMMENT')) result.comment = cursor.string();
    else return result;
  }
}
