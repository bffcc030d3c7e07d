import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { type Api, anyCase } from '../../protocol/http/api.ts';
import { HttpError } from '../../protocol/http/errors.ts';
import { callerOf } from '../../protocol/http/guard.ts';
import { applicationId } from '../../protocol/ids.ts';
import { Timeout } from '../../protocol/messages/reports.ts';
import { ApplicationState, NewApplication, StateChange, Submission } from '../../protocol/messages/yarn.ts';
import { CLUSTER_API, hasEnded } from '../../protocol/yarn.ts';
import { end } from '../core/lifecycle.ts';
import { authorise, largestNode, move, prioritise, setExpiry, submit } from '../core/requests.ts';
import { stateOf, timeoutOf } from '../reports/applications.ts';
import type { Service } from '../service.ts';
import { OneApplication } from './applications.ts';

const QueueName = z.object({ queue: z.string().max(1000) });
const Priority = z.object({ priority: z.coerce.number<number>().int() });
const Expiry = z
  .string()
  .regex(
    /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)$/,
    'expected a time like 2030-01-31T18:00:00.000+0000',
  )
  .refine((text) => !Number.isNaN(Date.parse(text)), 'expected a time that exists');

/** The routes that submit and change applications. */
export function changeRoutes(api: Api, service: Service): void {
  const { state, store } = service;
  const APP = `${CLUSTER_API}/apps/:id`;
  const params = OneApplication;
  const owned = (id: string, request: FastifyRequest) => {
    const application = service.application(id);
    authorise(state, application, callerOf(request), 'modify');
    return application;
  };

  api.route(
    `POST ${CLUSTER_API}/apps/new-application`,
    { summary: 'Get an id to submit under.', reply: NewApplication },
    () => {
      let id: string;
      do id = applicationId(store.clusterTimestamp, store.nextApplicationNumber());
      while (state.applications.has(id));
      return { 'application-id': id, 'maximum-resource-capability': largestNode(state) };
    },
  );

  api.route(
    `POST ${CLUSTER_API}/apps`,
    { summary: 'Submit an application. Repeating an id changes nothing.', body: Submission, status: 202 },
    async ({ body, request, reply }) => {
      await service.apply((_, now) => submit(state, body, callerOf(request), now));
      return reply
        .header('location', `${request.protocol}://${request.host}${CLUSTER_API}/apps/${body['application-id']}`)
        .send();
    },
  );

  api.server.addHook('onSend', async (request, reply, payload) => {
    // Hadoop refuses a kill in plain text.
    if (reply.statusCode !== 403 || request.method !== 'PUT' || request.routeOptions.url !== `${APP}/state`)
      return payload;
    reply.type('text/plain; charset=utf-8');
    return JSON.parse(payload as string).RemoteException.message;
  });
  api.route(
    `PUT ${APP}/state`,
    {
      summary: 'Kill it. The status is 202 until nothing of it runs.',
      params,
      body: StateChange,
      reply: z.object({ state: ApplicationState }),
    },
    async ({ params, body, request, reply }) => {
      const application = owned(params.id, request);
      if (body.state === 'KILLED') {
        const diagnostics = body.diagnostics || `Killed by ${callerOf(request).user}.`;
        await service.apply((_, now) => end(state, application, { finalStatus: 'KILLED', diagnostics }, now));
        if (!hasEnded(stateOf(application))) reply.code(202).header('location', request.url);
      } else if (body.state !== stateOf(application)) {
        throw new HttpError(400, `An application can be moved only to KILLED, not to ${body.state}.`);
      }
      return { state: stateOf(application) };
    },
  );

  api.route(
    `PUT ${APP}/queue`,
    { summary: 'Move it to another queue.', params, body: QueueName, reply: QueueName },
    async ({ params, body, request }) => {
      const application = owned(params.id, request);
      await service.apply(() => move(state, application, body.queue, callerOf(request)));
      return { queue: application.record.queue };
    },
  );

  api.route(
    `PUT ${APP}/priority`,
    { summary: 'Change its priority.', params, body: Priority, reply: Priority },
    async ({ params, body, request }) => {
      const application = owned(params.id, request);
      await service.apply(() => prioritise(state, application, body.priority));
      return { priority: application.record.priority };
    },
  );

  api.route(
    `PUT ${APP}/timeout`,
    {
      summary: "Set when it is killed, up to its queue's longest lifetime.",
      params,
      body: z.object({ timeout: z.object({ type: anyCase(z.literal('LIFETIME')), expiryTime: Expiry }) }),
      reply: z.object({ timeout: Timeout }),
    },
    async ({ params, body, request }) => {
      const application = owned(params.id, request);
      await service.apply((_, now) => setExpiry(state, application, Date.parse(body.timeout.expiryTime), now));
      return { timeout: timeoutOf(application.record) };
    },
  );
}
