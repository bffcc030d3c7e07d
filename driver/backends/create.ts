import { SpindleError } from '../../protocol/errors.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { launchedWith } from '../process/launch.ts';
import type { Backend } from './backend.ts';
import { LocalBackend } from './local.ts';
import { parseMaster } from './master-url.ts';
import { YarnBackend } from './yarn.ts';

export function createBackend(settings: Settings): Backend {
  const master = parseMaster(settings.get('spark.master'));
  if (settings.get('spark.submit.deployMode') === 'cluster' && !launchedWith()?.master) {
    throw new SpindleError(
      'BAD_SETTING',
      'A program cannot move itself to the cluster. Start it with `spindle submit --deploy-mode cluster`.',
    );
  }
  return master.kind === 'local'
    ? new LocalBackend(settings, master.threads, master.maxFailures)
    : new YarnBackend(settings);
}
