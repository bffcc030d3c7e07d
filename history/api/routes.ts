/** Spark's /api/v1. */
import { HttpError } from '../../protocol/http/errors.ts';
import { SPARK_VERSION } from '../format.ts';
import type { Entry, Library, Reading } from '../library.ts';
import { type Application, type Query, type Stage, stageKey } from '../model/application.ts';
import { DRIVER } from '../model/executors.ts';
import { cachedPartitions } from '../model/storage.ts';
import { applicationJson, applicationList, attemptJson } from './applications.ts';
import { joined, LongJson } from './json.ts';
import type { Parameters } from './parameters.ts';
import { environmentJson, executorJson, processesJson, rddJson } from './resources.ts';
import { queryJson } from './sql.ts';
import { jobJson, stageWriter } from './stages.ts';
import { statusesIn, taskList, taskTable } from './task-lists.ts';
import { taskDistributions } from './tasks.ts';

/** The logs themselves, to be sent as a zip archive. */
export class Download {
  constructor(
    readonly fileName: string,
    readonly entries: Entry[],
  ) {}
}

interface Call extends Reading {
  parameters: Parameters;
  secrets: RegExp;
  /** The numbers in the route. */
  ids: number[];
}

function missing(message: string): never {
  throw new HttpError(404, message);
}

function attemptsOfStage(app: Application, id: number) {
  const attempts = app.sortedStages().filter(({ info }) => info.id === id);
  return attempts.length > 0 ? attempts : missing(`unknown stage: ${id}`);
}

function rowsOf({ app, ids: [id, attempt] }: Call) {
  const stage = app.stages.get(stageKey(id, attempt));
  return stage ? app.rowsOf(stage) : [];
}

const executors = (call: Call) =>
  [...call.app.outline.executors.values()]
    .filter(({ id }) => id !== 'fallback') // Spark's stand-in for shuffle files that outlive their executor
    .sort((a, b) => (a.id < b.id ? -1 : 1))
    .map((executor) => executorJson(call, executor));

function rdds(app: Application) {
  const cached = cachedPartitions(app);
  return [...app.outline.persisted.values()]
    .sort((a, b) => a.id - b.id)
    .map((rdd) => rddJson(rdd, cached.get(rdd.id) ?? []));
}

function queryWriter({ parameters, secrets, ...reading }: Call) {
  const [details, plan] = [parameters.flag('details', true), parameters.flag('planDescription', true)];
  return (query: Query) => JSON.stringify(queryJson(reading, query, details, plan, secrets));
}

