/** Connects to the cluster that `--master yarn` means. */
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import { HttpClient } from '../../protocol/http/client.ts';
import { Settings } from '../../protocol/settings/settings.ts';
import { CLUSTER_API } from '../../protocol/yarn.ts';
import { loadHadoopConfiguration } from '../../storage/hadoop/configuration.ts';
import { type Master, parseMaster } from '../backends/master-url.ts';
import { say } from '../events/terminal.ts';
import { configuredCluster } from './configured.ts';
import { type EmbeddedCluster, startEmbeddedCluster } from './embedded.ts';
import type { ResourceManagerClient } from './resource-manager.ts';
import { SpindleResourceManager } from './spindle-resource-manager.ts';

export interface Cluster {
  rm: ResourceManagerClient;
  /** Present if the cluster was started for this one application. */
  embedded?: EmbeddedCluster;
}

interface Versions {
  spindleVersion?: string;
  hadoopVersion?: string;
}

/** Ours tells anybody its version, so our token goes to nobody else. One that wants a login is Hadoop's. */
async function versionsOf(http: HttpClient): Promise<Versions> {
  type Info = { clusterInfo?: Versions } | undefined;
  const info = await http.json<Info>('GET', `${CLUSTER_API}/info`).catch((error): Info => {
    if (codeOf(error) === 'HTTP_401') return { clusterInfo: {} };
    if (codeOf(error) === 'HTTP_404') return undefined;
    throw error;
  });
  if (info?.clusterInfo) return info.clusterInfo;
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
  const found = await configuredCluster(home, master, settings);
  if (!found) return undefined;
  const http = new HttpClient(found.urls, 'ResourceManager');
  const { spindleVersion, hadoopVersion } = await versionsOf(http).catch((error) => {
    throw codeOf(error) === 'UNREACHABLE'
      ? new SpindleError('UNREACHABLE', `${messageOf(error)} ${found.remedy}`)
      : error;
  });
  const urls = [...new Set([http.url, ...http.urls])];
  if (spindleVersion) return new SpindleResourceManager(urls.join(','), home.token());
  const { HadoopResourceManager } = await import('./hadoop/hadoop-resource-manager.ts');
  return new HadoopResourceManager(urls, hadoopVersion, await loadHadoopConfiguration(settings), settings);
}

/** The configured cluster, or else an embedded one. */
export async function connectCluster(settings: Settings): Promise<Cluster> {
  const rm = await findResourceManager(parseMaster(settings.get('spark.master')), new Home(), settings);
  if (rm) return { rm };
  say('No cluster is configured, so this job runs on an embedded one. `spindle cluster start` starts one that stays.');
  const embedded = await startEmbeddedCluster(settings);
  return { rm: new SpindleResourceManager(embedded.url, embedded.token), embedded };
}
