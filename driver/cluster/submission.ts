import { planMemory } from '../../core/memory-plan.ts';
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import type { Address } from '../../protocol/listen.ts';
import { MASTER_ENV, type MasterSpec, RUNTIME_LINK, type UserProgram } from '../../protocol/messages/application.ts';
import { fits, formatResources, type Resources } from '../../protocol/resources.ts';
import { BUILD, containerCommand, toEnv } from '../../protocol/runtime.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { loadHadoopConfiguration } from '../../storage/hadoop/configuration.ts';
import { executorResources } from '../backends/backend.ts';
import { say } from '../events/terminal.ts';
import { historyPlace } from './history-place.ts';
import type { Cluster } from './locate.ts';
import type { Cargo } from './resource-manager.ts';

export interface ApplicationRequest {
  settings: Settings;
  secret: string;
  cargo: Cargo;
  /** Cluster mode: what the AM is to run. */
  program?: UserProgram;
  /** Client mode: where the driver listens. */
  client?: Address;
}

export const importsSql = (bundle: string): boolean => bundle.includes(`${RUNTIME_LINK}/sql.js`);

/** Refuses what can never be granted, before anything is uploaded or started. */
function checkFits(what: string, ask: Resources, largest: Resources, flags: string, { rm }: Cluster): void {
  if (largest.memory === 0 || fits(ask, largest)) return; // with no nodes yet, it waits and says so
  const limit =
    rm.kind === 'hadoop'
      ? `but the cluster grants no more than ${formatResources(largest)}. Lower ${flags}, or raise yarn.scheduler.maximum-allocation-mb and -vcores.`
      : `but no node has more than ${formatResources(largest)}. Lower ${flags}, or start larger nodes.`;
  throw new SpindleError('CONTAINER_TOO_LARGE', `${what} needs ${formatResources(ask)}, ${limit}`);
}

/** Spark's own default. It leaves Node room under Hadoop's virtual-memory check. */
const HADOOP_MASTER_MB = 512;

const masterMemory = ({ rm }: Cluster, settings: Settings) =>
  rm.kind === 'hadoop' && !settings.has('spark.yarn.am.memory')
    ? HADOOP_MASTER_MB
    : settings.get('spark.yarn.am.memory');

/** Submits an ApplicationMaster, and gives the application's id. */
export async function submitApplication(
  cluster: Cluster,
  { settings, secret, cargo, program, client }: ApplicationRequest,
): Promise<string> {
  const { rm } = cluster;
  planMemory(settings.get('spark.executor.memory'), settings.get('spark.executor.cores'), settings);
  const resource = program
    ? { memory: settings.get('spark.driver.memory'), vCores: settings.get('spark.driver.cores') }
    : { memory: masterMemory(cluster, settings), vCores: 1 };
  const { 'application-id': id, 'maximum-resource-capability': largest } = await rm.newApplication().catch((error) => {
    if (codeOf(error) !== 'HTTP_401' || rm.kind !== 'spindle') throw error;
    throw new SpindleError(
      'NOT_AUTHORISED',
      `The ResourceManager at ${rm.http.url} refuses the token in ${new Home().path('token')}. ${messageOf(error)}`,
    );
  });
  checkFits('An executor', executorResources(settings), largest, '--executor-memory or --executor-cores', cluster);
  checkFits(
    program ? 'The driver' : 'The ApplicationMaster',
    resource,
    largest,
    program ? '--driver-memory' : 'spark.yarn.am.memory',
    cluster,
  );

  const [{ shared, bundle, containerSpec }, hadoop] = await Promise.all([
    rm.stage(cargo),
    loadHadoopConfiguration(settings),
  ]);
  // A container knows neither our SPINDLE_HOME nor our folder.
  const { folder, address } = historyPlace(cluster, settings, program !== undefined);
  const properties = {
    ...settings.properties,
    'spark.eventLog.dir': folder,
    ...(address && { 'spark.yarn.historyServer.address': address }),
  };
  const spec: MasterSpec = { build: BUILD.id, secret, properties, executorResources: shared, program, client };
  const queue = settings.get('spark.yarn.queue');
  await rm.submit({
    'application-id': id,
    'application-name': settings.get('spark.app.name') ?? 'Spindle',
    'application-type': 'SPINDLE',
    'application-tags': { tag: settings.get('spark.yarn.tags') },
    queue,
    priority: settings.get('spark.yarn.priority'),
    'max-app-attempts': settings.get('spark.yarn.maxAppAttempts'),
    resource,
    // Our RM starts an AM only where an executor still fits.
    ...(rm.kind === 'spindle' && { 'spindle-executor-resource': executorResources(settings) }),
    'am-container-spec': containerSpec({
      command: containerCommand('appmaster'),
      environment: {
        ...hadoop.forContainers(),
        ...settings.withPrefix('spark.yarn.appMasterEnv.'),
        [MASTER_ENV]: toEnv(spec),
      },
      resources: program ? { ...shared, ...bundle } : {},
      serviceData: {},
    }),
  });
  say(`Submitted ${id} to queue ${queue} at ${rm.http.url}`);
  return id;
}
