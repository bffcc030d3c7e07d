/** How a task counts towards its stage, its jobs and its executor. */
import type { Ending } from '../events/end-reason.ts';
import { addMetrics, raisePeaks } from '../events/metrics.ts';
import type { TaskInfo, taskEvents } from '../events/work.ts';
import { type Handlers, noTasks, noteTime, type Progress, stageKey, type TaskCounts } from './application.ts';
import { activeExecutor } from './executors.ts';
import { closeIfOver, jobsOf, openStage, shareOf } from './jobs.ts';
import { addToQuery } from './queries.ts';
import { FAILED, KILLED, RUNNING, SUCCESS } from './task-table.ts';

function countEnd(counts: TaskCounts, { outcome }: Ending): void {
  if (outcome === 'resubmitted') counts.failed++;
  else {
    counts.active--;
    counts[outcome]++;
  }
}

const WORD_BITS = 30;

/** Whether this is the partition's first success. */
function advance(progress: Progress, ending: Ending, stage: number, index: number): boolean {
  countEnd(progress, ending);
  const { outcome, message = '' } = ending;
  if (outcome === 'killed') progress.killReasons.set(message, (progress.killReasons.get(message) ?? 0) + 1);
  if (outcome !== 'succeeded') return false;
  let words = progress.doneBits.get(stage);
  if (!words) progress.doneBits.set(stage, (words = []));
  const [word, bit] = [Math.floor(index / WORD_BITS), 1 << (index % WORD_BITS)];
  if (words[word] & bit) return false;
  words[word] |= bit;
  progress.done++;
  return true;
}

const statusOf = (task: TaskInfo) =>
  task['Finish Time'] === 0 ? RUNNING : task.Failed ? FAILED : task.Killed ? KILLED : SUCCESS;

export const taskHandlers: Handlers<typeof taskEvents> = {
  TaskStart(app, { 'Stage ID': stageId, 'Stage Attempt ID': stageAttempt, 'Task Info': task }) {
    const { 'Launch Time': launchedAt, 'Executor ID': executorId } = task;
    const row = app.tasks.append();
    app.tasks.write(row, {
      id: task['Task ID'],
      stage: stageId,
      stageAttempt,
      index: task.Index,
      attempt: task.Attempt,
      partition: task['Partition ID'],
      speculative: Number(task.Speculative),
      launchedAt,
      executor: executorId,
      host: task.Host,
      locality: task.Locality,
    });
    app.file(stageKey(stageId, stageAttempt), row);
    app.outline.runningTasks.set(task['Task ID'], row);
    noteTime(app, launchedAt);

    const stage = openStage(app, stageId, stageAttempt);
    if (stage) {
      stage.active++;
      stage.firstLaunchAt = Math.min(stage.firstLaunchAt ?? launchedAt, launchedAt);
      for (const job of jobsOf(app, stage)) job.active++;
      if (task.Speculative) {
        stage.speculation ??= { ...noTasks(), started: 0 };
        stage.speculation.started++;
        stage.speculation.active++;
      }
    }
    const executor = activeExecutor(app, executorId);
    if (executor) {
      executor.active++;
      if (executor.started++ < executor.slots) executor.lastFirstTask = task['Task ID'];
    }
  },

  TaskEnd(app, event) {
    const { 'Task Info': task, 'Task End Reason': ending, 'Task Metrics': metrics } = event;
    const duration = Math.max(0, task['Finish Time'] - task['Launch Time']);
    const row = app.outline.runningTasks.get(task['Task ID']);
    if (row !== undefined) {
      const { named } = task.Accumulables;
      const facts = {
        status: statusOf(task),
        duration,
        resultFetchedAt: task['Getting Result Time'],
        error: ending.message,
        accumulables: named.length > 0 ? JSON.stringify(named) : undefined,
      };
      app.tasks.write(row, facts, metrics);
      app.outline.runningTasks.delete(task['Task ID']);
    }
    noteTime(app, task['Finish Time']);

    const stage = openStage(app, event['Stage ID'], event['Stage Attempt ID']);
    if (stage) {
      const share = shareOf(stage, task['Executor ID']);
      const isFirstSuccess = advance(stage, ending, stage.info.id, task.Index);
      for (const job of jobsOf(app, stage)) advance(job, ending, stage.info.id, task.Index);
      share[ending.outcome === 'resubmitted' ? 'failed' : ending.outcome]++;
      share.taskTime += duration;
      for (const each of [stage, share]) {
        if (row !== undefined) addMetrics(each.metrics, metrics);
        raisePeaks(each, event['Task Executor Metrics']);
      }
      if (task.Speculative && stage.speculation) countEnd(stage.speculation, ending);
      if (isFirstSuccess && task.Accumulables.sql.length > 0) addToQuery(app, stage, task);
      closeIfOver(app, stage);
    }

    const executor = activeExecutor(app, task['Executor ID']);
    if (executor) {
      countEnd(executor, ending);
      executor.taskTime += duration;
      raisePeaks(executor, event['Task Executor Metrics']);
      if (ending.outcome !== 'resubmitted') addMetrics(executor.metrics, metrics);
    }
  },
};
