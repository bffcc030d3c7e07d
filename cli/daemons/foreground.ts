import { setFlagsFromString } from 'node:v8';
import { messageOf } from '../../protocol/errors.ts';
import type { Readiness } from '../../protocol/messages/daemon.ts';

export interface RunningDaemon {
  url: string;
  /** Resolves if the daemon has no more to do, and rejects if it cannot go on. */
  ended?: Promise<void>;
  stop(): Promise<void>;
}

const tellParent = (readiness: Readiness) =>
  new Promise((resolve) => (process.send ? process.send(readiness, resolve) : resolve(null)));

/**
 * Nearly all that a daemon allocates while it loads survives, to which V8 answers with a young generation of 32 MB
 * that an idle daemon has no use for. So that may grow only once the daemon is up, when load is what makes it.
 */
function withSmallYoungHeap<T>(load: () => Promise<T>): Promise<T> {
  setFlagsFromString('--semi-space-growth-factor=1');
  return load().finally(() => setFlagsFromString('--semi-space-growth-factor=2'));
}

/** Runs a daemon until a signal stops it. A parent that listens is told once it is up, or why it is not. */
export async function runDaemon(start: () => Promise<RunningDaemon>): Promise<{ stop(): Promise<void> }> {
  const starting = withSmallYoungHeap(start);
  let stopping: Promise<void> | undefined;
  const stop = () => {
    stopping ??= starting.then((daemon) => daemon.stop()).then(() => process.exit(0));
    return stopping;
  };
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, stop);
  try {
    await tellParent({ url: (await starting).url });
  } catch (error) {
    await tellParent({ error: messageOf(error) });
    throw error;
  }
  (await starting).ended?.then(stop, (error) => {
    console.error(messageOf(error));
    process.exit(1);
  });
  return { stop };
}

export const logOf = async (name: string) => (await import('../../protocol/log.ts')).createLog(name);
