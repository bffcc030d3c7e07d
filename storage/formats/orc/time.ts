/**
 * ORC's dates and timestamps as Spark means them. A timestamp is a wall-clock time: it is stored relative to the
 * writer's time zone, and shows the same in the reader's. Spark writes days before 1582 in the Julian calendar.
 * Times here are in seconds.
 */

const DAY = 86_400;
const ORC_EPOCH = Date.UTC(2015, 0, 1) / 1000;
/** Java's old time zones, which ORC uses, know no rules before 1900 and use today's standard offset there. */
const FIRST_RULES = Date.UTC(1900, 0, 1) / 1000;
/** 1582-10-15. */
export const FIRST_GREGORIAN_DAY = -141_427;
/** What `Date` can hold, with room for an offset. */
const LAST_SECOND = 8.6e12;

/** The day with the same year, month and day in the proleptic Gregorian calendar. */
export function fromJulianDay(day: number): number {
  if (day >= FIRST_GREGORIAN_DAY) return day;
  // Years start in March, which puts the leap day last. One that only Julian years have becomes 1 March.
  const sinceYearZero = day + 719_470;
  const year = Math.floor((4 * sinceYearZero + 3) / 1461);
  return day + 2 - Math.floor(year / 100) + Math.floor(year / 400);
}

const OFFSET = /^(?:GMT|UTC)?(?:([+-])(\d\d?):?(\d\d)?(?::(\d\d))?)?$/;

function parseOffset(text: string): number | undefined {
  const [matched, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(text) ?? [];
  if (matched === undefined) return undefined;
  return (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

class Zone {
  private static readonly known = new Map<string, Zone>();
  private readonly lookUp: (time: number) => number;
  /** Asking Intl takes microseconds. No zone has changed its offset twice in a day. */
  private readonly days = new Map<number, { before: number; changeAt: number; after: number }>();
  readonly standardOffset: number;
  /** What stored seconds count from. */
  readonly epoch: number;

  private constructor(id: string) {
    const fixed = parseOffset(id.replace(/^Etc\/(?=UTC$)/, ''));
    if (fixed === undefined) {
      const format = new Intl.DateTimeFormat('en-US', { timeZone: id, timeZoneName: 'longOffset' });
      this.lookUp = (time) => {
        const shown = format.format(Math.max(-LAST_SECOND, Math.min(time, LAST_SECOND)) * 1000);
        return parseOffset(shown.slice(shown.indexOf('GMT')).replace('\u2212', '-')) ?? 0;
      };
    } else this.lookUp = () => fixed;
    const year = new Date().getUTCFullYear();
    this.standardOffset = Math.min(...[0, 6].map((month) => this.lookUp(Date.UTC(year, month, 1) / 1000)));
    this.epoch = this.instantOf(ORC_EPOCH);
  }

  static of(id: string): Zone {
    const zone = Zone.known.get(id) ?? new Zone(id);
    Zone.known.set(id, zone);
    return zone;
  }

  offsetAt(time: number): number {
    const index = Math.floor(time / DAY);
    let day = this.days.get(index);
    if (!day) {
      let [early, late] = [index * DAY, (index + 1) * DAY];
      const [before, after] = [this.lookUp(early), this.lookUp(late)];
      while (before !== after && late - early > 1) {
        const middle = Math.floor((early + late) / 2);
        if (this.lookUp(middle) === before) early = middle;
        else late = middle;
      }
      if (this.days.size > 100_000) this.days.clear();
      this.days.set(index, (day = { before, changeAt: late, after }));
    }
    return time < day.changeAt ? day.before : day.after;
  }

  instantOf(wallClock: number): number {
    return wallClock - this.offsetAt(wallClock - this.offsetAt(wallClock));
  }
}

export interface TimestampDecoder {
  epoch: number;
  /** From a stored time, with the epoch added, to an instant. */
  instantOf(time: number): number;
}

export function timestampDecoder(writerZone: string, readerZone: string, julian: boolean): TimestampDecoder {
  const [writer, reader] = [Zone.of(writerZone), Zone.of(readerZone)];
  return {
    epoch: writer.epoch,
    instantOf(time) {
      if (time < FIRST_RULES) {
        const wallClock = time + writer.standardOffset;
        const day = Math.floor(wallClock / DAY);
        return reader.instantOf(julian ? wallClock + (fromJulianDay(day) - day) * DAY : wallClock);
      }
      if (writer === reader) return time;
      const wallClock = time + writer.offsetAt(time);
      return wallClock - reader.offsetAt(wallClock - reader.offsetAt(time));
    },
  };
}

export interface TimestampEncoder {
  epoch: number;
  /** From an instant to the time to store, before the epoch is taken off. */
  storedOf(time: number): number;
}

export function timestampEncoder(writerZone: string): TimestampEncoder {
  const zone = Zone.of(writerZone);
  return {
    epoch: zone.epoch,
    storedOf: (time) => (time < FIRST_RULES ? time + zone.offsetAt(time) - zone.standardOffset : time),
  };
}
