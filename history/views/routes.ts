/** The data of each page. */
import { HttpError } from '../../protocol/http/errors.ts';
import { pageOf } from '../../web/paging.ts';
import type { Comparison, Listing, Overview, RddView, Replaying } from '../../web/views.ts';
import type { Parameters } from '../api/parameters.ts';
import { diagnose } from '../diagnosis/diagnose.ts';
import { errorGroups } from '../diagnosis/errors.ts';
import { type Entry, endsWithin, type Library, type Reading } from '../library.ts';
import { stageKey } from '../model/application.ts';
import { cachedPartitions } from '../model/storage.ts';
import { attemptRow, overviewOf, statusOf } from './attempts.ts';
import { changedSettings, pairStages } from './comparison.ts';
import { queryRow, queryView } from './queries.ts';
import { accumulatorRows, executorRows, propertyRows, rddRow } from './resources.ts';
import { spreadsOf, taskPage, taskView } from './tasks.ts';
import { timelineOf } from './timeline.ts';
import { jobRow, jobView, stageRow, stagesOf, stageView } from './work.ts';

/** After this long, a page is told how far the work has come and asks again. */
const PATIENCE_MS = 500;
const MAX_UNREADABLE = 100;

interface Visit extends Reading {
  parameters: Parameters;
  query: URLSearchParams;
  secrets: RegExp;
  isRunning: boolean;
  overview(): Promise<Overview>;
}

function missing(what: string): never {
  throw new HttpError(404, `This application has no ${what}.`);
}

function jobIn({ app, parameters }: Visit) {
  const id = parameters.integer('job');
  return app.jobs.get(id) ?? missing(`job ${id}`);
}

function stageIn({ app, parameters }: Visit) {
  const key = stageKey(parameters.integer('stage'), parameters.integer('attempt', 0));
  return app.stages.get(key) ?? missing(`stage ${key}`);
}

const stagesIn = (visit: Visit) =>
  visit.query.has('stage') ? [stageIn(visit)] : visit.query.has('job') ? stagesOf(visit.app, jobIn(visit)) : undefined;

const VIEWS: Record<string, (visit: Visit) => unknown> = {
  overview: (visit) => visit.overview(),
  diagnosis: diagnose,
  jobs: (visit) =>
    pageOf(
      visit.app.jobs.values().map((job) => jobRow(visit, job)),
      visit.query,
      '-id',
    ),
  job: (visit) => jobView(visit, jobIn(visit)),
  stages: (visit) =>
    pageOf(
      (stagesIn(visit) ?? visit.app.sortedStages()).map((stage) => stageRow(visit, stage)),
      visit.query,
      '-id',
    ),
  stage: (visit) => stageView(visit, stageIn(visit)),
  spreads: (visit) => spreadsOf(visit, stageIn(visit)),
  tasks: (visit) => taskPage(visit, stageIn(visit), visit.query),
  task(visit) {
    const [stage, id] = [stageIn(visit), visit.parameters.integer('task')];
    const row = visit.app.rowsOf(stage).find((each) => visit.app.tasks.number('id', each) === id);
    return taskView(visit, stage, row ?? missing(`task ${id} in stage ${stage.info.id}`));
  },
  timeline: (visit) => timelineOf(visit, stagesIn(visit), visit.query),
  errors: ({ app, query }) => pageOf(errorGroups(app), query, 'firstAt'),
  executors: ({ app, query, isRunning }) => pageOf(executorRows(app, isRunning), query, 'id'),
  accumulators: ({ app, query }) => pageOf(accumulatorRows(app), query, 'id'),
  environment: ({ app, secrets }) => propertyRows(app, secrets),
  rdds({ app, query }) {
    const cached = cachedPartitions(app);
    return pageOf(
      [...app.outline.persisted.values()].map((rdd) => rddRow(rdd, cached.get(rdd.id) ?? [])),
      query,
      'id',
    );
  },
  rdd({ app, query, parameters }): RddView {
    const id = parameters.integer('rdd');
    const cached = cachedPartitions(app).get(id) ?? [];
    const blocks = cached.map(({ index, memory, disk, holders }) => ({
      index,
      memory,
      disk,
      executors: holders.map((each) => each.id).join(', '),
    }));
    return {
      ...rddRow(app.outline.persisted.get(id) ?? missing(`cached RDD ${id}`), cached),
      blocks: pageOf(blocks, query, 'index'),
    };
  },
  queries: (visit) =>
    pageOf(
      visit.app.queries.values().map((query) => queryRow(visit, query)),
      visit.query,
      '-id',
    ),
  query(visit) {
    const id = visit.parameters.integer('query');
    return queryView(visit, visit.app.queries.get(id) ?? missing(`query ${id}`));
  },
};

