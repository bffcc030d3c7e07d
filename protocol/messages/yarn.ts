/** YARN's public REST messages, under `/ws/v1/cluster`, in Hadoop's spelling. */
import { z } from 'zod';
import { APPLICATION_ID, CONTAINER_ID } from '../ids.ts';

export const ApplicationId = z.string().regex(APPLICATION_ID, 'expected an id like application_1700000000000_0001');
export const ContainerId = z.string().regex(CONTAINER_ID, 'expected an id like container_1700000000000_0001_01_000001');

export const ResourcesSchema = z.object({
  memory: z.coerce
    .number()
    .int()
    .min(1)
    .max(2 ** 31),
  vCores: z.coerce
    .number()
    .int()
    .min(1)
    .max(2 ** 19),
});

/** Hadoop writes a list of one as the bare item. */
const oneOrMany = <Item extends z.ZodType>(item: Item) => z.union([z.array(item), item.transform((one) => [one])]);

/** Hadoop's form of a map. */
const entries = <Value extends z.ZodType>(key: z.ZodType<string, string>, value: Value) =>
  z.object({ entry: oneOrMany(z.object({ key, value })).default([]) }).default({ entry: [] });

const LinkName = z.string().regex(/^(?!\.\.?$)[^/\0]{1,255}$/, 'expected a file name with no folder');
const VariableName = z.string().regex(/^[^=\0]+$/, 'expected the name of an environment variable');

export const LocalResource = z.object({
  /** A `file:` URL that the node can read, or `spindle:SHA256/NAME` for a file uploaded to the RM. */
  resource: z.string().min(1),
  type: z.enum(['FILE', 'ARCHIVE', 'PATTERN']).default('FILE'),
  visibility: z.enum(['PUBLIC', 'PRIVATE', 'APPLICATION']).default('APPLICATION'),
  size: z.coerce.number().optional(),
  timestamp: z.coerce.number().optional(),
});
export type LocalResource = z.output<typeof LocalResource>;

export const ContainerSpec = z.object({
  commands: z.object({ command: oneOrMany(z.string().min(1)) }),
  environment: entries(VariableName, z.string()),
  'local-resources': entries(LinkName, LocalResource),
  'service-data': entries(z.string(), z.string()),
  'application-acls': entries(z.string(), z.string()).optional(),
});
export type ContainerSpec = z.output<typeof ContainerSpec>;

const Tags = oneOrMany(z.string().max(100)).refine((tags) => tags.length <= 100, 'expected at most 100 tags');

export const Submission = z.object({
  'application-id': ApplicationId,
  'application-name': z.string().max(1000).default('N/A'),
  'application-type': z.string().max(100).default('YARN'),
  'application-tags': z.object({ tag: Tags.default([]) }).default({ tag: [] }),
  queue: z.string().max(1000).default('default'),
  priority: z.coerce.number().int().default(0),
  'max-app-attempts': z.coerce.number().int().min(0).default(0),
  'am-container-spec': ContainerSpec,
  resource: ResourcesSchema,
  'attempt-failures-validity-interval': z.coerce.number().optional(),
  'unmanaged-AM': z.union([z.boolean(), z.stringbool()]).optional(),
  'spindle-executor-resource': ResourcesSchema.optional().describe(
    'The size of the containers that the AM will ask for. With it, the AM is started only where it leaves room for one.',
  ),
});
export type Submission = z.output<typeof Submission>;

export const NewApplication = z.object({
  'application-id': ApplicationId,
  'maximum-resource-capability': z.object({ memory: z.number(), vCores: z.number() }),
});
export type NewApplication = z.output<typeof NewApplication>;

export const ApplicationState = z.enum([
  'NEW',
  'NEW_SAVING',
  'SUBMITTED',
  'ACCEPTED',
  'RUNNING',
  'FINISHED',
  'FAILED',
  'KILLED',
]);
export type ApplicationState = z.output<typeof ApplicationState>;

export const FinalStatus = z.enum(['UNDEFINED', 'SUCCEEDED', 'FAILED', 'KILLED']);
export type FinalStatus = z.output<typeof FinalStatus>;

export const StateChange = z.object({ state: ApplicationState, diagnostics: z.string().optional() });

export const ApplicationReport = z.object({
  id: ApplicationId,
  user: z.string(),
  name: z.string(),
  queue: z.string(),
  state: ApplicationState,
  finalStatus: FinalStatus,
  progress: z.number(),
  trackingUI: z.string(),
  trackingUrl: z.string().optional(),
  diagnostics: z.string(),
  clusterId: z.number(),
  applicationType: z.string(),
  applicationTags: z.string(),
  priority: z.number(),
  startedTime: z.number(),
  launchTime: z.number(),
  finishedTime: z.number(),
  elapsedTime: z.number(),
  amContainerLogs: z.string().optional(),
  amHostHttpAddress: z.string().optional(),
  amRPCAddress: z.string().optional(),
  allocatedMB: z.number(),
  allocatedVCores: z.number(),
  runningContainers: z.number(),
});
export type ApplicationReport = z.output<typeof ApplicationReport>;

const Params = entries(z.string(), z.union([z.string(), z.number().transform(String)]).nullish());
const QueueEdits = oneOrMany(z.object({ 'queue-name': z.string(), params: Params })).default([]);

export const SchedulerEdits = z.strictObject({
  'add-queue': QueueEdits,
  'update-queue': QueueEdits,
  'remove-queue': oneOrMany(z.string()).default([]),
  'global-updates': Params,
});
export type SchedulerEdits = z.output<typeof SchedulerEdits>;
