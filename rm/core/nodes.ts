/** The RM's side of its conversation with NodeManagers. */
import { HttpError } from '../../protocol/http/errors.ts';
import type { NodeHeartbeat, NodeIdentity, NodeOrders, NodeRegistration } from '../../protocol/messages/internal.ts';
import type { Resources } from '../../protocol/resources.ts';
import { ExitStatus } from '../../protocol/yarn.ts';
import { MASTER_ASK } from '../scheduler/model.ts';
import { exited } from './lifecycle.ts';
import type { ClusterNode, Container, DepartedNode } from './model.ts';
import type { NodeRecord } from './records.ts';
import type { State } from './state.ts';

const MAX_DEPARTED = 1000;

const givenUp = (nodeId: string) => new HttpError(404, `Node ${nodeId} is not registered, or was given up.`);

/** The node, if this is the incarnation that counts. Any other must stop its containers and register anew. */
export function currentNode(state: State, { nodeId, incarnation }: NodeIdentity): ClusterNode {
  const node = state.nodes.get(nodeId);
  if (node?.record.incarnation !== incarnation) throw givenUp(nodeId);
  return node;
}

export function registerNode(state: State, registration: NodeRegistration, now: number): void {
  const { nodeId, incarnation } = registration;
  const earlier = state.nodes.get(nodeId);
  if (earlier?.record.incarnation === incarnation) return;
  if (
    incarnation < (earlier?.record.incarnation ?? 0) ||
    state.departed.get(nodeId)?.record.incarnation === incarnation
  )
    throw givenUp(nodeId);
  if (earlier) removeNode(state, earlier, 'LOST', 'was restarted', now);
  state.departed.delete(nodeId);
  const record = { ...registration, drainUntil: earlier?.record.drainUntil };
  setSilent(state, addNode(state, record, now), false);
  state.effects.changes.push({ type: 'node', record });
}

export function addNode(state: State, record: NodeRecord, now: number): ClusterNode {
  const room = state.ledger.addNode(record.nodeId, record.capacity);
  const url = `${record.shufflePort === undefined ? 'http' : 'https'}://${record.nodeId}`;
  const node = {
    record,
    url,
    room,
    applications: [],
    utilization: undefined,
    containers: new Map(),
    heardAt: now,
    silent: false,
    turn: 0,
    healthReport: '',
  };
  state.nodes.set(record.nodeId, node);
  return node;
}

export function setSilent(state: State, node: ClusterNode, silent: boolean): void {
  if (silent !== node.silent) for (const { application } of node.containers.values()) state.announce(application);
  node.silent = silent;
  state.ledger.setOpen(node.room, !silent && !node.healthReport && node.record.drainUntil === undefined);
}

export function heartbeat(state: State, node: ClusterNode, beat: NodeHeartbeat, now: number): void {
  if (beat.turn <= node.turn) return;
  node.turn = beat.turn;
  node.heardAt = now;
  node.healthReport = beat.healthReport;
  node.applications = beat.applications;
  node.utilization = beat.utilization;
  setSilent(state, node, false);
  for (const id of beat.live) {
    const container = node.containers.get(id);
    if (container?.status.state !== 'granted') continue;
    container.status = { state: 'running' };
    if (container.record.askId === MASTER_ASK) state.announce(container.application);
  }
  for (const exit of beat.exited) {
    const container = node.containers.get(exit.id);
    if (container) exited(state, container, exit, now);
  }
}

/** The difference between what the node has and what it should have. */
export function ordersFor(state: State, node: ClusterNode, beat: NodeHeartbeat, now: number): NodeOrders<Container> {
  const strays = beat.live.filter((id) => !node.containers.has(id));
  const endedApplications = beat.applications.filter(
    (id) => (state.applications.get(id)?.phase.state ?? 'ended') === 'ended',
  );
  // An application with no container here may still need the shuffle files that it left.
  const drained = node.containers.size === 0 && endedApplications.length === beat.applications.length;
  const { drainUntil } = node.record;
  const orders: NodeOrders<Container> = {
    start: [],
    stop: strays.map((id) => ({ id, exitStatus: ExitStatus.KILLED_BY_RM, diagnostics: 'The RM does not know it.' })),
    endedApplications,
    shutDown: drainUntil !== undefined && (drained || now >= drainUntil),
  };
  const stopping = new Set(beat.stopping);
  for (const container of node.containers.values()) {
    const { status, record } = container;
    if (status.state === 'stopping' && !stopping.has(record.id)) orders.stop.push(status.exit);
    if (status.state === 'granted' && record.askId === MASTER_ASK) orders.start.push(container);
  }
  return orders;
}

export function removeNode(state: State, node: ClusterNode, as: DepartedNode['state'], how: string, now: number): void {
  const { record, room } = node;
  const isDrained = record.drainUntil !== undefined;
  const why = isDrained && as === 'SHUTDOWN' ? 'was decommissioned' : how;
  state.nodes.delete(room.id);
  state.ledger.removeNode(room);
  state.departed.set(room.id, { record, state: isDrained ? 'DECOMMISSIONED' : as, why: `It ${why}.`, at: now });
  for (const oldest of state.departed.keys()) if (state.departed.size > MAX_DEPARTED) state.departed.delete(oldest);
  state.effects.changes.push({ type: 'forget-node', id: room.id });
  state.effects.wake.node.add(room.id);
  const diagnostics = `Its node ${room.id} ${why}.`;
  for (const [id, container] of node.containers)
    exited(state, container, { id, exitStatus: ExitStatus.ABORTED, diagnostics }, now);
}

/** Starts a graceful decommission, or with undefined calls it off. */
export function drainNode(state: State, node: ClusterNode, until: number | undefined): void {
  node.record.drainUntil = until;
  setSilent(state, node, node.silent);
  state.effects.changes.push({ type: 'node', record: node.record });
  state.effects.wake.node.add(node.room.id);
}

export function resizeNode(state: State, node: ClusterNode, capacity: Resources): void {
  node.record.capacity = capacity;
  state.ledger.resizeNode(node.room, capacity);
  state.effects.changes.push({ type: 'node', record: node.record });
}
