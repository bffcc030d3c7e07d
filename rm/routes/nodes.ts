import type { FastifyInstance } from 'fastify';
import { HttpError } from '../../protocol/http/errors.ts';
import { parseRequest } from '../../protocol/http/server.ts';
import {
  NodeHeartbeat,
  type NodeIdentity,
  type NodeOrders,
  type NodeRegistered,
  NodeRegistration,
  type StartContainer,
} from '../../protocol/messages/internal.ts';
import { SPINDLE_API } from '../../protocol/yarn.ts';
import type { Container } from '../core/model.ts';
import { currentNode, heartbeat, ordersFor, registerNode, removeNode } from '../core/nodes.ts';
import { probeNode } from '../node-probe.ts';
import type { Service } from '../service.ts';

/** The routes that NodeManagers call, with the cluster's token. */
export function nodeRoutes(server: FastifyInstance, service: Service, pollMs: number): void {
  const { state } = service;
  const guarded = { config: { access: 'admin' } } as const;
  const nodeOf = (identity: NodeIdentity) => {
    // A node kills its containers when it is refused.
    if (!state.nodes.has(identity.nodeId)) service.flush();
    return currentNode(state, identity);
  };

  function launchOf({ record, application }: Container): StartContainer[] {
    const { spec } = application.record;
    if (!spec) return [];
    const token = { key: 'SPINDLE_MASTER_TOKEN', value: service.masterToken(record) };
    const environment = { entry: [...spec.environment.entry, token] };
    return [{ token: service.containerToken(record), spec: { ...spec, environment } }];
  }

  server.post(`${SPINDLE_API}/nodes/register`, guarded, async (request): Promise<NodeRegistered> => {
    const registration = parseRequest(NodeRegistration, request.body);
    if ((request.protocol === 'https') !== (registration.shufflePort !== undefined))
      throw new HttpError(400, 'TLS must be on for the RM and its nodes alike. See spindle.tls.certificate.');
    await service.apply((_, now) => registerNode(state, registration, now));
    return { containerKey: service.containerKey(registration), keepsLogs: service.keepsLogs };
  });

  server.post(`${SPINDLE_API}/nodes/unregister`, guarded, async (request) => {
    const last = parseRequest(NodeHeartbeat, request.body);
    const node = nodeOf(last);
    await service.apply((_, now) => {
      heartbeat(state, node, last, now);
      removeNode(state, node, 'SHUTDOWN', 'was shut down', now);
    });
    return {};
  });

  server.post(`${SPINDLE_API}/nodes/heartbeat`, guarded, async (request, reply): Promise<NodeOrders> => {
    const beat = parseRequest(NodeHeartbeat, request.body);
    const node = nodeOf(beat);
    reply.raw.once('close', () => reply.raw.writableEnded || void probeNode(service, node));
    service.waiting.node.wake(beat.nodeId); // the request that this one overtakes
    await service.apply((_, now) => heartbeat(state, node, beat, now));
    const { start, stop, endedApplications, shutDown } = ordersFor(state, node, beat, Date.now());
    const isNews = shutDown || beat.exited.length + start.length + stop.length + endedApplications.length > 0;
    if (!isNews && beat.turn === node.turn) await service.waiting.node.wait(beat.nodeId, pollMs);
    service.flush();
    const orders = ordersFor(state, nodeOf(beat), beat, Date.now());
    return { ...orders, start: orders.start.flatMap(launchOf) };
  });
}
