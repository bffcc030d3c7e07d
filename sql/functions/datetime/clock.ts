/** What the datetime functions share: every value seen as microseconds on a wall clock. */
import { MICROS_PER_DAY, Zone } from '../../runtime/calendar.ts';
import { toIntegral } from '../../runtime/numbers.ts';
import { BIGINT, type DataType } from '../../types/data-type.ts';

/** A date or a string becomes the first. */
export const ANY_TIMESTAMP = 'timestamp|timestamp_ntz';

/** Only a TIMESTAMP depends on the session's zone. */
export const zoneOf = (type: DataType, zone: string): Zone => Zone.of(type.kind === 'timestamp' ? zone : 'UTC');

export const midnight = (days: number): bigint => BigInt(days) * MICROS_PER_DAY;

export const checkedTimestamp = (micros: bigint): bigint => toIntegral(micros, BIGINT, 'DATETIME_OVERFLOW') as bigint;

/** The remainder that is never negative. */
export const modulo = (value: bigint, by: bigint): bigint => ((value % by) + by) % by;
