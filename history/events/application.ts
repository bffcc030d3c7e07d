/** The events about an application as a whole, its executors and its cache, by the last part of their names. */
import { z } from 'zod';
import { blockManager, count, maybe, pairs, storageLevel, time } from './fields.ts';
import { executorMetrics } from './metrics.ts';

const request = z.object({
  'Resource Name': z.string(),
  Amount: z.number(),
  'Discovery Script': z.string().optional(),
  Vendor: z.string().optional(),
});

export const applicationEvents = {
  LogStart: z.object({ 'Spark Version': z.string() }).transform((event) => event['Spark Version']),
  ApplicationStart: z
    .object({
      'App Name': z.string(),
      'App ID': maybe(z.string()),
      'App Attempt ID': maybe(z.string()),
      Timestamp: time,
      User: z.string().default(''),
      'Driver Logs': pairs,
      'Driver Attributes': pairs,
    })
    .transform((event) => ({
      id: event['App ID'],
      attemptId: event['App Attempt ID'],
      name: event['App Name'],
      user: event.User,
      startedAt: event.Timestamp,
      driverLogs: event['Driver Logs'],
      driverAttributes: event['Driver Attributes'],
    })),
  ApplicationEnd: z
    .object({ Timestamp: time, ExitCode: maybe(count) })
    .transform((event) => ({ at: event.Timestamp, exitCode: event.ExitCode })),
  EnvironmentUpdate: z.object({
    'JVM Information': pairs,
    'Spark Properties': pairs,
    'Hadoop Properties': pairs,
    'System Properties': pairs,
    'Metrics Properties': pairs,
    'Classpath Entries': pairs,
  }),
  ResourceProfileAdded: z.object({
    'Resource Profile Id': count,
    'Executor Resource Requests': z.record(z.string(), request),
    'Task Resource Requests': z.record(z.string(), request),
  }),
  MiscellaneousProcessAdded: z.object({
    time,
    processId: z.string(),
    info: z.object({ hostPort: z.string(), cores: count, logUrlInfo: pairs }),
  }),
};

const stageAttempt = { stageId: count, stageAttemptId: count };

export const executorEvents = {
  ExecutorAdded: z.object({
    Timestamp: time,
    'Executor ID': z.string(),
    'Executor Info': z.object({
      Host: z.string(),
      'Total Cores': count,
      'Log Urls': pairs,
      Attributes: pairs,
      Resources: maybe(z.record(z.string(), z.object({ name: z.string(), addresses: z.array(z.string()) }))),
      'Resource Profile Id': count.default(0),
    }),
  }),
  ExecutorRemoved: z.object({ Timestamp: time, 'Executor ID': z.string(), 'Removed Reason': maybe(z.string()) }),
  BlockManagerAdded: z.object({
    'Block Manager ID': blockManager,
    'Maximum Memory': z.number(),
    Timestamp: time.default(-1),
    'Maximum Onheap Memory': maybe(z.number()),
    'Maximum Offheap Memory': z.number().default(0),
  }),
  ExecutorMetricsUpdate: z.object({
    'Executor ID': z.string(),
    'Executor Metrics Updated': z
      .array(z.object({ 'Stage ID': count, 'Stage Attempt ID': count, 'Executor Metrics': executorMetrics }))
      .default([]),
  }),
  StageExecutorMetrics: z.object({
    'Executor ID': z.string(),
    'Stage ID': count,
    'Stage Attempt ID': count,
    'Executor Metrics': executorMetrics,
  }),
  ExecutorExcluded: z.object({ executorId: z.string() }),
  ExecutorUnexcluded: z.object({ executorId: z.string() }),
  NodeExcluded: z.object({ hostId: z.string() }),
  NodeUnexcluded: z.object({ hostId: z.string() }),
  ExecutorExcludedForStage: z.object({ executorId: z.string(), ...stageAttempt }),
  NodeExcludedForStage: z.object({ hostId: z.string(), ...stageAttempt }),
};

export const storageEvents = {
  UnpersistRDD: z.object({ 'RDD ID': count }),
  BlockUpdated: z.object({
    'Block Updated Info': z.object({
      'Block Manager ID': blockManager,
      'Block ID': z.string(),
      'Storage Level': storageLevel,
      'Memory Size': z.number(),
      'Disk Size': z.number(),
    }),
  }),
};
