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

/** Runs a daemon until a signal stops it. A parent that listens is told once it is up, or why it is not. */
export async function runDaemon(start: () => Promise<RunningDaemon>): Promise<{ stop(): Promise<void> }> {
  const starting = start();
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
