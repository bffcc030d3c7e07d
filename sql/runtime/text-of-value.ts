import type { DataType } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import { civilOf, dayOf, MICROS_PER_SECOND, timeOfDay, Zone } from './calendar.ts';
import { intervalText } from './intervals.ts';
import { decimalText, doubleText, shortestFloat } from './numbers.ts';

/** As a cast to a string writes a value, as `show` does, or as `spark-sql` does. */
export type TextStyle = 'cast' | 'show' | 'hive';

const pad = (value: number | bigint, digits = 2) => String(value).padStart(digits, '0');

export function dateText(days: number): string {
  const { year, month, day } = civilOf(days);
  return `${year < 0 ? '-' : year > 9999 ? '+' : ''}${pad(Math.abs(year), 4)}-${pad(month)}-${pad(day)}`;
}

export function timeText(micros: bigint): string {
  const seconds = micros / MICROS_PER_SECOND;
  const fraction = `.${pad(micros % MICROS_PER_SECOND, 6)}`.replace(/\.?0+$/, '');
  return `${pad(seconds / 3600n)}:${pad((seconds / 60n) % 60n)}:${pad(seconds % 60n)}${fraction}`;
}

export const localText = (local: bigint): string => `${dateText(dayOf(local))} ${timeText(timeOfDay(local))}`;

export const bufferOf = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

export function valueText(value: Value, type: DataType, zone: string, style: TextStyle = 'cast'): string {
  if (value === null) return style === 'cast' ? 'null' : 'NULL';
  const hive = style === 'hive';
  const inner = (item: Value, of: DataType) => {
    if (hive && (item === null || of.kind === 'string')) return item === null ? 'null' : `"${item}"`;
    return valueText(item, of, zone, style);
  };
  const comma = hive ? ',' : ', ';
  switch (type.kind) {
    case 'double':
      return doubleText(value as number);
    case 'float':
      return doubleText(shortestFloat(value as number));
    case 'decimal':
      return decimalText(value as bigint, type.scale);
    case 'binary': {
      const bytes = bufferOf(value as Uint8Array);
      return style === 'show' ? `[${bytes.toString('hex').toUpperCase().replace(/..\B/g, '$& ')}]` : bytes.toString();
    }
    case 'date':
      return dateText(value as number);
    case 'time':
      return timeText(value as bigint);
    case 'timestamp':
      return localText(Zone.of(zone).toLocal(value as bigint));
    case 'timestamp_ntz':
      return localText(value as bigint);
    case 'year-month':
    case 'day-time':
      return hive ? hiveInterval(value, type) : intervalText(value, type);
    case 'interval':
      return intervalText(value, type);
    case 'array':
      return `[${(value as Value[]).map((item) => inner(item, type.element)).join(comma)}]`;
    case 'map': {
      const entries = (value as Value[][]).map(
        ([key, item]) => inner(key, type.key) + (hive ? ':' : ' -> ') + inner(item, type.value),
      );
      return `{${(hive ? entries.sort() : entries).join(comma)}}`;
    }
    case 'struct':
      return `{${type.fields.map(({ name, type: of }, i) => (hive ? `"${name}":` : '') + inner((value as Value[])[i], of)).join(comma)}}`;
    default:
      return String(value);
  }
}

/** With all its fields, whatever the type has. */
function hiveInterval(value: Value, { kind }: DataType): string {
  const full: DataType =
    kind === 'year-month' ? { kind, from: 'year', to: 'month' } : { kind: 'day-time', from: 'day', to: 'second' };
  const [whole, fraction = ''] = intervalText(value, full).split("'")[1].split('.');
  return kind === 'year-month' ? whole : `${whole}.${fraction.padEnd(9, '0')}`;
}
