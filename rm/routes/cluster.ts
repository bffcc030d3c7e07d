import { z } from 'zod';
import { type Api, anyCase, commaList, listOf } from '../../protocol/http/api.ts';
import { HttpError } from '../../protocol/http/errors.ts';
import { prometheusRoute } from '../../protocol/http/prometheus.ts';
import { ClusterInfo, ClusterMetrics, NodeReport, NodeState } from '../../protocol/messages/reports.ts';
import { ResourcesSchema } from '../../protocol/messages/yarn.ts';
import { CLUSTER_API, SPINDLE_API } from '../../protocol/yarn.ts';
import { drainNode, resizeNode } from '../core/nodes.ts';
import { allNodes, clusterInfo, clusterMetrics, nodeReport } from '../reports/cluster.ts';
import { measuresOf } from '../reports/measures.ts';
import type { Service } from '../service.ts';

/** It needs no token anywhere, since clients and load balancers read it to find the active RM. */
export function infoRoutes(api: Api, info: ClusterInfo): void {
  for (const path of [CLUSTER_API, `${CLUSTER_API}/info`]) {
    const route = {
      summary: 'The version, and whether this RM is active.',
      reply: z.object({ clusterInfo: ClusterInfo }),
    };
    api.route(`GET ${path}`, { ...route, access: 'open' }, () => ({ clusterInfo: info }));
  }
}

/** The routes about the cluster as a whole, and about its nodes. */
export function clusterRoutes(api: Api, service: Service, drainMs: number): void {
  const { state } = service;
  infoRoutes(api, clusterInfo(service.store.clusterTimestamp, service.startedAt, 'ACTIVE'));
  prometheusRoute(api.server, measuresOf(state));
  api.route(
    `GET ${CLUSTER_API}/metrics`,
    { summary: 'Totals.', reply: z.object({ clusterMetrics: ClusterMetrics }) },
    () => ({
      clusterMetrics: clusterMetrics(state),
    }),
  );

  api.route(
    `GET ${CLUSTER_API}/nodes`,
    {
      summary: 'List nodes.',
      query: z.object({ states: commaList(anyCase(NodeState)) }),
      reply: z.object({ nodes: z.object({ node: z.array(NodeReport).optional() }) }),
    },
    ({ query: { states } }) => {
      const reports = allNodes(state).map(nodeReport);
      return { nodes: listOf('node', states ? reports.filter((each) => states.includes(each.state)) : reports) };
    },
  );

  const params = z.object({ id: z.string().regex(/^.+:\d+$/, 'expected a node id like host:8042') });
  const reply = z.object({ node: NodeReport });
  const known = (id: string) => {
    const node = state.nodes.get(id) ?? state.departed.get(id);
    if (!node) throw new HttpError(404, `The ResourceManager knows no node ${id}. See \`spindle node list\`.`);
    return node;
  };
  const present = (id: string) => {
    const node = known(id);
    if ('room' in node) return node;
    throw new HttpError(400, `Node ${id} is ${node.state}. It joins again when its NodeManager is started.`);
  };
  api.route(`GET ${CLUSTER_API}/nodes/:id`, { summary: 'One node.', params, reply }, ({ params }) => ({
    node: nodeReport(known(params.id)),
  }));

  api.route(
    `POST ${CLUSTER_API}/nodes/:id/resource`,
    {
      summary: 'Change what a node hands out, until its NodeManager restarts. Running containers stay.',
      access: 'admin',
      params,
      body: z.object({ resource: ResourcesSchema }),
      reply: z.object({ memory: z.number(), vCores: z.number() }),
    },
    async ({ params, body }) => {
      await service.apply(() => resizeNode(state, present(params.id), body.resource));
      return body.resource;
    },
  );

  const DECOMMISSION = `${SPINDLE_API}/nodes/:id/decommission`;
  api.route(
    `PUT ${DECOMMISSION}`,
    {
      summary: 'Give the node no more containers, and stop it once its applications have ended or the time is up.',
      access: 'admin',
      params,
      body: z.object({ timeoutMs: z.number().min(0).optional() }),
      reply,
    },
    async ({ params, body }) => {
      await service.apply((_, now) => drainNode(state, present(params.id), now + (body.timeoutMs ?? drainMs)));
      return { node: nodeReport(known(params.id)) };
    },
  );
  api.route(
    `DELETE ${DECOMMISSION}`,
    { summary: 'Call that off.', access: 'admin', params, reply },
    async ({ params }) => {
      await service.apply(() => drainNode(state, present(params.id), undefined));
      return { node: nodeReport(known(params.id)) };
    },
  );
}
