/** What an AM on Hadoop offers in place of what Hadoop's daemons lack. */
import { PROGRESS_LOG } from '../messages/application.ts';

/** The AM's log file that lists the containers it started, a ContainerLocation a line. Hadoop forgets finished ones. */
export const CONTAINERS_LOG = 'containers';

/** NodeManagers cannot follow a log, so in cluster mode `submit` gets these files from the AM, over a channel. */
export const DRIVER_LOGS = ['stdout', 'stderr', PROGRESS_LOG] as const;
export type DriverLog = (typeof DRIVER_LOGS)[number];

/** How much of each file the reader has. Each request gets one reply, so the reader sets the pace. */
export type LogRequest = Record<DriverLog, number>;

export interface LogReply {
  chunks: { file: DriverLog; bytes: Uint8Array }[];
  /** The driver has ended, and nothing follows these chunks. */
  complete: boolean;
}
