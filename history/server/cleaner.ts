import type { EventLog } from '../logs/layout.ts';
import type { Known } from './store.ts';

/**
 * The logs to delete: those untouched for `maxAge`, and then the oldest finished ones beyond `maxCount`.
 * A file that names no application may be somebody's, and is left unless it is empty.
 */
export function expiredLogs(known: Known[], now: number, maxAge: number, maxCount: number): EventLog[] {
  const logs = known
    .filter(({ log, skim }) => 'attempt' in skim || log.size === 0)
    .map(({ log }) => log)
    .sort((a, b) => a.modifiedAt - b.modifiedAt);
  const old = logs.filter(({ modifiedAt }) => now - modifiedAt > maxAge);
  const young = logs.slice(old.length);
  const surplus = young.filter(({ inProgress }) => !inProgress).slice(0, Math.max(0, young.length - maxCount));
  return [...old, ...surplus];
}
