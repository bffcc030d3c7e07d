/** Where the cluster that `--master yarn` means is said to be. */
import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { SpindleError } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import { LOOPBACK } from '../../protocol/listen.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { configurationFile, loadHadoopConfiguration } from '../../storage/hadoop/configuration.ts';
import { type Master, parseMaster } from '../backends/master-url.ts';
import { resourceManagerUrls } from './yarn-site.ts';

/** The URLs of the RM and its standbys, with commas between, and what to do if none answers. */
export async function configuredCluster(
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
  return started && { urls: started.rm.url, remedy: 'Run `spindle cluster start`.' };
}

/**
 * This machine's address on its route to the ResourceManager, at which the nodes can most likely reach a driver.
 * It never rejects: connecting to the cluster will say what is wrong with its address.
 */
export async function addressTowardsCluster(settings: Settings): Promise<string> {
  try {
    const found = await configuredCluster(new Home(), parseMaster(settings.get('spark.master')), settings);
    if (!found) return LOOPBACK;
    const hosts = found.urls.split(',').map((url) => new URL(url.includes('://') ? url : `http://${url}`).hostname);
    const { address, family } = await Promise.any(hosts.map((host) => lookup(host.replace(/^\[|\]$/g, ''))));
    if (address === '::1' || address.startsWith('127.')) return LOOPBACK;
    // Connecting a UDP socket sends nothing. It only makes the kernel pick a route.
    const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
    try {
      socket.connect(9, address);
      await once(socket, 'connect');
      return socket.address().address;
    } finally {
      socket.close();
    }
  } catch {
    return LOOPBACK;
  }
}
