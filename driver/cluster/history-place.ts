import { Home } from '../../protocol/home.ts';
import { LOOPBACK } from '../../protocol/listen.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { hadoopHome } from '../../storage/hadoop/configuration.ts';
import { eventLogFolder } from '../events/recorder.ts';
import type { Cluster } from './locate.ts';

/** Where an application's event log goes, and the history server that its tracking link will lead to, if any. */
export interface HistoryPlace {
  folder: string;
  address: string | undefined;
}

/** A container of Hadoop's cannot write to this machine's home, and other users of its RM cannot reach our loopback. */
export function historyPlace({ rm }: Cluster, settings: Settings, isDriverInCluster: boolean): HistoryPlace {
  const address = settings.get('spark.yarn.historyServer.address');
  if (rm.kind === 'hadoop') {
    const isInHdfs = isDriverInCluster && !settings.has('spark.eventLog.dir');
    return { folder: isInHdfs ? `${hadoopHome(settings)}/events` : eventLogFolder(settings), address };
  }
  const onThisMachine = () =>
    new Home().startedCluster()?.history.url ?? `http://${LOOPBACK}:${settings.get('spark.history.ui.port')}`;
  return { folder: eventLogFolder(settings), address: address ?? onThisMachine() };
}
