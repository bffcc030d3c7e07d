import { attemptId } from '../../protocol/ids.ts';
import { hostPort } from '../../protocol/listen.ts';
import type {
  AttemptDetails,
  AttemptReport,
  ContainerReport,
  FullApplicationReport,
  Timeout,
} from '../../protocol/messages/reports.ts';
import type { ApplicationState } from '../../protocol/messages/yarn.ts';
import { dominantShare, NO_RESOURCES } from '../../protocol/resources.ts';
import { NODE_API } from '../../protocol/yarn.ts';
import { diagnosticsOf } from '../core/masters.ts';
import type { Application } from '../core/model.ts';
import type { ApplicationRecord, AttemptRecord, ContainerRecord } from '../core/records.ts';
import { MASTER_ASK } from '../scheduler/model.ts';
import type { Service } from '../service.ts';
import { percent } from './percent.ts';

export function stateOf({ phase, record, containers }: Application): ApplicationState {
  if (phase.state === 'active') {
    const { registration, master } = phase.attempt.record;
    // A plain command never registers. Ours do, and are of no use to a client before then.
    const isPlainAndUp = record.type !== 'SPINDLE' && containers.get(master?.id ?? '')?.status.state === 'running';
    return registration || isPlainAndUp ? 'RUNNING' : 'ACCEPTED';
  }
  if (phase.state === 'ending' || !record.outcome) return 'RUNNING';
  return record.outcome.finalStatus === 'SUCCEEDED' ? 'FINISHED' : record.outcome.finalStatus;
}

export const finalStatusOf = ({ phase, record }: Application): FullApplicationReport['finalStatus'] =>
  (phase.state === 'ended' && record.outcome?.finalStatus) || 'UNDEFINED';

const logsOf = ({ id, nodeUrl }: { id: string; nodeUrl: string }) => `${nodeUrl}${NODE_API}/containers/${id}/logs`;

export function applicationReport(service: Service, application: Application): FullApplicationReport {
  const { phase, record, containers } = application;
  const { usage, endedAt } = record;
  const now = Date.now();
  const tenant = phase.state === 'ended' ? undefined : phase.tenant;
  // An application that is ending has no AM to connect to, though it is still RUNNING.
  const registration = phase.state === 'ending' ? undefined : record.attempts.at(-1)?.registration;
  const master = record.attempts.findLast((attempt) => attempt.master)?.master;
  const trackingUrl = tenant ? registration?.trackingUrl : record.outcome?.trackingUrl;
  const held = tenant?.used ?? NO_RESOURCES;
  const reservation = tenant?.queue.reservation;
  const reserved = reservation && reservation.tenant === tenant ? reservation.resources : NO_RESOURCES;
  let { memorySeconds, vcoreSeconds } = usage;
  for (const { record: running } of containers.values()) {
    memorySeconds += (running.resources.memory * (now - running.grantedAt)) / 1000;
    vcoreSeconds += (running.resources.vCores * (now - running.grantedAt)) / 1000;
  }
  return {
    id: application.id,
    user: record.user,
    name: record.name,
    queue: record.queue,
    state: stateOf(application),
    finalStatus: finalStatusOf(application),
    progress: phase.state === 'active' ? 100 * phase.attempt.progress : 100,
    trackingUI: !tenant ? 'History' : registration ? 'ApplicationMaster' : 'UNASSIGNED',
    ...(trackingUrl && { trackingUrl }),
    diagnostics: diagnosticsOf(service.state, application),
    clusterId: service.store.clusterTimestamp,
    applicationType: record.type,
    applicationTags: record.tags.join(','),
    priority: record.priority,
    startedTime: record.submittedAt,
    launchTime: record.launchedAt,
    finishedTime: endedAt ?? 0,
    elapsedTime: (endedAt ?? now) - record.submittedAt,
    ...(master && { amContainerLogs: logsOf(master), amHostHttpAddress: master.nodeId, masterNodeId: master.nodeId }),
    ...(registration && { amRPCAddress: hostPort({ host: registration.host, port: registration.rpcPort }) }),
    allocatedMB: tenant ? held.memory : -1,
    allocatedVCores: tenant ? held.vCores : -1,
    reservedMB: tenant ? reserved.memory : -1,
    reservedVCores: tenant ? reserved.vCores : -1,
    runningContainers: tenant ? containers.size : -1,
    memorySeconds: Math.round(memorySeconds),
    vcoreSeconds: Math.round(vcoreSeconds),
    queueUsagePercentage: tenant ? percent(dominantShare(held, tenant.queue.guarantee)) : 0,
    clusterUsagePercentage: percent(dominantShare(held, service.state.ledger.pool.total)),
    preemptedResourceMB: usage.preempted.memory,
    preemptedResourceVCores: usage.preempted.vCores,
    numNonAMContainerPreempted: usage.preemptedOthers,
    numAMContainerPreempted: usage.preemptedMasters,
    logAggregationStatus: !service.keepsLogs ? 'DISABLED' : !master ? 'NOT_START' : tenant ? 'RUNNING' : 'SUCCEEDED',
    unmanagedApplication: false,
    timeouts: { timeout: [timeoutOf(record)] },
  };
}

