/** What yarn-site.xml says of the cluster. */
import { LOOPBACK } from '../../protocol/listen.ts';
import { type HadoopConfiguration, hostOf, reachableAddress } from '../../storage/hadoop/configuration.ts';

const RM = 'yarn.resourcemanager';

/** One address for each RM. With high availability, each has its id at the end of its keys. */
function addressesOf(configuration: HadoopConfiguration, service: string, port: number, host: string): string[] {
  const isHa = configuration.get(`${RM}.ha.enabled`)?.toLowerCase() === 'true';
  const ids = isHa ? configuration.list(`${RM}.ha.rm-ids`) : [];
  return (ids.length > 0 ? ids.map((id) => `.${id}`) : ['']).map((suffix) =>
    reachableAddress(
      // Hadoop's own default for each address is `${yarn.resourcemanager.hostname}:PORT`.
      configuration.get(`${RM}.${service}.address${suffix}`)?.replace(`\${${RM}.hostname}`, ''),
      hostOf(reachableAddress(configuration.get(`${RM}.hostname${suffix}`), host, port)),
      port,
    ),
  );
}

export const webScheme = (configuration: HadoopConfiguration): string =>
  configuration.get('yarn.http.policy') === 'HTTPS_ONLY' ? 'https' : 'http';

export const resourceManagerUrls = (configuration: HadoopConfiguration): string[] =>
  webScheme(configuration) === 'https'
    ? addressesOf(configuration, 'webapp.https', 8090, LOOPBACK).map((address) => `https://${address}`)
    : addressesOf(configuration, 'webapp', 8088, LOOPBACK).map((address) => `http://${address}`);

/** `host` is where the RM's web service answered, for files that name no host. */
export const schedulerAddresses = (configuration: HadoopConfiguration, host: string): string[] =>
  addressesOf(configuration, 'scheduler', 8030, host);

/** The check is on by default, but 3.4 skips it while it believes that cgroups enforce memory, also a default. */
export function checksVirtualMemory(configuration: HadoopConfiguration, hadoopVersion: string | undefined): boolean {
  const setting = (name: string) => configuration.get(`yarn.nodemanager.${name}`)?.toLowerCase();
  const trustsCgroups =
    hadoopVersion?.startsWith('3.4.') &&
    setting('resource.memory.enforced') !== 'false' &&
    setting('elastic-memory-control.enabled') !== 'true';
  return setting('vmem-check-enabled') !== 'false' && !trustsCgroups;
}
