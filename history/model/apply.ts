/** Takes one line of an event log into an application. */
import { ZodError, type z } from 'zod';
import { applicationEvents, executorEvents, storageEvents } from '../events/application.ts';
import { parseEvent } from '../events/parse.ts';
import { jobEvents, sqlEvents, taskEvents } from '../events/work.ts';
import { type Application, type Handlers, noteTime } from './application.ts';
import { executorHandlers } from './executors.ts';
import { jobHandlers } from './jobs.ts';
import { queryHandlers } from './queries.ts';
import { storageHandlers } from './storage.ts';
import { taskHandlers } from './tasks.ts';

const applicationHandlers: Handlers<typeof applicationEvents> = {
  LogStart({ outline }, version) {
    outline.version = version;
  },
  ApplicationStart(app, { driverLogs, driverAttributes, id = '', ...start }) {
    app.outline.attempt = { ...start, id, version: app.outline.version };
    app.outline.driver = { logs: driverLogs, attributes: driverAttributes };
    noteTime(app, start.startedAt);
  },
  ApplicationEnd(app, end) {
    if (app.outline.attempt) app.outline.attempt.end = end;
    noteTime(app, end.at);
  },
  EnvironmentUpdate({ outline }, environment) {
    outline.environment = environment;
  },
  ResourceProfileAdded: ({ outline }, profile) => outline.profiles.set(profile['Resource Profile Id'], profile),
  MiscellaneousProcessAdded: ({ outline }, process) => outline.processes.set(process.processId, process),
};

const APPLIERS = new Map<unknown, (app: Application, json: unknown) => void>();

/** Events that JsonProtocol does not know carry their whole class name. */
const PACKAGES = ['', 'org.apache.spark.scheduler.', 'org.apache.spark.sql.execution.ui.'];

function learn<Events extends Record<string, z.ZodType>>(events: Events, handlers: Handlers<Events>): void {
  for (const name in events) {
    const apply = (app: Application, json: unknown) => handlers[name](app, events[name].parse(json));
    const beforeSpark31 = name.replace('Excluded', 'Blacklisted').replace('Unexcluded', 'Unblacklisted');
    for (const prefix of PACKAGES)
      for (const spelling of [name, beforeSpark31]) APPLIERS.set(`${prefix}SparkListener${spelling}`, apply);
  }
}

learn(applicationEvents, applicationHandlers);
learn(executorEvents, executorHandlers);
learn(storageEvents, storageHandlers);
learn(jobEvents, jobHandlers);
learn(taskEvents, taskHandlers);
learn(sqlEvents, queryHandlers);

/** Gives what is wrong with the line, if it cannot be used. Then it has changed nothing. Unknown events are skipped. */
export function applyLine(app: Application, line: string): string | undefined {
  let json: { Event?: unknown } | null;
  try {
    json = parseEvent(line) as typeof json;
  } catch {
    return line.trim() === '' ? undefined : 'it is not JSON';
  }
  if (typeof json?.Event !== 'string') return 'it is not an event';
  try {
    APPLIERS.get(json.Event)?.(app, json);
  } catch (error) {
    if (error instanceof RangeError) return `its ${json.Event} is nested too deeply`;
    if (!(error instanceof ZodError)) throw error;
    const [{ path, message }] = error.issues;
    return `its ${json.Event} has a bad "${path.join('.')}" (${message})`;
  }
  return undefined;
}
