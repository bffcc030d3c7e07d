import { fork } from 'node:child_process';
import { once } from 'node:events';
import { newSecret } from '../../protocol/auth.ts';
import { SpindleError } from '../../protocol/errors.ts';
import type { EmbeddedOrder, Readiness } from '../../protocol/messages/daemon.ts';
import { programPath } from '../../protocol/runtime.ts';
import type { Settings } from '../../protocol/settings/settings.ts';

/** An RM and one node in a child process. It ends when this process does, however that ends. */
export interface EmbeddedCluster {
  url: string;
  token: string;
  /** Aborts when its process has ended. Unlike a cluster that stays, it will not come back. */
  gone: AbortSignal;
  /** Leaves it running until the application has ended. */
  detach(applicationId: string): Promise<void>;
  stop(): Promise<void>;
}

export async function startEmbeddedCluster({ properties }: Settings): Promise<EmbeddedCluster> {
  const token = newSecret();
  // A group of its own, so that Ctrl-C reaches only us, and the cluster ends in good order.
  const child = fork(programPath('embedded'), [], {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    detached: true,
  });
  const exited = once(child, 'exit');
  const order = (message: EmbeddedOrder) => new Promise((resolve) => child.send(message, resolve));
  await order({ type: 'start', token, properties });
  const [ready] = (await Promise.race([once(child, 'message'), exited.then(() => [{ error: 'It exited.' }])])) as [
    Readiness,
  ];
  if ('error' in ready)
    throw new SpindleError('EMBEDDED_CLUSTER', `The embedded cluster did not start. ${ready.error}`);
  const gone = new AbortController();
  void exited.then(([code, signal]) =>
    gone.abort(
      new SpindleError(
        'EMBEDDED_CLUSTER',
        `The embedded cluster ended (${signal ?? `exit code ${code}`}), and the application with it.`,
      ),
    ),
  );
  child.unref();
  child.channel?.unref();
  return {
    url: ready.url,
    token,
    gone: gone.signal,
    async detach(applicationId) {
      await order({ type: 'outlive', applicationId });
    },
    async stop() {
      child.ref();
      child.kill();
      await exited;
    },
  };
}
