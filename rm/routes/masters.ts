import type { FastifyInstance, FastifyRequest } from 'fastify';
import { parseRequest } from '../../protocol/http/server.ts';
import {
  type AllocateReply,
  AllocateRequest,
  MasterFinish,
  MasterRegistration,
} from '../../protocol/messages/internal.ts';
import { SPINDLE_API } from '../../protocol/yarn.ts';
import type { Service } from '../service.ts';

/** The routes that ApplicationMasters call. */
export function masterRoutes(server: FastifyInstance, service: Service): void {
  const { cluster } = service;
  const guarded = {
    config: { access: 'open' as const },
    onRequest: async (request: FastifyRequest) => void service.masterOf(request),
  };

  server.post(`${SPINDLE_API}/master/register`, guarded, async (request) => {
    const { application, attempt } = service.masterOf(request);
    const registration = parseRequest(MasterRegistration, request.body);
    service.apply(() => cluster.registerMaster(application, attempt, registration));
    return {};
  });

  server.post(`${SPINDLE_API}/master/allocate`, guarded, async (request): Promise<AllocateReply> => {
    const { application, attempt } = service.masterOf(request);
    const body = parseRequest(AllocateRequest, request.body);
    const before = cluster.waiting(application);
    service.apply(() => cluster.allocate(application, attempt, body));
    if (attempt.news.length === 0 && cluster.waiting(application) === before) {
      await service.waiting['wake-master'].wait(application.id);
    }
    const reply: AllocateReply = {
      sequence: attempt.sequence,
      granted: [],
      exited: [],
      waiting: cluster.waiting(application),
    };
    for (const news of attempt.news) {
      if ('exited' in news) {
        reply.exited.push(news.exited);
      } else {
        const { id, askId, nodeId, resources } = news.granted;
        const token = service.containerToken(news.granted);
        reply.granted.push({ id, askId, nodeId, nodeHttpAddress: nodeId, resources, token });
      }
    }
    return reply;
  });

  server.post(`${SPINDLE_API}/master/finish`, guarded, async (request) => {
    const { application, attempt } = service.masterOf(request);
    const finish = parseRequest(MasterFinish, request.body);
    service.apply(() => cluster.finishMaster(application, attempt, finish));
    return {};
  });
}
