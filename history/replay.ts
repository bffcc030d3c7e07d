import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

export interface JobSummary {
  jobId: number;
  name: string;
  stageIds: number[];
  status: 'RUNNING' | 'SUCCEEDED' | 'FAILED';
}

export interface StageSummary {
  stageId: number;
  attemptId: number;
  name: string;
  status: 'SKIPPED' | 'ACTIVE' | 'COMPLETE' | 'FAILED';
  numTasks: number;
  numCompleteTasks: number;
}

export interface ApplicationSummary {
  id: string;
  name: string;
  attemptId?: string;
  completed: boolean;
  jobs: Map<number, JobSummary>;
  stages: Map<string, StageSummary>;
}

interface StageInfo {
  'Stage ID': number;
  'Stage Attempt ID': number;
  'Stage Name': string;
  'Number of Tasks': number;
  'Failure Reason'?: string;
}

/** Reads an event log as far as it is whole. Undefined if it names no application. */
export async function replay(file: string): Promise<ApplicationSummary | undefined> {
  const app: ApplicationSummary = { id: '', name: '', completed: false, jobs: new Map(), stages: new Map() };
  const stageOf = (info: StageInfo) => {
    const {
      'Stage ID': stageId,
      'Stage Attempt ID': attemptId,
      'Stage Name': name,
      'Number of Tasks': numTasks,
    } = info;
    const stage = app.stages.get(`${stageId}.${attemptId}`) ?? {
      stageId,
      attemptId,
      name,
      numTasks,
      status: 'SKIPPED',
      numCompleteTasks: 0,
    };
    app.stages.set(`${stageId}.${attemptId}`, stage);
    return stage;
  };
  try {
    for await (const line of createInterface(createReadStream(file))) {
      const event = JSON.parse(line);
      switch (event.Event.replace('SparkListener', '')) {
        case 'ApplicationStart':
          Object.assign(app, { id: event['App ID'], name: event['App Name'], attemptId: event['App Attempt ID'] });
          break;
        case 'ApplicationEnd':
          app.completed = true;
          break;
        case 'JobStart': {
          const name = (event['Stage Infos'] as StageInfo[]).map(stageOf).at(-1)?.name ?? '';
          app.jobs.set(event['Job ID'], {
            jobId: event['Job ID'],
            name,
            stageIds: event['Stage IDs'],
            status: 'RUNNING',
          });
          break;
        }
        case 'JobEnd':
          Object.assign(app.jobs.get(event['Job ID']) ?? {}, {
            status: event['Job Result'].Result === 'JobSucceeded' ? 'SUCCEEDED' : 'FAILED',
          });
          break;
        case 'StageSubmitted':
          stageOf(event['Stage Info']).status = 'ACTIVE';
          break;
        case 'StageCompleted':
          stageOf(event['Stage Info']).status = event['Stage Info']['Failure Reason'] ? 'FAILED' : 'COMPLETE';
          break;
        case 'TaskEnd':
          stageOf(event).numCompleteTasks += Number(event['Task End Reason'].Reason === 'Success');
      }
    }
  } catch {
    // What was read before the damage stands.
  }
  return app.id ? app : undefined;
}