/** With no attempt named, the latest. */
export async function findEntry(library: Library, id: string, attemptId: string | undefined): Promise<Entry> {
  const attempts = await library.attemptsOf(id);
  const entry = attempts.find(({ attempt }) => attemptId === undefined || attempt.attemptId === attemptId);
  if (entry) return entry;
  if (attempts.length > 0) throw new HttpError(404, `${id} has no attempt ${attemptId}.`);
  const { folder, unreadable } = await library.shelf(0);
  const damaged = unreadable.find(({ name }) => name.includes(id));
  throw new HttpError(
    404,
    damaged
      ? `The event log ${damaged.name} cannot be shown. ${damaged.problem}`
      : `There is no event log of ${id} in ${folder}.`,
  );
}

async function visitTo(library: Library, entry: Entry, parameters: Parameters): Promise<Visit | Replaying> {
  const { replay, ready } = library.open(entry);
  if (!(await endsWithin(PATIENCE_MS, ready))) return { replaying: replay.progress };
  const { app } = replay;
  const isRunning = statusOf(entry, library.isLive) === 'RUNNING';
  return {
    app,
    now: isRunning ? Date.now() : app.outline.latestAt,
    parameters,
    query: parameters.query,
    secrets: library.secrets,
    isRunning,
    overview: async () => overviewOf(entry, await library.attemptsOf(entry.attempt.id), replay, library.isLive),
  };
}

export async function applicationView(library: Library, entry: Entry, name: string, parameters: Parameters) {
  if (!Object.hasOwn(VIEWS, name)) missing(`view "${name}"`);
  const visit = await visitTo(library, entry, parameters);
  return 'replaying' in visit ? visit : VIEWS[name](visit);
}

export async function listingView(library: Library, { query }: Parameters): Promise<Listing> {
  const { entries, unreadable, ...shelf } = await library.shelf(PATIENCE_MS);
  return {
    ...shelf,
    ...pageOf(
      entries.map((entry) => attemptRow(entry, false)),
      query,
      '-startedAt',
    ),
    unreadable: { total: unreadable.length, files: unreadable.slice(0, MAX_UNREADABLE) },
  };
}

export async function comparisonView(library: Library, parameters: Parameters): Promise<Comparison | Replaying> {
  const visit = async (side: string) => {
    const [id, attemptId] = (parameters.query.get(side) ?? '').split('/');
    if (!id) throw new HttpError(400, 'Name two runs, as in compare?a=APP_ID&b=APP_ID/ATTEMPT.');
    return visitTo(library, await findEntry(library, id, attemptId), parameters);
  };
  const [a, b] = await Promise.all([visit('a'), visit('b')]);
  if ('replaying' in a) return a;
  if ('replaying' in b) return b;
  const stagesRun = (each: Visit) =>
    each.app
      .sortedStages()
      .flatMap((stage) => (stage.status === 'SKIPPED' || stage.status === 'PENDING' ? [] : [stageRow(each, stage)]));
  return {
    runs: [await a.overview(), await b.overview()],
    stages: pageOf(pairStages(stagesRun(a), stagesRun(b)), parameters.query, 'order'),
    settings: changedSettings(propertyRows(a.app, library.secrets), propertyRows(b.app, library.secrets)),
  };
}
