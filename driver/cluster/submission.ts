import { planMemory } from '../../core/memory-plan.ts';
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import { MASTER_ENV, type MasterSpec, type UserProgram } from '../../protocol/messages/application.ts';
import type { ApplicationReport, LocalResource } from '../../protocol/messages/yarn.ts';
import { fits, formatResources, type Resources } from '../../protocol/resources.ts';
import { BUILD, containerCommand, toEnv } from '../../protocol/runtime.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { toContainerSpec } from '../../protocol/yarn.ts';
import { executorResources } from '../backends/backend.ts';
import { eventLogFolder } from '../events/recorder.ts';
import { say } from '../events/terminal.ts';
import type { ShippedFile } from '../shipping/files.ts';
import { type Cluster, historyAddress } from './locate.ts';

export interface ApplicationRequest {
  settings: Settings;
  secret: string;
  /** What executors need. A driver in a container gets them too. */
  files: ShippedFile[];
  /** Cluster mode: what the AM is to run. */
  driver?: { program: UserProgram; bundle: ShippedFile };
}

/** Refuses what can never be granted, before anything is uploaded or started. */
function checkFits(what: string, ask: Resources, largest: Resources, flags: string): void {
  if (largest.memory === 0 || fits(ask, largest)) return; // with no nodes yet, it waits and says so
  throw new SpindleError(
    'CONTAINER_TOO_LARGE',
    `${what} needs ${formatResources(ask)}, but no node has more than ${formatResources(largest)}. Lower ${flags}, or start larger nodes.`,
  );
}

/** Submits an ApplicationMaster, and gives the application's id. */
export async function submitApplication(
  { rm }: Cluster,
  { settings, secret, files, driver }: ApplicationRequest,
): Promise<string> {
  planMemory(settings.get('spark.executor.memory'), settings.get('spark.executor.cores'), settings);
  const resource = driver
    ? { memory: settings.get('spark.driver.memory'), vCores: settings.get('spark.driver.cores') }
    : { memory: settings.get('spark.yarn.am.memory'), vCores: 1 };
  const { 'application-id': id, 'maximum-resource-capability': largest } = await rm.newApplication().catch((error) => {
    if (codeOf(error) !== 'HTTP_401') throw error;
    throw new SpindleError(
      'NOT_AUTHORISED',
      `The ResourceManager at ${rm.http.url} refuses the token in ${new Home().path('token')}. ${messageOf(error)}`,
    );
  });
  checkFits('An executor', executorResources(settings), largest, '--executor-memory or --executor-cores');
  checkFits(
    driver ? 'The driver' : 'The ApplicationMaster',
    resource,
    largest,
    driver ? '--driver-memory' : 'spark.yarn.am.memory',
  );

  const staged = async (list: ShippedFile[]): Promise<Record<string, LocalResource>> =>
    Object.fromEntries(await Promise.all(list.map(async (file) => [file.link, await rm.stage(file)])));
  const [shared, bundle] = await Promise.all([staged(files), staged(driver ? [driver.bundle] : [])]);
  // A container knows neither our SPINDLE_HOME nor our folder.
  const properties = {
    ...settings.properties,
    'spark.eventLog.dir': eventLogFolder(settings),
    'spark.yarn.historyServer.address': historyAddress(settings),
  };
  const spec: MasterSpec = { build: BUILD.id, secret, properties, executorResources: shared, program: driver?.program };
  const queue = settings.get('spark.yarn.queue');
  await rm.submit({
    'application-id': id,
    'application-name': settings.get('spark.app.name') ?? 'Spindle',
    'application-type': 'SPINDLE',
    'application-tags': { tag: settings.get('spark.yarn.tags') },
    queue,
    priority: settings.get('spark.yarn.priority'),
    // A client-mode driver cannot be started again, so neither is its AM.
    'max-app-attempts': driver ? settings.get('spark.yarn.maxAppAttempts') : 1,
    resource,
    'am-container-spec': toContainerSpec({
      command: containerCommand('appmaster'),
      environment: { ...settings.withPrefix('spark.yarn.appMasterEnv.'), [MASTER_ENV]: toEnv(spec) },
      resources: driver ? { ...shared, ...bundle } : {},
      serviceData: {},
    }),
  });
  say(`Submitted ${id} to queue ${queue} at ${rm.http.url}`);
  return id;
}

/** Tells the user of each change in an application that matters to them. */
export class StatusLines {
  private last: Partial<ApplicationReport> = {};

  constructor(private readonly cluster: Cluster) {}

  /** The RM's diagnostics of a running application are left to its driver, which hears the same from its AM. */
  update(report: ApplicationReport): void {
    const { id, state, diagnostics, trackingUrl } = report;
    if (state === 'ACCEPTED' && diagnostics && diagnostics !== this.last.diagnostics)
      say(`${id} is waiting. ${diagnostics}`);
    if (state === 'RUNNING' && trackingUrl && trackingUrl !== this.last.trackingUrl)
      say(`${id} is RUNNING: ${trackingUrl}`);
    this.last = report;
  }

  ended({ id, state, finalStatus, trackingUrl }: ApplicationReport): void {
    const needsServer = this.cluster.embedded && !new Home().startedCluster();
    say(`${id} is ${state}${state === finalStatus ? '' : ` / ${finalStatus}`}`);
    if (trackingUrl) say(`History: ${needsServer ? 'run `spindle history`, then open ' : ''}${trackingUrl}`);
  }
}
