import { parseHostPort } from '../../protocol/listen.ts';
import type { ClusterInfo, ClusterMetrics, NodeReport, NodeState } from '../../protocol/messages/reports.ts';
import type { ApplicationState } from '../../protocol/messages/yarn.ts';
import { add, greatest, NO_RESOURCES, subtract } from '../../protocol/resources.ts';
import { BUILD } from '../../protocol/runtime.ts';
import { HADOOP_API_VERSION } from '../../protocol/yarn.ts';
import type { ClusterNode, DepartedNode } from '../core/model.ts';
import type { State } from '../core/state.ts';
import { stateOf } from './applications.ts';
import { pendingIn } from './queues.ts';

export function clusterInfo(id: number, startedOn: number, haState: ClusterInfo['haState']): ClusterInfo {
  const build = `Spindle ${BUILD.version}, build ${BUILD.id}`;
  return {
    id,
    startedOn,
    state: 'STARTED',
    haState,
    rmStateStoreName: 'SQLite',
    haZooKeeperConnectionState: 'Spindle uses no ZooKeeper.',
    resourceManagerVersion: BUILD.version,
    resourceManagerBuildVersion: build,
    resourceManagerVersionBuiltOn: '',
    hadoopVersion: HADOOP_API_VERSION,
    hadoopBuildVersion: build,
    hadoopVersionBuiltOn: '',
    spindleVersion: BUILD.version,
  };
}

function nodeState(node: ClusterNode | DepartedNode): NodeState {
  if ('state' in node) return node.state;
  if (node.record.drainUntil !== undefined) return 'DECOMMISSIONING';
  return node.healthReport ? 'UNHEALTHY' : 'RUNNING';
}

export function nodeReport(node: ClusterNode | DepartedNode): NodeReport {
  const { nodeId, capacity, version, enforcement } = node.record;
  const present = 'room' in node ? node : undefined;
  const used = present?.room.used ?? NO_RESOURCES;
  const free = present ? greatest(NO_RESOURCES, subtract(capacity, used)) : NO_RESOURCES;
  const silence = present?.silent ? 'It is not answering, and gets no new containers.' : '';
  return {
    id: nodeId,
    rack: '/default-rack',
    state: nodeState(node),
    nodeHostName: parseHostPort(nodeId).host,
    nodeHTTPAddress: nodeId,
    lastHealthUpdate: 'room' in node ? node.heardAt : node.at,
    version,
    healthReport: 'room' in node ? silence || node.healthReport : node.why,
    numContainers: present?.containers.size ?? 0,
    usedMemoryMB: used.memory,
    availMemoryMB: free.memory,
    usedVirtualCores: used.vCores,
    availableVirtualCores: free.vCores,
    resourceUtilization: {
      nodePhysicalMemoryMB: present?.utilization?.machineMB ?? 0,
      nodeCPUUsage: present?.utilization?.load ?? 0,
      aggregatedContainersPhysicalMemoryMB: present?.utilization?.containersMB ?? 0,
    },
    usedResource: used,
    availableResource: free,
    totalResource: capacity,
    spindleEnforcement: enforcement,
  };
}

export const allNodes = ({ nodes, departed }: State): (ClusterNode | DepartedNode)[] => [
  ...nodes.values(),
  ...departed.values(),
];

function tally<Key>(keys: Key[]): (key: Key) => number {
  const counts = new Map<Key, number>();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  return (key) => counts.get(key) ?? 0;
}

export function clusterMetrics(state: State): ClusterMetrics {
  const { pool, queues, reservations } = state.ledger;
  const { used, containers } = queues.root;
  const free = greatest(NO_RESOURCES, subtract(pool.total, used));
  const reserved = [...reservations].reduce((sum, { resources }) => add(sum, resources), NO_RESOURCES);
  const pending = pendingIn(queues.root);
  const apps = tally<ApplicationState>([...state.applications.values()].map(stateOf));
  const nodes = tally(allNodes(state).map(nodeState));
  return {
    appsSubmitted: state.applications.size,
    appsCompleted: apps('FINISHED'),
    appsPending: apps('ACCEPTED'),
    appsRunning: apps('RUNNING'),
    appsFailed: apps('FAILED'),
    appsKilled: apps('KILLED'),
    reservedMB: reserved.memory,
    availableMB: free.memory,
    allocatedMB: used.memory,
    pendingMB: pending.resources.memory,
    totalMB: pool.total.memory,
    reservedVirtualCores: reserved.vCores,
    availableVirtualCores: free.vCores,
    allocatedVirtualCores: used.vCores,
    pendingVirtualCores: pending.resources.vCores,
    totalVirtualCores: pool.total.vCores,
    containersAllocated: containers,
    containersReserved: reservations.size,
    containersPending: pending.containers,
    totalNodes: state.nodes.size + state.departed.size,
    activeNodes: nodes('RUNNING'),
    lostNodes: nodes('LOST'),
    unhealthyNodes: nodes('UNHEALTHY'),
    decommissioningNodes: nodes('DECOMMISSIONING'),
    decommissionedNodes: nodes('DECOMMISSIONED'),
    rebootedNodes: nodes('REBOOTED'),
    shutdownNodes: nodes('SHUTDOWN'),
  };
}
