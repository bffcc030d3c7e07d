import { userInfo } from 'node:os';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { HttpError } from '../../protocol/http/errors.ts';
import { parseRequest } from '../../protocol/http/server.ts';
import { applicationId } from '../../protocol/ids.ts';
import type { ApplicationNews, ContainerLocation } from '../../protocol/messages/internal.ts';
import {
  ApplicationId,
  ApplicationState,
  type NewApplication,
  StateChange,
  Submission,
} from '../../protocol/messages/yarn.ts';
import { BUILD } from '../../protocol/runtime.ts';
import { CLUSTER_API, hasEnded, SPINDLE_API } from '../../protocol/yarn.ts';
import { applicationReport, clusterMetrics, nodeReports, stateOf } from '../reports.ts';
import type { Service } from '../service.ts';

const Filter = z.object({
  states: z
    .string()
    .transform((text) => text.toUpperCase().split(','))
    .pipe(z.array(ApplicationState))
    .optional(),
});

/** The routes that users and their tools call. */
export function clusterRoutes(server: FastifyInstance, service: Service): void {
  const { cluster, store } = service;
  const guarded = { onRequest: service.requireToken };
  const named = ({ params }: FastifyRequest) =>
    service.application(parseRequest(z.object({ id: ApplicationId }), params).id);

  const info = async () => ({
    clusterInfo: {
      id: store.clusterTimestamp,
      startedOn: service.startedAt,
      state: 'STARTED',
      haState: 'ACTIVE',
      resourceManagerVersion: BUILD.version,
      spindleVersion: BUILD.version,
    },
  });
  server.get(CLUSTER_API, info);
  server.get(`${CLUSTER_API}/info`, info);
  server.get(`${CLUSTER_API}/metrics`, async () => ({ clusterMetrics: clusterMetrics(service) }));
  server.get(`${CLUSTER_API}/nodes`, async () => ({ nodes: { node: nodeReports(service) } }));

  server.get(`${CLUSTER_API}/apps`, async (request) => {
    const { states } = parseRequest(Filter, request.query);
    const app = [...cluster.applications.values()]
      .filter(({ phase }) => !states || states.includes(stateOf(phase)))
      .map((application) => applicationReport(service, application));
    return { apps: app.length > 0 ? { app } : {} };
  });

  server.post(
    `${CLUSTER_API}/apps/new-application`,
    guarded,
    async (): Promise<NewApplication> => ({
      'application-id': applicationId(store.clusterTimestamp, store.nextApplicationNumber()),
      'maximum-resource-capability': cluster.scheduler.maximum(),
    }),
  );

  server.post(`${CLUSTER_API}/apps`, guarded, async (request, reply) => {
    const submission = parseRequest(Submission, request.body);
    service.apply((now) => cluster.submit(submission, userInfo().username, now));
    const location = `http://${request.host}${CLUSTER_API}/apps/${submission['application-id']}`;
    return reply.code(202).header('location', location).send();
  });

  server.get(`${CLUSTER_API}/apps/:id`, async (request) => ({ app: applicationReport(service, named(request)) }));
  server.get(`${CLUSTER_API}/apps/:id/state`, async (request) => ({ state: stateOf(named(request).phase) }));

  server.put(`${CLUSTER_API}/apps/:id/state`, guarded, async (request, reply) => {
    const application = named(request);
    const { state, diagnostics = 'Killed on request.' } = parseRequest(StateChange, request.body);
    if (state !== 'KILLED') throw new HttpError(400, `An application can be moved only to KILLED, not to ${state}.`);
    service.apply((now) => cluster.kill(application, diagnostics, now));
    const present = stateOf(application.phase);
    return reply.code(hasEnded(present) ? 200 : 202).send({ state: present });
  });

  server.get(`${SPINDLE_API}/apps/:id/news`, async (request): Promise<ApplicationNews> => {
    const application = named(request);
    const { after } = parseRequest(z.object({ after: z.coerce.number().default(0) }), request.query);
    if (application.version === after) await service.waiting['wake-watchers'].wait(application.id);
    return { version: application.version, app: applicationReport(service, application) };
  });

  server.get(
    `${SPINDLE_API}/apps/:id/containers`,
    async (request): Promise<ContainerLocation[]> =>
      named(request).record.placements.map(({ id, nodeId }) => ({ id, nodeHttpAddress: nodeId })),
  );
}
