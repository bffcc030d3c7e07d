/** What the pages read of the ResourceManager's REST API. */
import { MB } from '../../../protocol/units.ts';
import { bytes, counted } from '../format.ts';

export const YARN = 'ws/v1/cluster';
export const SPINDLE = 'ws/v1/spindle';

export interface Resources {
  memory: number;
  vCores: number;
}

export interface App {
  id: string;
  name: string;
  user: string;
  queue: string;
  state: string;
  finalStatus: string;
  progress: number;
  diagnostics: string;
  trackingUI: string;
  trackingUrl?: string;
  applicationType: string;
  applicationTags: string;
  priority: number;
  startedTime: number;
  elapsedTime: number;
  allocatedMB: number;
  allocatedVCores: number;
  runningContainers: number;
}

export interface Queue {
  queueName: string;
  queuePath?: string;
  state?: string;
  absoluteCapacity: number;
  absoluteMaxCapacity: number;
  absoluteUsedCapacity: number;
  numApplications: number;
  numPendingApplications?: number;
  resourcesUsed: Resources;
  queues?: { queue: Queue[] };
}

export const hasEnded = ({ state }: App): boolean => /^(FINISHED|FAILED|KILLED)$/.test(state);

/** YARN calls an application FINISHED even if it reported a failure. */
export const statusOf = (app: App): string =>
  hasEnded(app) && app.finalStatus !== 'UNDEFINED' ? app.finalStatus : app.state;

export const megabytes = (value: number): string => bytes(value * MB);
export const amount = ({ memory, vCores }: Resources): string => `${megabytes(memory)}, ${counted(vCores, 'core')}`;
export const appPath = (id: string): string => `cluster/app/${id}`;
