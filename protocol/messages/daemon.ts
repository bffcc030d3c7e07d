/** What a daemon and the process that started it say over Node's IPC channel. */
import type { Properties } from '../settings/settings.ts';

export type Readiness = { url: string } | { error: string };

export type EmbeddedOrder =
  | { type: 'start'; token: string; properties: Properties }
  /** Stay after the parent has gone, until this application ends. */
  | { type: 'outlive'; applicationId: string };