export function timeoutOf({ expiresAt, endedAt }: ApplicationRecord): Timeout {
  if (expiresAt === undefined) return { type: 'LIFETIME', expiryTime: 'UNLIMITED', remainingTimeInSeconds: -1 };
  return {
    type: 'LIFETIME',
    expiryTime: new Date(expiresAt).toISOString().replace('Z', '+0000'),
    remainingTimeInSeconds: endedAt ? 0 : Math.max(0, Math.floor((expiresAt - Date.now()) / 1000)),
  };
}

export function attemptReport(application: Application, attempt: AttemptRecord): AttemptReport {
  const { master, failure } = attempt;
  const state = stateOf(application);
  const waiting = master ? 'LAUNCHED' : 'SCHEDULED';
  return {
    id: attempt.number,
    appAttemptId: attemptId(application.id, attempt.number),
    startTime: attempt.startedAt,
    finishedTime: failure?.at ?? application.record.endedAt ?? 0,
    containerId: master?.id ?? '',
    nodeId: master?.nodeId ?? '',
    nodeHttpAddress: master?.nodeId ?? '',
    logsLink: master ? logsOf(master) : '',
    appAttemptState: failure ? 'FAILED' : state === 'ACCEPTED' ? waiting : state,
    blacklistedNodes: '',
    diagnostics: failure?.diagnostics ?? application.record.outcome?.diagnostics ?? '',
  };
}

export function attemptDetails(application: Application, attempt: AttemptRecord): AttemptDetails {
  const report = attemptReport(application, attempt);
  const { host = 'N/A', rpcPort = -1, trackingUrl = '' } = attempt.registration ?? {};
  return {
    appAttemptId: report.appAttemptId,
    host,
    rpcPort: String(rpcPort),
    trackingUrl: attempt.finish?.trackingUrl ?? trackingUrl,
    originalTrackingUrl: trackingUrl,
    diagnosticsInfo: report.diagnostics,
    appAttemptState: report.appAttemptState,
    amContainerId: report.containerId,
    startedTime: String(report.startTime),
    finishedTime: String(report.finishedTime),
  };
}

export function containerReport(record: ContainerRecord): ContainerReport {
  const { id, resources, nodeId, exit, grantedAt } = record;
  return {
    containerId: id,
    allocatedMB: String(resources.memory),
    allocatedVCores: String(resources.vCores),
    assignedNodeId: nodeId,
    priority: String(record.askId - MASTER_ASK),
    startedTime: String(grantedAt),
    finishedTime: String(exit?.at ?? 0),
    elapsedTime: String((exit?.at ?? Date.now()) - grantedAt),
    logUrl: logsOf(record),
    containerExitStatus: String(exit?.exitStatus ?? 0),
    containerState: exit ? 'COMPLETE' : 'RUNNING',
    diagnosticsInfo: exit?.diagnostics ?? '',
    nodeHttpAddress: record.nodeUrl,
    nodeId,
  };
}
