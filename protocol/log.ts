import { destination, type Logger, pino } from 'pino';

export type Log = Logger;

/** A daemon's log: JSON lines, written at once so that a crash loses none. `target` is a file or a descriptor. */
export function createLog(name: string, target: string | number = 2): Log {
  return pino({ name, level: process.env.SPINDLE_LOG_LEVEL ?? 'info' }, destination({ dest: target, sync: true }));
}
