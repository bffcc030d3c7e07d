import { formatReport, reviveError, SpindleError } from '../../protocol/errors.ts';
import { inUserTerms } from '../closure/source-places.ts';
import type { JobFailure, Stage } from '../scheduler/model.ts';
import type { PlannedStage } from './planned-stage.ts';

const describe = (stage: Stage) => `stage ${stage.id} (${(stage.graph as PlannedStage).site})`;

/** What an action throws when its job fails. */
export function errorOf(failure: JobFailure): unknown {
  if (failure.type === 'cancelled') return failure.reason;
  if (failure.type === 'fetch') {
    const { stage, message } = failure;
    return new SpindleError(
      'FETCH_FAILED',
      `Job aborted: ${describe(stage)} lost its input ${stage.fetchFailures} times in a row (spark.stage.maxConsecutiveAttempts). ${message} Check the disks and the network of the nodes.`,
    );
  }
  const { task, failures } = failure;
  const cause = inUserTerms(failure.cause);
  const where = `task ${task.partition} of ${describe(task.attempt.stage)} failed${failures > 1 ? ` ${failures} times` : ''}`;
  const isOurs = cause.name === 'SpindleError';
  const text = isOurs ? formatReport(cause).replace(/^SpindleError: /, '') : formatReport(cause);
  return new SpindleError((isOurs && cause.code) || 'TASK_FAILED', `Job aborted: ${where}.\n${text}`, {
    cause: reviveError(cause),
  });
}
