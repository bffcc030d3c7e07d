import type { TaskOutcome, TaskReport } from '../../core/messages.ts';
import { setTaskContext, TaskContext } from '../../core/shared/task-context.ts';
import { setTaskHost } from '../../core/shared/task-host.ts';
import { codeOf, reportError, SpindleError } from '../../protocol/errors.ts';
import { finishStage } from '../pipeline/endings.ts';
import { openPartition } from '../pipeline/operations.ts';
import { FetchFailure } from '../shuffle/reader.ts';
import { TaskKilled } from './host.ts';
import type { Task } from './task.ts';

/** Errors in the program or its input, which no other attempt or executor can cure. An error may also say `final` itself. */
const FINAL_CODES = new Set([
  'BAD_ENCODING',
  'BAD_PARTITION',
  'BAD_RECORD',
  'CORRUPT_FILE',
  'LINE_TOO_LONG',
  'NEWER_FORMAT',
  'NOT_A_PAIR',
  'NOT_ITERABLE',
  'PROMISE_AS_RECORD',
  'RESULT_TOO_LARGE',
  'UNKNOWN_COMPRESSION',
  'UNKNOWN_ENCODING',
  'UNKNOWN_WRITABLE',
]);

/** Runs a task to its end. `interrupted` rejects if the thread meets an error that nothing caught. Never rejects. */
export async function runTask(task: Task, interrupted: Promise<never>): Promise<TaskReport> {
  const { spec, plan, metrics } = task;
  const started = performance.now();
  const context = new TaskContext(spec);
  task.host.beginTask(spec.taskId);
  setTaskContext(context);
  setTaskHost(task);
  const updates = [];
  let outcome: TaskOutcome;
  try {
    const compute = async () => finishStage(task, await openPartition(task, plan.last, spec.partition));
    outcome = await Promise.race([compute(), interrupted]);
    // User code may have caught a failed fetch and carried on with part of its input.
    if (task.fetchFailure) throw task.fetchFailure;
    await complete(context);
    updates.push(...task.ownUpdates());
  } catch (error) {
    outcome = failureOf(task.fetchFailure ?? error);
    await complete(context).catch((late) => console.error('A task completion listener failed too:', late));
  }
  try {
    task.end();
  } catch (error) {
    console.error('Cannot clean up after a task:', error);
  }
  setTaskContext(undefined);
  setTaskHost(undefined);
  metrics.runTime = performance.now() - started - metrics.deserializeTime;
  return { taskId: spec.taskId, outcome, metrics, updates: [...task.blockUpdates, ...updates] };
}

async function complete({ listeners }: TaskContext): Promise<void> {
  while (listeners.length > 0) await listeners.pop()?.();
}

function failureOf(error: unknown): TaskOutcome {
  if (error instanceof TaskKilled) return { type: 'killed' };
  if (error instanceof FetchFailure) {
    const { shuffle, outputs, message } = error;
    return { type: 'fetch-failed', shuffle, outputs, message, map: outputs[0].map, name: outputs[0].name };
  }
  if (codeOf(error) === 'ENOSPC') {
    const message = `The disk is full: ${(error as Error).message}. Free space on this node, or move its scratch folder.`;
    return { type: 'error', error: reportError(new SpindleError('DISK_FULL', message)), final: false };
  }
  return {
    type: 'error',
    error: reportError(error),
    final: error instanceof SpindleError && (FINAL_CODES.has(error.code) || ('final' in error && error.final === true)),
  };
}
