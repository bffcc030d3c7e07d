/** Finds the cluster that `--master yarn` means. */
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import { HttpClient } from '../../protocol/http/client.ts';
import { Settings } from '../../protocol/settings/settings.ts';
import { CLUSTER_API } from '../../protocol/yarn.ts';
import { configurationFile, loadHadoopConfiguration } from '../../storage/hadoop/configuration.ts';
import { type Master, parseMaster } from '../backends/master-url.ts';
import { say } from '../events/terminal.ts';
import { type EmbeddedCluster, startEmbeddedCluster } from './embedded.ts';
import type { ResourceManagerClient } from './resource-manager.ts';
import { SpindleResourceManager } from './spindle-resource-manager.ts';
import { resourceManagerUrls } from './yarn-site.ts';

export interface Cluster {
  rm: ResourceManagerClient;
  /** Present if the cluster was started for this one application. */
  embedded?: EmbeddedCluster;
}

/** The URLs of the RM and its standbys, with commas between, and what to do if none answers. */
async function configured(
  home: Home,
  master: Master,
  settings: Settings,
): Promise<{ urls: string; remedy: string } | undefined> {
  const { SPINDLE_RM, YARN_CONF_DIR } = process.env;
  if (master.kind === 'standalone') return { urls: master.addresses, remedy: 'Start it, or change --master.' };
  if (SPINDLE_RM) return { urls: SPINDLE_RM, remedy: 'Start it, or change SPINDLE_RM.' };
  const file = configurationFile('yarn-site.xml');
  if (file) {
    const configuration = await loadHadoopConfiguration(settings);
    configuration.refuseKerberos();
    return { urls: resourceManagerUrls(configuration).join(','), remedy: `Start it, or change ${file}.` };
  }
  if (YARN_CONF_DIR)
    throw new SpindleError(
      'BAD_CONFIG_FILE',
      `YARN_CONF_DIR is ${YARN_CONF_DIR}, which has no yarn-site.xml. Correct it, or unset it.`,
    );
  const started = home.startedCluster();
  return started && { urls: started.rm.url, remedy: 'Run `spindle cluster stop`, then `spindle cluster start`.' };
}

/** Ours tells anybody its version, so our token goes to nobody else. One that wants a login is Hadoop's. */
async function isSpindle(http: HttpClient): Promise<boolean> {
  type Info = { clusterInfo?: { spindleVersion?: string } } | undefined;
  const info = await http.json<Info>('GET', `${CLUSTER_API}/info`).catch((error): Info => {
    if (codeOf(error) === 'HTTP_401') return { clusterInfo: {} };
    if (codeOf(error) === 'HTTP_404') return undefined;
    throw error;
  });
  if (info?.clusterInfo) return info.clusterInfo.spindleVersion !== undefined;
  throw new SpindleError(
    'BAD_REPLY',
    `${http.url} does not answer like a ResourceManager. Give the port of its web pages, usually 8088.`,
  );
}

/** The configured RM, once it has answered. Undefined if none is configured. */
export async function findResourceManager(
  master: Master = { kind: 'yarn' },
  home = new Home(),
  settings = new Settings(),
): Promise<ResourceManagerClient | undefined> {
  const found = await configured(home, master, settings);
  if (!found) return undefined;
  const http = new HttpClient(found.urls, 'ResourceManager');
  const isOurs = await isSpindle(http).catch((error) => {
    throw codeOf(error) === 'UNREACHABLE'
      ? new SpindleError('UNREACHABLE', `${messageOf(error)} ${found.remedy}`)
      : error;
  });
  const urls = [...new Set([http.url, ...http.urls])];
  if (isOurs) return new SpindleResourceManager(urls.join(','), home.token());
  const { HadoopResourceManager } = await import('./hadoop/hadoop-resource-manager.ts');
  return new HadoopResourceManager(urls, await loadHadoopConfiguration(settings), settings);
}

/** The configured cluster, or else an embedded one. */
export async function connectCluster(settings: Settings): Promise<Cluster> {
  const rm = await findResourceManager(parseMaster(settings.get('spark.master')), new Home(), settings);
  if (rm) return { rm };
  say('No cluster is configured, so this job runs on an embedded one. `spindle cluster start` starts one that stays.');
  const embedded = await startEmbeddedCluster(settings);
  return { rm: new SpindleResourceManager(embedded.url, embedded.token), embedded };
}
