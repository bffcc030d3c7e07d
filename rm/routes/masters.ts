import type { FastifyInstance, FastifyRequest } from 'fastify';
import { bearerOf } from '../../protocol/auth.ts';
import { parseRequest } from '../../protocol/http/server.ts';
import { hostPort, parseHostPort } from '../../protocol/listen.ts';
import {
  type AllocateReply,
  AllocateRequest,
  type Grant,
  MasterFinish,
  MasterRegistration,
} from '../../protocol/messages/internal.ts';
import { SPINDLE_API } from '../../protocol/yarn.ts';
import { allocate, finishMaster, newsFor, registerMaster } from '../core/masters.ts';
import type { ContainerRecord } from '../core/records.ts';
import type { Service } from '../service.ts';

/** The routes that ApplicationMasters call, each with the token of its own attempt. */
export function masterRoutes(server: FastifyInstance, service: Service, pollMs: number): void {
  const { state } = service;
  const masterOf = ({ headers }: FastifyRequest) => {
    try {
      return service.masterOf(bearerOf(headers.authorization));
    } catch (error) {
      service.flush(); // an AM gives up when it is refused
      throw error;
    }
  };
  const guarded = {
    config: { access: 'open' },
    onRequest: async (request: FastifyRequest) => void masterOf(request),
  } as const;

  function grantOf(container: ContainerRecord): Grant {
    const { id, askId, nodeId, resources } = container;
    const port = state.nodes.get(nodeId)?.record.shufflePort;
    const shuffleAddress = port === undefined ? undefined : hostPort({ host: parseHostPort(nodeId).host, port });
    return {
      id,
      askId,
      nodeId,
      nodeHttpAddress: nodeId,
      shuffleAddress,
      resources,
      token: service.containerToken(container),
    };
  }

  server.post(`${SPINDLE_API}/master/register`, guarded, async (request) => {
    const registration = parseRequest(MasterRegistration, request.body);
    await service.apply((_, now) => registerMaster(state, masterOf(request), registration, now));
    return {};
  });

  server.post(`${SPINDLE_API}/master/allocate`, guarded, async (request): Promise<AllocateReply> => {
    const master = masterOf(request);
    const { application, attempt } = master;
    const body = parseRequest(AllocateRequest, request.body);
    service.waiting.master.wake(application.id); // the request that this one overtakes
    await service.apply((_, now) => allocate(state, master, body, now));
    const { granted, exited, waiting, notice } = newsFor(state, master, body.acknowledged);
    const isNews = granted.length + exited.length > 0 || waiting !== body.heard.waiting || notice !== body.heard.notice;
    if (!isNews && body.turn === attempt.turn) await service.waiting.master.wait(application.id, pollMs);
    service.flush();
    const news = newsFor(state, master, body.acknowledged);
    return { ...news, granted: news.granted.map(grantOf) };
  });

  server.post(`${SPINDLE_API}/master/finish`, guarded, async (request) => {
    const finish = parseRequest(MasterFinish, request.body);
    await service.apply(() => finishMaster(state, masterOf(request), finish));
    return {};
  });
}
