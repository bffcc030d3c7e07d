import { Home } from '../../protocol/home.ts';
import type { ApplicationReport } from '../../protocol/messages/yarn.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { say } from '../events/terminal.ts';
import { historyPlace } from './history-place.ts';
import type { Cluster } from './locate.ts';

/** What the RM says of a running application that its driver does not. */
const NOTICE = /will be preempted|is not answering/;

/** Tells the user of each change in an application that matters to them. */
export class StatusLines {
  private last: Partial<ApplicationReport> = {};

  constructor(
    private readonly cluster: Cluster,
    private readonly settings: Settings,
    private readonly isDriverInCluster: boolean,
  ) {}

  /** Why executors wait is left to the driver, which hears it from its AM. */
  update(report: ApplicationReport): void {
    const { id, state, diagnostics, trackingUrl, amContainerLogs } = report;
    if (state === 'ACCEPTED' && diagnostics && diagnostics !== this.last.diagnostics)
      say(`${id} is waiting. ${diagnostics}`);
    if (
      state === 'RUNNING' &&
      trackingUrl &&
      (state !== this.last.state || amContainerLogs !== this.last.amContainerLogs)
    )
      say(`${id} is RUNNING: ${trackingUrl}`);
    if (state === 'RUNNING' && diagnostics !== this.last.diagnostics && NOTICE.test(diagnostics))
      say(`${id}: ${diagnostics}`);
    this.last = report;
  }

  ended({ id, state, finalStatus, trackingUrl }: ApplicationReport): void {
    const { cluster, settings } = this;
    say(`${id} is ${state}${state === finalStatus ? '' : ` / ${finalStatus}`}`);
    const { folder, address } = historyPlace(cluster, settings, this.isDriverInCluster);
    if (address === undefined) {
      if (state !== 'FAILED' && settings.get('spark.eventLog.enabled'))
        say(`History: run \`spindle history --log-dir ${folder}\``);
    } else if (trackingUrl) {
      const needsServer = cluster.embedded && !new Home().startedCluster();
      say(`History: ${needsServer ? 'run `spindle history`, then open ' : ''}${trackingUrl}`);
    }
  }
}
