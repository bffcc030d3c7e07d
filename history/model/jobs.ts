/** How jobs and stages begin and end. */
import { isStored } from '../events/fields.ts';
import { noMetrics } from '../events/metrics.ts';
import { type jobEvents, type StageInfo, unknownStage } from '../events/work.ts';
import {
  type Application,
  type Handlers,
  type Job,
  noTasks,
  noteTime,
  type Progress,
  type Share,
  type Stage,
  stageKey,
} from './application.ts';
import { settleQuery } from './queries.ts';

const noProgress = (): Progress => ({ ...noTasks(), done: 0, doneBits: new Map(), killReasons: new Map() });

/** The stage, for changing, unless it is over. */
export function openStage(app: Application, id: number, attempt: number): Stage | undefined {
  const key = stageKey(id, attempt);
  return app.outline.openStages.has(key) ? app.stages.edit(key) : undefined;
}

export function closeIfOver(app: Application, { info, status, active }: Stage): void {
  if (active === 0 && status !== 'PENDING' && status !== 'ACTIVE')
    app.outline.openStages.delete(stageKey(info.id, info.attempt));
}

export function shareOf(stage: Stage, executor: string): Share {
  let share = stage.shares.get(executor);
  if (!share)
    stage.shares.set(
      executor,
      (share = { succeeded: 0, failed: 0, killed: 0, taskTime: 0, metrics: noMetrics(), excluded: false }),
    );
  return share;
}

export const jobsOf = (app: Application, stage: Stage): Job[] => stage.jobIds.map((id) => app.jobs.edit(id) as Job);

function announce(app: Application, info: StageInfo): Stage {
  const key = stageKey(info.id, info.attempt);
  const stage =
    app.stages.edit(key) ??
    app.stages.add(key, {
      ...noProgress(),
      info,
      status: 'PENDING',
      pool: 'default',
      jobIds: [],
      metrics: noMetrics(),
      shares: new Map(),
    });
  app.outline.openStages.add(key);
  return stage;
}

function skip(job: Job, { id, tasks }: StageInfo): void {
  job.skippedStages.add(id);
  job.skippedTasks += tasks;
}

export const jobHandlers: Handlers<typeof jobEvents> = {
  JobStart(app, event) {
    const { Properties: properties, 'Job ID': id, 'Submission Time': submittedAt } = event;
    const infos = event['Stage Infos'] ?? event['Stage IDs'].map(unknownStage);
    const query = app.queries.edit(Number(properties.get('spark.sql.execution.id')));
    const job = app.jobs.add(id, {
      ...noProgress(),
      id,
      name: infos.reduce((last, info) => (info.id >= last.id ? info : last), infos[0])?.name ?? '',
      description: properties.get('spark.job.description'),
      group: properties.get('spark.jobGroup.id'),
      tags: [...new Set(properties.get('spark.job.tags')?.split(','))].filter(Boolean).sort(),
      query: query?.id,
      status: 'RUNNING',
      submittedAt: submittedAt > 0 ? submittedAt : undefined,
      stageIds: event['Stage IDs'],
      tasks: infos.reduce((sum, info) => sum + (info.completedAt === undefined ? info.tasks : 0), 0),
      skippedTasks: 0,
      activeStages: 0,
      failedStages: 0,
      completedStages: new Set(),
      skippedStages: new Set(),
    });
    query?.jobIds.push(id);
    app.outline.runningJobs.add(id);
    noteTime(app, submittedAt);
    for (const info of infos) {
      const known = app.stages.get(stageKey(info.id, info.attempt));
      // Spark would forget what a shared stage has done already. Here it keeps that, and this job skips it.
      if (known?.status === 'COMPLETE' || known?.status === 'FAILED') {
        skip(job, info);
        continue;
      }
      const stage = announce(app, info);
      stage.jobIds.push(id);
      if (stage.status === 'ACTIVE') {
        job.activeStages++;
        job.active += stage.active;
      } else Object.assign(stage, { info, status: 'PENDING' });
    }
  },

  JobEnd(app, { 'Job ID': id, 'Completion Time': completedAt, 'Job Result': result }) {
    if (!app.outline.runningJobs.delete(id)) return;
    const job = app.jobs.edit(id) as Job;
    const wanted = new Set(job.stageIds);
    for (const key of app.outline.openStages) {
      const stage = app.stages.get(key) as Stage;
      if (stage.status !== 'PENDING' || !wanted.has(stage.info.id)) continue;
      (app.stages.edit(key) as Stage).status = 'SKIPPED';
      skip(job, stage.info);
      closeIfOver(app, stage);
    }
    job.status = result.Result === 'JobSucceeded' ? 'SUCCEEDED' : 'FAILED';
    job.failure = result.Exception?.Message;
    job.completedAt = completedAt > 0 ? completedAt : undefined;
    noteTime(app, completedAt);
    if (job.query !== undefined) settleQuery(app, job.query);
  },

  StageSubmitted(app, { 'Stage Info': info, Properties: properties }) {
    const stage = announce(app, info);
    stage.info = info;
    stage.status = 'ACTIVE';
    stage.pool = properties.get('spark.scheduler.pool') ?? 'default';
    stage.description = properties.get('spark.job.description');
    stage.jobIds = [...app.outline.runningJobs].filter((id) => app.jobs.get(id)?.stageIds.includes(info.id));
    for (const job of jobsOf(app, stage)) {
      job.completedStages.delete(info.id);
      job.activeStages++;
    }
    for (const rdd of info.rdds)
      if (isStored(rdd.level) && !app.outline.persisted.has(rdd.id)) app.outline.persisted.set(rdd.id, rdd);
    noteTime(app, info.submittedAt);
  },

  StageCompleted(app, { 'Stage Info': info }) {
    const stage = openStage(app, info.id, info.attempt);
    if (!stage) return;
    const wasActive = stage.status === 'ACTIVE';
    stage.info = info;
    stage.status = info.failure !== undefined ? 'FAILED' : info.submittedAt !== undefined ? 'COMPLETE' : 'SKIPPED';
    for (const job of jobsOf(app, stage)) {
      if (stage.status === 'COMPLETE') job.completedStages.add(info.id);
      else if (stage.status === 'SKIPPED') skip(job, info);
      else job.failedStages++;
      if (wasActive) job.activeStages--;
    }
    for (const [id, share] of stage.shares)
      if (share.excluded) app.outline.executors.get(id)?.excludedInStages.delete(info.id);
    closeIfOver(app, stage);
    noteTime(app, info.completedAt);
  },
};
