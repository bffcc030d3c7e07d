/** How executors come and go, are excluded, and report their memory. */
import type { executorEvents } from '../events/application.ts';
import { noMetrics, raisePeaks } from '../events/metrics.ts';
import { type Application, type Executor, type Handlers, noTasks, noteTime, type Pairs } from './application.ts';
import { openStage, shareOf } from './jobs.ts';

export const DRIVER = 'driver';

export function activeExecutor(app: Application, id: string): Executor | undefined {
  const executor = app.outline.executors.get(id);
  return executor?.removed ? undefined : executor;
}

function register(app: Application, id: string, host: string, addedAt: number): Executor {
  const executor = activeExecutor(app, id) ?? {
    ...noTasks(),
    id,
    host,
    addedAt,
    cores: 0,
    slots: 0,
    profile: 0,
    logs: [],
    attributes: [],
    resources: {},
    started: 0,
    taskTime: 0,
    metrics: noMetrics(),
    excluded: false,
    excludedInStages: new Set(),
    maxMemory: 0,
    blocks: new Map(),
  };
  app.outline.executors.set(id, executor);
  noteTime(app, addedAt);
  return executor;
}

/** How many tasks an executor runs at once. */
function slotsOf(app: Application, cores: number, profileId: number): number {
  const asks = app.outline.profiles.get(profileId)?.['Task Resource Requests'];
  return Math.floor(cores / (asks?.cpus?.Amount || Number(app.setting('spark.task.cpus')) || 1));
}

const onHost = (app: Application, host: string) =>
  [...app.outline.executors.values()].filter((each) => each.host === host && each.id !== DRIVER && !each.removed);

function exclude(executors: (Executor | undefined)[], excluded: boolean): void {
  for (const executor of executors) if (executor) executor.excluded = excluded;
}

function excludeForStage(app: Application, ids: string[], stageId: number, attempt: number): void {
  const stage = openStage(app, stageId, attempt);
  for (const id of ids) {
    if (stage) shareOf(stage, id).excluded = true;
    activeExecutor(app, id)?.excludedInStages.add(stageId);
  }
}

function report(app: Application, id: string, stageId: number, attempt: number, metrics: number[]): void {
  const stage = openStage(app, stageId, attempt);
  for (const holder of [app.outline.executors.get(id), stage, stage && shareOf(stage, id)])
    if (holder) raisePeaks(holder, metrics);
}

export const executorHandlers: Handlers<typeof executorEvents> = {
  ExecutorAdded(app, { Timestamp, 'Executor ID': id, 'Executor Info': info }) {
    const { 'Total Cores': cores, 'Resource Profile Id': profile } = info;
    Object.assign(register(app, id, info.Host, Timestamp), {
      host: info.Host,
      cores,
      slots: slotsOf(app, cores, profile),
      profile,
      logs: info['Log Urls'],
      attributes: info.Attributes,
      resources: info.Resources ?? {},
    });
  },

  ExecutorRemoved(app, { Timestamp: at, 'Executor ID': id, 'Removed Reason': reason }) {
    const executor = activeExecutor(app, id);
    if (executor) executor.removed = { at, reason };
    noteTime(app, at);
  },

  BlockManagerAdded(app, event) {
    const { 'Executor ID': id, Host, Port } = event['Block Manager ID'];
    const executor = register(app, id, Host, event.Timestamp);
    const on = event['Maximum Onheap Memory'];
    executor.hostPort = `${Host}:${Port}`;
    executor.maxMemory = event['Maximum Memory'];
    if (on !== undefined) executor.heaps = { on, off: event['Maximum Offheap Memory'] };
  },

  ExecutorMetricsUpdate(app, event) {
    for (const update of event['Executor Metrics Updated'])
      report(app, event['Executor ID'], update['Stage ID'], update['Stage Attempt ID'], update['Executor Metrics']);
  },

  StageExecutorMetrics: (app, event) =>
    report(app, event['Executor ID'], event['Stage ID'], event['Stage Attempt ID'], event['Executor Metrics']),

  ExecutorExcluded: (app, { executorId }) => exclude([activeExecutor(app, executorId)], true),
  ExecutorUnexcluded: (app, { executorId }) => exclude([activeExecutor(app, executorId)], false),
  NodeExcluded: (app, { hostId }) => exclude(onHost(app, hostId), true),
  NodeUnexcluded: (app, { hostId }) => exclude(onHost(app, hostId), false),

  ExecutorExcludedForStage: (app, { executorId, stageId, stageAttemptId }) =>
    excludeForStage(app, [executorId], stageId, stageAttemptId),

  NodeExcludedForStage(app, { hostId, stageId, stageAttemptId }) {
    const ids = onHost(app, hostId).map(({ id }) => id);
    excludeForStage(app, ids, stageId, stageAttemptId);
  },
};

/** The links to an executor's logs. The driver's come with the start of the application. */
export function logsOf({ outline }: Application, id: string): Pairs {
  return id === DRIVER && outline.driver?.logs.length ? outline.driver.logs : (outline.executors.get(id)?.logs ?? []);
}

const ON_PURPOSE = /^(?!.*\blost\b).*(\bidle\b|killed by (the )?driver|decommission|released|explicit termination)/i;

/** Whether it went away without being asked to. Only the words in the first line of the reason tell. */
export const isLost = ({ removed }: Executor): boolean =>
  removed !== undefined && !ON_PURPOSE.test(removed.reason ?? '');