/** What lies under an attempt. `N` stands for a number. */
const ROUTES: Record<string, (call: Call) => unknown> = {
  jobs({ app, parameters }) {
    const wanted = parameters.filter('status', ['RUNNING', 'SUCCEEDED', 'FAILED', 'UNKNOWN']);
    const jobs = app.jobs.values().filter(({ status }) => wanted(status));
    return jobs.sort((a, b) => b.id - a.id).map(jobJson);
  },
  'jobs/N': ({ app, ids: [id] }) => jobJson(app.jobs.get(id) ?? missing(`unknown job: ${id}`)),

  stages(call) {
    const wanted = call.parameters.filter('status', ['ACTIVE', 'COMPLETE', 'FAILED', 'PENDING', 'SKIPPED']);
    const { app, parameters } = call;
    const byTasks = parameters.flag('details', false) && parameters.query.has('taskStatus');
    const hasTasks = (stage: Stage) =>
      app.tasks.withStatus(app.rowsOf(stage), ...statusesIn(parameters, 'taskStatus')).length > 0;
    const stages = app.sortedStages().filter((stage) => wanted(stage.status) && (!byTasks || hasTasks(stage)));
    return new LongJson(joined('[]', stages.reverse(), stageWriter(call, call.parameters, false)));
  },
  'stages/N': (call) =>
    new LongJson(joined('[]', attemptsOfStage(call.app, call.ids[0]), stageWriter(call, call.parameters, true))),
  'stages/N/N'(call) {
    const [id, attempt] = call.ids;
    const found = () => attemptsOfStage(call.app, id).map(({ info }) => info.attempt);
    const stage =
      call.app.stages.get(stageKey(id, attempt)) ??
      missing(`unknown attempt for stage ${id}.  Found attempts: [${found()}]`);
    return new LongJson(stageWriter(call, call.parameters, true)(stage));
  },
  'stages/N/N/taskSummary': (call) =>
    taskDistributions(call, rowsOf(call), call.parameters.quantiles('0.05,0.25,0.5,0.75,0.95')) ??
    missing(`No tasks reported metrics for ${call.ids.join(' / ')} yet.`),
  'stages/N/N/taskList': (call) => taskList(call, rowsOf(call), call.parameters),
  'stages/N/N/taskTable': (call) => taskTable(call, rowsOf(call), call.parameters),

  executors: (call) =>
    executors(call)
      .filter(({ isActive }) => isActive)
      .reverse(),
  allexecutors: executors,
  allmiscellaneousprocess: ({ app }) => processesJson(app),

  'storage/rdd': ({ app }) => rdds(app).filter(({ numCachedPartitions }) => numCachedPartitions > 0),
  'storage/rdd/N': ({ app, ids: [id] }) =>
    rdds(app).find((rdd) => rdd.id === id) ?? missing(`no rdd found w/ id ${id}`),
  environment: ({ app, secrets }) => environmentJson(app, secrets),

  sql(call) {
    const [offset, length] = [call.parameters.integer('offset', 0, 0), call.parameters.integer('length', 20)];
    const queries = call.app.queries.values().sort((a, b) => a.id - b.id);
    return new LongJson(joined('[]', length > 0 ? queries.slice(offset, offset + length) : queries, queryWriter(call)));
  },
  'sql/N'(call) {
    const query = call.app.queries.get(call.ids[0]) ?? missing(`unknown query execution id: ${call.ids[0]}`);
    return new LongJson([queryWriter(call)(query)]);
  },
};

const RESOURCES = new Set(['logs', ...Object.keys(ROUTES).map((route) => route.split('/')[0])]);
const isNumber = (segment: string) => /^\d+$/.test(segment);

function refuseThreads(library: Library, executor: string): never {
  if (executor !== DRIVER && !isNumber(executor))
    throw new HttpError(400, "Invalid executorId: neither 'driver' nor number.");
  throw new HttpError(
    503,
    `Thread dumps not available ${library.isLive ? 'in Spindle' : 'through the history server'}.`,
  );
}

/** How long a list waits for new logs to be looked at, before it is sent without them. */
const LIST_PATIENCE_MS = 10_000;

/** `path` is what follows /api/v1. */
export async function answerApi(library: Library, path: string[], parameters: Parameters): Promise<unknown> {
  const [top, id, ...below] = path;
  const noRoute = () => missing(`There is no route /api/v1/${path.join('/')}.`);
  if (top === 'version' && id === undefined) return { spark: SPARK_VERSION };
  if (top !== 'applications') noRoute();
  if (id === undefined) return applicationList((await library.shelf(LIST_PATIENCE_MS)).entries, parameters);

  const attemptId = RESOURCES.has(below[0]) ? undefined : below.shift();
  const attempts = (await library.attemptsOf(id)).filter(
    ({ attempt }) => attemptId === undefined || attempt.attemptId === attemptId,
  );
  const [entry] = attempts;
  if (below.length === 0) {
    if (attemptId === undefined) return entry ? applicationJson(attempts) : missing(`unknown app: ${id}`);
    return attemptJson(entry ?? missing(`unknown app ${id}, attempt ${attemptId}`));
  }
  const names = attemptId === undefined ? [id] : [id, attemptId];
  if (!entry) missing(`no such app: ${names.join('/')}`);

  const route = below.map((segment) => (isNumber(segment) ? 'N' : segment === 'N' ? '' : segment)).join('/');
  if (route === 'logs') return new Download(`eventLogs-${names.join('-')}.zip`, attempts);
  if (/^executors\/[^/]*\/threads$/.test(route)) refuseThreads(library, below[1]);
  if (!Object.hasOwn(ROUTES, route)) noRoute();
  const { replay, ready } = library.open(entry);
  await ready;
  const now = library.isLive ? Date.now() : entry.log.modifiedAt;
  return ROUTES[route]({
    app: replay.app,
    now,
    parameters,
    secrets: library.secrets,
    ids: below.filter(isNumber).map(Number),
  });
}
