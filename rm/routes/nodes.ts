import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { HttpError } from '../../protocol/http/errors.ts';
import { parseRequest } from '../../protocol/http/server.ts';
import {
  NodeHeartbeat,
  type NodeOrders,
  type NodeRegistered,
  NodeRegistration,
  type StartContainer,
} from '../../protocol/messages/internal.ts';
import { ExitStatus, SPINDLE_API } from '../../protocol/yarn.ts';
import type { ClusterNode, Container } from '../core/model.ts';
import type { Service } from '../service.ts';

/** The routes that NodeManagers call. */
export function nodeRoutes(server: FastifyInstance, service: Service): void {
  const { cluster } = service;
  const guarded = { onRequest: service.requireToken };

  server.post(`${SPINDLE_API}/nodes/register`, guarded, async (request): Promise<NodeRegistered> => {
    const registration = parseRequest(NodeRegistration, request.body);
    service.apply((now) => cluster.registerNode(registration, now));
    return { containerKey: service.containerKey(registration.nodeId) };
  });

  server.post(`${SPINDLE_API}/nodes/unregister`, guarded, async (request) => {
    const { nodeId } = parseRequest(z.object({ nodeId: z.string() }), request.body);
    service.apply((now) => cluster.loseNode(nodeId, 'was shut down', now));
    return {};
  });

  server.post(`${SPINDLE_API}/nodes/heartbeat`, guarded, async (request): Promise<NodeOrders> => {
    const heartbeat = parseRequest(NodeHeartbeat, request.body);
    const node = cluster.nodes.get(heartbeat.nodeId);
    if (!node) throw new HttpError(404, `Node ${heartbeat.nodeId} is not registered.`);
    service.apply((now) => cluster.heartbeat(node, heartbeat, now));
    const orders = ordersFor(service, node, heartbeat);
    if (heartbeat.exited.length > 0 || Object.values(orders).some((list) => list.length > 0)) return orders;
    await service.waiting['wake-node'].wait(node.id);
    return ordersFor(service, node, heartbeat);
  });
}

/** The difference between what the node has and what it should have. */
function ordersFor(service: Service, node: ClusterNode, { live, stopping, applications }: NodeHeartbeat): NodeOrders {
  const strays = live.filter((id) => !node.containers.has(id));
  const orders: NodeOrders = {
    start: [],
    stop: strays.map((id) => ({ id, exitStatus: ExitStatus.KILLED_BY_RM, diagnostics: 'The RM does not know it.' })),
    endedApplications: applications.filter((id) => {
      const application = service.cluster.applications.get(id);
      return !application || application.phase.state === 'ended';
    }),
  };
  for (const container of node.containers.values()) {
    const { status } = container;
    if (status.state === 'stopping' && !stopping.includes(container.id)) orders.stop.push(status.exit);
    if (status.state === 'granted') orders.start.push(...masterLaunch(service, container));
  }
  return orders;
}

function masterLaunch(service: Service, container: Container): StartContainer[] {
  const application = service.application(container.applicationId);
  const { phase, record } = application;
  if (phase.state !== 'active' || phase.attempt.master !== container) return [];
  const spec = record.submission['am-container-spec'];
  const token = { key: 'SPINDLE_MASTER_TOKEN', value: service.masterToken(application, phase.attempt) };
  const environment = { entry: [...spec.environment.entry, token] };
  return [{ token: service.containerToken(container), spec: { ...spec, environment } }];
}
