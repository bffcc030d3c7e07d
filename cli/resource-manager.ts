import type { ResourceManagerClient } from '../driver/cluster/resource-manager.ts';
import { SpindleError } from '../protocol/errors.ts';
import { APPLICATION_ID } from '../protocol/ids.ts';

export const findResourceManager = async (): Promise<ResourceManagerClient | undefined> =>
  (await import('../driver/cluster/locate.ts')).findResourceManager();

/**
 * The RM that `--master yarn` would use, for commands that have no use for an embedded one. `onHadoop` is given by a
 * command that only Spindle's RM serves, and says what to do instead.
 */
export async function configuredResourceManager(onHadoop?: string): Promise<ResourceManagerClient> {
  const rm = await findResourceManager();
  if (rm?.kind === 'hadoop' && onHadoop)
    throw new SpindleError('NOT_ON_HADOOP', `${rm.http.url} is Hadoop's ResourceManager. ${onHadoop}`);
  if (rm) return rm;
  throw new SpindleError(
    'NO_CLUSTER',
    'No cluster is configured. Start one with `spindle cluster start`, or set SPINDLE_RM.',
  );
}

export function applicationIdOf(text: string): string {
  if (APPLICATION_ID.test(text)) return text;
  throw new SpindleError(
    'BAD_ARGUMENT',
    `"${text}" is not an application id like application_1700000000000_0001. See \`spindle application list\`.`,
  );
}
