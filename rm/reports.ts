import { hostPort } from '../protocol/listen.ts';
import type { ApplicationReport, ApplicationState } from '../protocol/messages/yarn.ts';
import { add, NO_RESOURCES } from '../protocol/resources.ts';
import { NODE_API } from '../protocol/yarn.ts';
import type { Application, Phase } from './core/model.ts';
import type { Service } from './service.ts';

export function stateOf(phase: Phase): ApplicationState {
  if (phase.state === 'active') return phase.attempt.registration ? 'RUNNING' : 'ACCEPTED';
  if (phase.state === 'ending') return 'RUNNING';
  return phase.outcome.finalStatus === 'SUCCEEDED' ? 'FINISHED' : phase.outcome.finalStatus;
}

export function applicationReport(service: Service, application: Application): ApplicationReport {
  const { phase, record, containers } = application;
  const { submission } = record;
  const outcome = phase.state === 'ended' ? phase.outcome : undefined;
  const registration = phase.state === 'active' ? phase.attempt.registration : undefined;
  const master = record.placements.findLast((placement) => placement.master);
  const held = [...containers.values()].reduce((sum, { resources }) => add(sum, resources), NO_RESOURCES);
  const trackingUrl = outcome?.trackingUrl ?? registration?.trackingUrl;
  return {
    id: application.id,
    user: record.user,
    name: submission['application-name'],
    queue: submission.queue,
    state: stateOf(phase),
    finalStatus: outcome?.finalStatus ?? 'UNDEFINED',
    progress: outcome ? 100 : 100 * application.progress,
    trackingUI: outcome ? 'History' : registration ? 'ApplicationMaster' : 'UNASSIGNED',
    ...(trackingUrl && { trackingUrl }),
    diagnostics: outcome?.diagnostics ?? `${application.lastFailure} ${service.cluster.waiting(application)}`.trim(),
    clusterId: service.store.clusterTimestamp,
    applicationType: submission['application-type'],
    applicationTags: submission['application-tags'].tag.join(','),
    priority: submission.priority,
    startedTime: record.submittedAt,
    launchTime: record.launchedAt,
    finishedTime: outcome?.at ?? 0,
    elapsedTime: (outcome?.at ?? Date.now()) - record.submittedAt,
    ...(master && {
      amContainerLogs: `http://${master.nodeId}${NODE_API}/containers/${master.id}/logs`,
      amHostHttpAddress: master.nodeId,
    }),
    ...(registration && { amRPCAddress: hostPort({ host: registration.host, port: registration.rpcPort }) }),
    allocatedMB: outcome ? -1 : held.memory,
    allocatedVCores: outcome ? -1 : held.vCores,
    runningContainers: outcome ? -1 : containers.size,
  };
}

export function nodeReports({ cluster }: Service): object[] {
  return [...cluster.scheduler.nodes.values()].map(({ id, capacity, used }) => {
    const node = cluster.nodes.get(id);
    return {
      id,
      rack: '/default-rack',
      state: 'RUNNING',
      nodeHostName: id.slice(0, id.lastIndexOf(':')),
      nodeHTTPAddress: id,
      lastHealthUpdate: node?.heardAt,
      version: node?.version,
      healthReport: '',
      numContainers: node?.containers.size,
      usedMemoryMB: used.memory,
      availMemoryMB: capacity.memory - used.memory,
      usedVirtualCores: used.vCores,
      availableVirtualCores: capacity.vCores - used.vCores,
      totalResource: capacity,
    };
  });
}

export function clusterMetrics({ cluster }: Service): object {
  const nodes = [...cluster.scheduler.nodes.values()];
  const total = nodes.reduce((sum, node) => add(sum, node.capacity), NO_RESOURCES);
  const used = nodes.reduce((sum, node) => add(sum, node.used), NO_RESOURCES);
  const states = [...cluster.applications.values()].map(({ phase }) => stateOf(phase));
  const count = (state: ApplicationState) => states.filter((each) => each === state).length;
  return {
    appsSubmitted: states.length,
    appsCompleted: count('FINISHED'),
    appsPending: count('ACCEPTED'),
    appsRunning: count('RUNNING'),
    appsFailed: count('FAILED'),
    appsKilled: count('KILLED'),
    totalMB: total.memory,
    allocatedMB: used.memory,
    availableMB: total.memory - used.memory,
    totalVirtualCores: total.vCores,
    allocatedVirtualCores: used.vCores,
    availableVirtualCores: total.vCores - used.vCores,
    containersAllocated: [...cluster.nodes.values()].reduce((sum, node) => sum + node.containers.size, 0),
    totalNodes: nodes.length,
    activeNodes: nodes.length,
  };
}
