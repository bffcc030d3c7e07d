/** The program in an application's first container. */
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../protocol/errors.ts';
import { takeSpec } from '../protocol/hadoop/credentials.ts';
import { HADOOP_ENV, type HadoopSpec } from '../protocol/hadoop/launch.ts';
import { hostPort } from '../protocol/listen.ts';
import { MASTER_ENV, type MasterSpec } from '../protocol/messages/application.ts';
import { ApplicationMaster } from './application-master.ts';
import type { ClusterLink } from './cluster-link.ts';

const { CONTAINER_ID, NM_HOST, NM_HTTP_PORT, LOG_DIRS, SPINDLE_RM, SPINDLE_MASTER_TOKEN } = process.env;
delete process.env.SPINDLE_MASTER_TOKEN;

const misplaced = () => new Error('The ApplicationMaster runs only in a container. Use `spindle submit`.');

async function linkFor(spec: MasterSpec, logDir: string, log: (message: string) => void): Promise<ClusterLink> {
  const hadoop = takeSpec<HadoopSpec>(HADOOP_ENV);
  if (hadoop) return new (await import('./hadoop/hadoop-link.ts')).HadoopLink(hadoop, spec, logDir, log);
  if (!SPINDLE_RM || !SPINDLE_MASTER_TOKEN) throw misplaced();
  return new (await import('./spindle-link.ts')).SpindleLink(SPINDLE_RM, SPINDLE_MASTER_TOKEN);
}

try {
  const spec = takeSpec<MasterSpec>(MASTER_ENV);
  if (!spec || !CONTAINER_ID || !NM_HOST || !LOG_DIRS) throw misplaced();
  const [logDir] = LOG_DIRS.split(',');
  // Stdout and stderr are the driver's.
  const log = (message: string) =>
    appendFileSync(join(logDir, 'appmaster'), `${new Date().toISOString()} ${message}\n`);
  const link = await linkFor(spec, logDir, log);
  const nodeHttpAddress = hostPort({ host: NM_HOST, port: Number(NM_HTTP_PORT) });
  await new ApplicationMaster(spec, { id: CONTAINER_ID, host: NM_HOST, nodeHttpAddress, logDir }, link, log).run();
  process.exit(0);
} catch (error) {
  console.error(messageOf(error));
  process.exit(1);
}
