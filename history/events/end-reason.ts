/** Why a task ended, in the words that /api/v1 uses. */
import { z } from 'zod';
import { blockManager, count, maybe } from './fields.ts';

export interface Ending {
  /** `resubmitted` is a second end of a task that succeeded, whose output has been lost since. */
  outcome: 'succeeded' | 'failed' | 'killed' | 'resubmitted';
  message?: string;
}

const frame = z
  .object({
    'Declaring Class': z.string(),
    'Method Name': z.string(),
    'File Name': maybe(z.string()),
    'Line Number': count,
  })
  .transform(({ 'Declaring Class': owner, 'Method Name': method, 'File Name': file, 'Line Number': line }) => {
    const place = line === -2 ? 'Native Method' : file && line >= 0 ? `${file}:${line}` : (file ?? 'Unknown Source');
    return `${owner}.${method}(${place})`;
  });

const details = z.object({
  'Class Name': z.string().default('Error'),
  Description: maybe(z.string()),
  'Stack Trace': maybe(z.array(frame)),
  'Full Stack Trace': maybe(z.string()),
  'Kill Reason': z.string().default('unknown reason'),
  'Executor ID': z.string().default('Unknown'),
  'Exit Caused By App': z.boolean().default(true),
  'Loss Reason': maybe(z.string()),
  'Block Manager Address': maybe(blockManager),
  'Shuffle ID': z.number().default(-1),
  'Map ID': z.number().default(-1),
  'Map Index': maybe(z.number()),
  'Reduce ID': z.number().default(-1),
  Message: z.string().nullable().default('Unknown reason'),
  'Job ID': z.number().default(-1),
  'Partition ID': z.number().default(-1),
  'Attempt Number': z.number().default(-1),
});

function failureText(reason: string, end: z.output<typeof details>): string {
  switch (reason) {
    case 'ExceptionFailure': {
      const frames = (end['Stack Trace'] ?? []).map((line) => `        ${line}`).join('\n');
      return end['Full Stack Trace'] ?? `${end['Class Name']}: ${end.Description ?? null}\n${frames}`;
    }
    case 'FetchFailed': {
      const from = end['Block Manager Address'];
      const address = from ? `BlockManagerId(${from['Executor ID']}, ${from.Host}, ${from.Port}, None)` : 'null';
      const map = `mapIndex=${end['Map Index'] ?? 'Unknown'}, mapId=${end['Map ID']}`;
      return `FetchFailed(${address}, shuffleId=${end['Shuffle ID']}, ${map}, reduceId=${end['Reduce ID']}, message=\n${end.Message}\n)`;
    }
    case 'ExecutorLostFailure': {
      const blame = end['Exit Caused By App'] ? 'caused by one of the running tasks' : 'unrelated to the running tasks';
      const why = end['Loss Reason'] === undefined ? '' : ` Reason: ${end['Loss Reason']}`;
      return `ExecutorLostFailure (executor ${end['Executor ID']} exited ${blame})${why}`;
    }
    case 'TaskResultLost':
      return 'TaskResultLost (result lost from block manager)';
    default:
      return reason;
  }
}

const SUCCEEDED: Ending = { outcome: 'succeeded' };

export const ending = z.looseObject({ Reason: z.string() }).transform((json): Ending => {
  if (json.Reason === 'Success') return SUCCEEDED;
  if (json.Reason === 'Resubmitted')
    return { outcome: 'resubmitted', message: 'Resubmitted (resubmitted due to lost executor)' };
  const end = details.parse(json);
  if (json.Reason === 'TaskKilled') return { outcome: 'killed', message: end['Kill Reason'] };
  if (json.Reason !== 'TaskCommitDenied') return { outcome: 'failed', message: failureText(json.Reason, end) };
  const which = `job: ${end['Job ID']}, partition: ${end['Partition ID']}, attemptNumber: ${end['Attempt Number']}`;
  return { outcome: 'killed', message: `TaskCommitDenied (Driver denied task commit) for ${which}` };
});
