/** YARN's public REST messages, under `/ws/v1/cluster`, in Hadoop's spelling. */
import { z } from 'zod';
import { APPLICATION_ID, CONTAINER_ID } from '../ids.ts';

export const ApplicationId = z.string().regex(APPLICATION_ID, 'expected an id like application_1700000000000_0001');
export const ContainerId = z.string().regex(CONTAINER_ID, 'expected an id like container_1700000000000_0001_01_000001');

export const ResourcesSchema = z.object({
  memory: z.coerce.number().int().min(1),
  vCores: z.coerce.number().int().min(1),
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
});
export type ContainerSpec = z.output<typeof ContainerSpec>;

export const Submission = z.object({
  'application-id': ApplicationId,
  'application-name': z.string().default('N/A'),
  'application-type': z.string().default('YARN'),
  'application-tags': z.object({ tag: oneOrMany(z.string()).default([]) }).default({ tag: [] }),
  queue: z.string().default('default'),
  priority: z.coerce.number().int().default(0),
  'max-app-attempts': z.coerce.number().int().min(0).default(0),
  'am-container-spec': ContainerSpec,
  resource: ResourcesSchema,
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
