/** The events about jobs, stages, tasks and SQL queries, by the last part of their names. */
import { z } from 'zod';
import { ending } from './end-reason.ts';
import { accumulables, count, maybe, pairs, properties, storageLevel, time } from './fields.ts';
import { executorMetrics, taskMetrics } from './metrics.ts';

/** A scope is JSON inside a string. The outermost one is the operator that the user called. */
function operatorOf(scope: string | undefined): string | undefined {
  try {
    let outer = JSON.parse(scope ?? '{}');
    while (outer.parent) outer = outer.parent;
    return typeof outer.name === 'string' ? outer.name : undefined;
  } catch {
    return undefined;
  }
}

const rddInfo = z
  .object({
    'RDD ID': count,
    Name: z.string(),
    Scope: maybe(z.string()),
    Callsite: z.string().default(''),
    'Parent IDs': z.array(count).default([]),
    'Storage Level': storageLevel,
    'Number of Partitions': count,
  })
  .transform((rdd) => ({
    id: rdd['RDD ID'],
    name: rdd.Name,
    operator: operatorOf(rdd.Scope),
    site: rdd.Callsite,
    parents: rdd['Parent IDs'],
    level: rdd['Storage Level'],
    partitions: rdd['Number of Partitions'],
  }));
export type RddInfo = z.output<typeof rddInfo>;

const stageInfo = z
  .object({
    'Stage ID': count,
    'Stage Attempt ID': count.default(0),
    'Stage Name': z.string(),
    'Number of Tasks': count,
    'RDD Info': z.array(rddInfo).default([]),
    'Parent IDs': z.array(count).default([]),
    Details: z.string().default(''),
    'Submission Time': maybe(time),
    'Completion Time': maybe(time),
    'Failure Reason': maybe(z.string()),
    Accumulables: accumulables,
    'Resource Profile Id': count.default(0),
    'Shuffle Push Enabled': z.boolean().default(false),
    'Shuffle Push Mergers Count': count.default(0),
  })
  .transform((stage) => ({
    id: stage['Stage ID'],
    attempt: stage['Stage Attempt ID'],
    name: stage['Stage Name'],
    tasks: stage['Number of Tasks'],
    rdds: stage['RDD Info'],
    parents: stage['Parent IDs'],
    details: stage.Details,
    submittedAt: stage['Submission Time'],
    completedAt: stage['Completion Time'],
    failure: stage['Failure Reason'],
    accumulables: stage.Accumulables.named,
    profile: stage['Resource Profile Id'],
    pushes: stage['Shuffle Push Enabled'],
    mergers: stage['Shuffle Push Mergers Count'],
  }));
export type StageInfo = z.output<typeof stageInfo>;

const taskInfo = z.object({
  'Task ID': count,
  Index: count.min(0),
  Attempt: count.default(1),
  'Partition ID': count.default(-1),
  'Launch Time': time,
  'Executor ID': z.string(),
  Host: z.string(),
  Locality: z.string(),
  Speculative: z.boolean().default(false),
  'Getting Result Time': time,
  'Finish Time': time,
  Failed: z.boolean(),
  Killed: z.boolean().default(false),
  Accumulables: accumulables,
});
export type TaskInfo = z.output<typeof taskInfo>;

const task = { 'Stage ID': count, 'Stage Attempt ID': count.default(0), 'Task Info': taskInfo };

export const jobEvents = {
  JobStart: z.object({
    'Job ID': count,
    'Submission Time': time.default(-1),
    'Stage IDs': z.array(count),
    'Stage Infos': maybe(z.array(stageInfo)),
    Properties: properties,
  }),
  JobEnd: z.object({
    'Job ID': count,
    'Completion Time': time.default(-1),
    'Job Result': z.object({ Result: z.string(), Exception: maybe(z.object({ Message: maybe(z.string()) })) }),
  }),
  StageSubmitted: z.object({ 'Stage Info': stageInfo, Properties: properties }),
  StageCompleted: z.object({ 'Stage Info': stageInfo }),
};

/** Spark 1 named a job's stages by their ids alone. */
export const unknownStage = (id: number): StageInfo =>
  stageInfo.parse({ 'Stage ID': id, 'Stage Name': 'unknown', 'Number of Tasks': 0, Details: 'unknown' });

export const taskEvents = {
  TaskStart: z.object(task),
  TaskEnd: z.object({
    ...task,
    'Task End Reason': ending,
    'Task Metrics': taskMetrics,
    'Task Executor Metrics': executorMetrics,
  }),
};

const planMetric = z.object({ name: z.string(), accumulatorId: count, metricType: z.string().default('sum') });
export type PlanMetric = z.output<typeof planMetric>;

const plan = z.object({
  nodeName: z.string(),
  simpleString: z.string().default(''),
  metrics: z.array(planMetric).default([]),
  get children() {
    return z.array(plan);
  },
});
export type Plan = z.output<typeof plan>;

const planned = { executionId: count, physicalPlanDescription: z.string().default(''), sparkPlanInfo: plan };

export const sqlEvents = {
  SQLExecutionStart: z.object({
    ...planned,
    rootExecutionId: maybe(count),
    queryId: maybe(z.string()),
    description: maybe(z.string()),
    modifiedConfigs: pairs,
    time,
  }),
  SQLAdaptiveExecutionUpdate: z.object(planned),
  DriverAccumUpdates: z.object({ executionId: count, accumUpdates: z.array(z.tuple([count, z.number()])) }),
  SQLExecutionEnd: z.object({ executionId: count, time, errorMessage: maybe(z.string()) }),
};
