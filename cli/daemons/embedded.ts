/** The program of an embedded cluster: an RM and one node, for as long as the process that started it needs them. */
import { join } from 'node:path';
import { SpindleResourceManager } from '../../driver/cluster/spindle-resource-manager.ts';
import { temporaryFolder } from '../../driver/process/launch.ts';
import { startNodeManager } from '../../nodemanager/node-manager.ts';
import { Home } from '../../protocol/home.ts';
import { privateSite } from '../../protocol/http/site.ts';
import { createLog } from '../../protocol/log.ts';
import type { EmbeddedOrder } from '../../protocol/messages/daemon.ts';
import { Settings } from '../../protocol/settings/settings.ts';
import { startResourceManager } from '../../rm/resource-manager.ts';
import { transientStore } from '../../rm/store/store.ts';
import { type RunningDaemon, runDaemon } from './foreground.ts';

let client: SpindleResourceManager | undefined;
let lastApplication: Promise<unknown> = Promise.resolve();

async function start({ token, properties }: Extract<EmbeddedOrder, { type: 'start' }>): Promise<RunningDaemon> {
  const home = new Home();
  const { path } = temporaryFolder();
  const log = createLog('embedded', join(home.folder('logs'), 'embedded.log'));
  const settings = new Settings({ 'spindle.nodemanager.enforcement': 'polling' }, properties, {
    'yarn.nodemanager.local-dirs': path,
    // Its logs stay on this machine, and its containers are its user's own.
    'yarn.log-aggregation-enable': 'false',
    'yarn.nodemanager.linux-container-executor.nonsecure-mode.local-user': '',
    'spindle.rm.standalonePort': '0',
  });
  const shared = { site: privateSite(token), home, settings, log };
  const rm = await startResourceManager({ ...shared, store: transientStore(), folder: path });
  const node = await startNodeManager({ ...shared, rmUrls: rm.url });
  client = new SpindleResourceManager(rm.url, token);
  return { url: rm.url, stop: () => node.stop().then(rm.stop) };
}

let daemon: ReturnType<typeof runDaemon> | undefined;
process.on('message', (order: EmbeddedOrder) => {
  if (order.type === 'start') daemon = runDaemon(() => start(order));
  else if (client) lastApplication = client.ending(order.applicationId);
});
process.on('disconnect', async () => {
  await lastApplication.catch(() => {});
  await (await daemon)?.stop();
});
