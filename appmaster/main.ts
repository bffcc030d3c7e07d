/** The program in an application's first container. */
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../protocol/errors.ts';
import { MASTER_ENV, type MasterSpec } from '../protocol/messages/application.ts';
import { takeEnv } from '../protocol/runtime.ts';
import { ApplicationMaster } from './application-master.ts';
import { SpindleLink } from './spindle-link.ts';

const spec = takeEnv<MasterSpec>(MASTER_ENV);
const { CONTAINER_ID, NM_HOST, LOG_DIRS, SPINDLE_RM, SPINDLE_MASTER_TOKEN } = process.env;
delete process.env.SPINDLE_MASTER_TOKEN;

try {
  if (!spec || !CONTAINER_ID || !NM_HOST || !LOG_DIRS || !SPINDLE_RM || !SPINDLE_MASTER_TOKEN) {
    throw new Error('The ApplicationMaster runs only in a container. Use `spindle submit`.');
  }
  const [logDir] = LOG_DIRS.split(',');
  // Stdout and stderr are the driver's.
  const log = (message: string) =>
    appendFileSync(join(logDir, 'appmaster'), `${new Date().toISOString()} ${message}\n`);
  const link = new SpindleLink(SPINDLE_RM, SPINDLE_MASTER_TOKEN);
  await new ApplicationMaster(spec, { id: CONTAINER_ID, host: NM_HOST, logDir }, link, log).run();
  process.exit(0);
} catch (error) {
  console.error(messageOf(error));
  process.exit(1);
}
