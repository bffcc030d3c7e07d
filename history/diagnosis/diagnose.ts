/** What went wrong in an application, or made it slow, and what to change. */
import { plural } from '../../protocol/units.ts';
import type { Finding } from '../../web/views.ts';
import type { Reading } from '../library.ts';
import type { Application } from '../model/application.ts';
import { rememberedByStage } from '../model/remember.ts';
import { sumOf } from '../statistics.ts';
import { errorGroups } from './errors.ts';
import { idleExecutors, lostExecutors } from './executors.ts';
import { recomputations } from './recomputation.ts';
import { stageSymptoms } from './stages.ts';
import { listed, type Symptom } from './symptom.ts';

const MAX_OF_A_KIND = 5;
const MAX_LINKS = 10;

function failures(app: Application): Symptom[] {
  return errorGroups(app)
    .filter(({ failedJobs }) => failedJobs.length > 0)
    .map(({ cause, text, tasks, executors, failedJobs, first }) => {
      const place = /^\s*(?:at|File) (.*\S)/m.exec(text)?.[1];
      const where = `${executors.length === 1 ? 'executor' : 'executors'} ${listed(executors)}`;
      return {
        kind: 'failure',
        title: `${failedJobs.length === 1 ? 'Job' : 'Jobs'} ${listed(failedJobs)} failed`,
        evidence: [
          cause,
          ...(first
            ? [
                `${plural(tasks, 'task')} failed in this way, on ${where}. The first was task ${first.task} of stage ${first.stage}${place ? `, at ${place}` : ''}.`,
              ]
            : []),
        ],
        advice: first
          ? 'Mend this cause first: later errors often only follow from it. The Errors page has its whole stack.'
          : 'No task failed: the driver ended the job, for the reason above.',
        stages: first ? [{ id: first.stage, attempt: first.attempt }] : [],
        cost: Infinity,
      };
    });
}

const symptomsOf = rememberedByStage(stageSymptoms);

/** A loop runs the same stage again and again, and several actions read one skewed shuffle. The worst speaks for all. */
function merged(reading: Reading): Symptom[] {
  const groups = new Map<string, Symptom[]>();
  for (const stage of reading.app.sortedStages()) {
    const source = Math.min(...stage.info.rdds.map(({ id }) => id));
    for (const symptom of symptomsOf(reading, stage)) {
      const keys = [`${symptom.kind} ${stage.info.name}`];
      if (symptom.kind === 'skew' && source < Infinity) keys.push(`source ${source}`);
      const alike = keys.map((key) => groups.get(key)).find(Boolean) ?? [];
      alike.push(symptom);
      for (const key of keys) groups.set(key, alike);
    }
  }
  return [...new Set(groups.values())].map((alike) => {
    const [worst, ...others] = alike.sort((a, b) => b.cost - a.cost);
    const ids = others.map(({ stages }) => stages[0].id).sort((a, b) => a - b);
    const also = ids.length > 0 ? [`The same holds for ${ids.length === 1 ? 'stage' : 'stages'} ${listed(ids)}.`] : [];
    const stages = alike.flatMap((each) => each.stages);
    return { ...worst, evidence: [...worst.evidence, ...also], stages, cost: sumOf(alike, ({ cost }) => cost) };
  });
}

/** Failures come first, and then the costliest findings. A healthy application has none. */
export function diagnose(reading: Reading): Finding[] {
  const { app } = reading;
  const symptoms = [
    ...failures(app),
    ...lostExecutors(reading),
    ...merged(reading),
    ...recomputations(app),
    ...idleExecutors(reading),
  ];
  const counts = new Map<string, number>();
  return symptoms
    .sort((a, b) => (a.cost === b.cost ? 0 : b.cost - a.cost))
    .filter(({ kind }) => (counts.set(kind, (counts.get(kind) ?? 0) + 1).get(kind) as number) <= MAX_OF_A_KIND)
    .map(({ kind, title, evidence, advice, stages }) => ({
      kind,
      title,
      evidence,
      advice,
      stages: stages.slice(0, MAX_LINKS),
    }));
}
