/** The list of applications in /api/v1. */
import { type Entry, latestFirst } from '../library.ts';
import { dateJson } from './json.ts';
import type { Parameters } from './parameters.ts';

export function attemptJson({ attempt, log }: Entry) {
  const endedAt = attempt.end?.at ?? -1;
  return {
    attemptId: attempt.attemptId,
    startTime: dateJson(attempt.startedAt),
    endTime: dateJson(endedAt),
    lastUpdated: dateJson(log.modifiedAt),
    duration: attempt.end ? endedAt - attempt.startedAt : 0,
    sparkUser: attempt.user,
    completed: attempt.end !== undefined,
    appSparkVersion: attempt.version,
    exitCode: attempt.end?.exitCode,
    startTimeEpoch: attempt.startedAt,
    endTimeEpoch: endedAt,
    lastUpdatedEpoch: log.modifiedAt,
  };
}

/** `attempts` has the latest first. */
export function applicationJson(attempts: Entry[]) {
  const { id, name } = attempts[0].attempt;
  return { id, name, attempts: attempts.map(attemptJson) };
}

export function applicationList(entries: Entry[], parameters: Parameters) {
  const wanted = parameters.filter('status', ['completed', 'running']);
  const [minDate, minEndDate] = ['minDate', 'minEndDate'].map((name) => parameters.date(name, '2010-01-01'));
  const [maxDate, maxEndDate] = ['maxDate', 'maxEndDate'].map((name) => parameters.date(name, '3000-01-01'));
  const limit = Math.max(0, parameters.integer('limit', Number.MAX_SAFE_INTEGER));

  const byId = new Map<string, Entry[]>();
  for (const entry of entries.toSorted(latestFirst))
    byId.set(entry.attempt.id, [...(byId.get(entry.attempt.id) ?? []), entry]);
  const endOf = ({ attempt }: Entry) => attempt.end?.at ?? -1;
  const matches = (attempts: Entry[]) => {
    const running = !attempts[0].attempt.end;
    const endsInRange = (entry: Entry) =>
      running ? maxEndDate > Date.now() : endOf(entry) >= minEndDate && endOf(entry) <= maxEndDate;
    const startsInRange = ({ attempt }: Entry) => attempt.startedAt >= minDate && attempt.startedAt <= maxDate;
    return (
      wanted(running ? 'running' : 'completed') && attempts.some((each) => startsInRange(each) && endsInRange(each))
    );
  };
  return [...byId.values()]
    .filter(matches)
    .sort(([a], [b]) => endOf(b) - endOf(a) || (a.attempt.id < b.attempt.id ? 1 : -1))
    .slice(0, limit)
    .map(applicationJson);
}
