/** Finds the cluster that `--master yarn` means. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import { LOOPBACK } from '../../protocol/listen.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { CLUSTER_API } from '../../protocol/yarn.ts';
import { type Master, parseMaster } from '../backends/master-url.ts';
import { say } from '../events/terminal.ts';
import { type EmbeddedCluster, startEmbeddedCluster } from './embedded.ts';
import { ResourceManagerClient } from './resource-manager.ts';

export interface Cluster {
  rm: ResourceManagerClient;
  /** Present if the cluster was started for this one application. */
  embedded?: EmbeddedCluster;
}

async function fromYarnSite(folder: string): Promise<string> {
  const file = join(folder, 'yarn-site.xml');
  const { readHadoopXml, substitute } = await import('../../storage/formats/hadoop-conf.ts');
  const properties = { 'yarn.resourcemanager.hostname': LOOPBACK, ...readHadoopXml(file) } as Record<string, string>;
  return substitute(
    properties['yarn.resourcemanager.webapp.address'] ?? `${properties['yarn.resourcemanager.hostname']}:8088`,
    properties,
  );
}

/** The RM's URL, and what to do if it does not answer. */
async function configured(home: Home, master: Master): Promise<{ url: string; remedy: string } | undefined> {
  const { SPINDLE_RM, YARN_CONF_DIR, HADOOP_CONF_DIR } = process.env;
  if (master.kind === 'standalone') return { url: master.addresses, remedy: 'Start it, or change --master.' };
  if (SPINDLE_RM) return { url: SPINDLE_RM, remedy: 'Start it, or change SPINDLE_RM.' };
  const folder = [YARN_CONF_DIR, HADOOP_CONF_DIR].find((each) => each && existsSync(join(each, 'yarn-site.xml')));
  if (folder)
    return { url: await fromYarnSite(folder), remedy: `Start it, or change ${join(folder, 'yarn-site.xml')}.` };
  if (YARN_CONF_DIR)
    throw new SpindleError(
      'BAD_CONFIG_FILE',
      `YARN_CONF_DIR is ${YARN_CONF_DIR}, which has no yarn-site.xml. Correct it, or unset it.`,
    );
  const started = home.startedCluster();
  return started && { url: started.rm.url, remedy: 'Run `spindle cluster stop`, then `spindle cluster start`.' };
}

/** The configured RM, once it has answered. Undefined if none is configured. */
export async function findResourceManager(
  master: Master = { kind: 'yarn' },
  home = new Home(),
): Promise<ResourceManagerClient | undefined> {
  const found = await configured(home, master);
  if (!found) return undefined;
  const rm = new ResourceManagerClient(found.url, home.token());
  await rm.http.json('GET', `${CLUSTER_API}/info`).catch((error) => {
    throw codeOf(error) === 'UNREACHABLE'
      ? new SpindleError('UNREACHABLE', `${messageOf(error)} ${found.remedy}`)
      : error;
  });
  return rm;
}

/** The configured cluster, or else an embedded one. */
export async function connectCluster(settings: Settings): Promise<Cluster> {
  const rm = await findResourceManager(parseMaster(settings.get('spark.master')));
  if (rm) return { rm };
  say('No cluster is configured, so this job runs on an embedded one. `spindle cluster start` starts one that stays.');
  const embedded = await startEmbeddedCluster(settings);
  return { rm: new ResourceManagerClient(embedded.url, embedded.token), embedded };
}

/** Where the application's history will be: as configured, or on this machine. */
export function historyAddress(settings: Settings, home = new Home()): string {
  return (
    settings.get('spark.yarn.historyServer.address') ??
    home.startedCluster()?.history.url ??
    `http://${LOOPBACK}:${settings.get('spark.history.ui.port')}`
  );
}
