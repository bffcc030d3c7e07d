/** An application's errors, grouped by what caused them. */
import type { ErrorGroup } from '../../web/views.ts';
import type { Application } from '../model/application.ts';
import { FAILED } from '../model/task-table.ts';

const MAX_CAUSE = 300;
const MAX_LISTED = 20;

/** The line that says what went wrong: the innermost cause, or the last line of a Python traceback. */
export function causeOf(text: string): string {
  const lines = text.split('\n');
  const traceback = lines.findLastIndex((line) => line.includes('Traceback (most recent call last)'));
  const python = traceback < 0 ? undefined : lines.slice(traceback + 1).find((line) => /^\S/.test(line));
  const inner = lines.findLast((line) => line.startsWith('Caused by: '))?.slice('Caused by: '.length);
  const fetch = text.startsWith('FetchFailed(') ? `FetchFailed: ${inner ?? lines[1]}` : undefined;
  const cause = (python ?? fetch ?? inner ?? lines[0]).trim();
  return cause.length > MAX_CAUSE ? `${cause.slice(0, MAX_CAUSE)}…` : cause;
}

/** Causes that differ only in their numbers, ids and quoted values are one. */
const kindOf = (cause: string) => cause.replace(/"[^"]*"|\b[\da-f]{8,}\b|\d+/gi, '#');

function note<T>(list: T[], item: T): void {
  if (list.length < MAX_LISTED && !list.includes(item)) list.push(item);
}

/** The first cause first, since later errors are often only its consequences. */
export function errorGroups(app: Application): ErrorGroup[] {
  const groups = new Map<string, ErrorGroup>();
  const groupOf = (text: string, firstAt: number) => {
    const cause = causeOf(text);
    const group = groups.get(kindOf(cause)) ?? {
      cause,
      text,
      firstAt,
      tasks: 0,
      stages: [],
      executors: [],
      failedJobs: [],
    };
    groups.set(kindOf(cause), group);
    return group;
  };

  const { tasks } = app;
  const endOf = (row: number) => tasks.number('launchedAt', row) + tasks.number('duration', row);
  const failed = app.stages
    .values()
    .flatMap((stage) => (stage.failed > 0 ? tasks.withStatus(app.rowsOf(stage), FAILED) : []));
  const byText = new Map<string, ErrorGroup>();
  const firstByStage = new Map<number, ErrorGroup>();
  for (const row of failed.sort((a, b) => endOf(a) - endOf(b))) {
    const [text, stage] = [tasks.text('error', row), tasks.number('stage', row)];
    const group = byText.get(text) ?? groupOf(text, endOf(row));
    byText.set(text, group);
    group.tasks++;
    group.first ??= { stage, attempt: tasks.number('stageAttempt', row), task: tasks.number('id', row) };
    note(group.stages, stage);
    note(group.executors, tasks.text('executor', row));
    if (!firstByStage.has(stage)) firstByStage.set(stage, group);
  }

  const failedStages = app.stages.values().filter(({ status }) => status === 'FAILED');
  for (const job of app.jobs.values()) {
    if (job.status !== 'FAILED') continue;
    const stage = failedStages.findLast(({ jobIds, failed }) => failed > 0 && jobIds.includes(job.id));
    const group =
      firstByStage.get(stage?.info.id ?? -1) ??
      groupOf(job.failure ?? 'The job failed, and its log does not say why.', job.completedAt ?? app.outline.latestAt);
    note(group.failedJobs, job.id);
  }
  return [...groups.values()].sort((a, b) => a.firstAt - b.firstAt);
}
