import type { Home } from '../../protocol/home.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { qualify } from '../../storage/file-system.ts';

/** Where to look for event logs. */
export function logFolderOf(settings: Settings, home: Home): string {
  const configured = settings.get('spark.history.fs.logDirectory') ?? settings.get('spark.eventLog.dir');
  return configured === undefined ? home.folder('events') : qualify(configured, process.cwd(), settings);
}
