import { z } from 'zod';
import { type Api, anyCase, commaList, listOf } from '../../protocol/http/api.ts';
import { HttpError } from '../../protocol/http/errors.ts';
import { ATTEMPT_ID, attemptId } from '../../protocol/ids.ts';
import type { ApplicationNews } from '../../protocol/messages/internal.ts';
import {
  AttemptDetails,
  AttemptReport,
  ContainerReport,
  FullApplicationReport,
  Timeout,
} from '../../protocol/messages/reports.ts';
import { ApplicationId, ApplicationState, ContainerId, FinalStatus } from '../../protocol/messages/yarn.ts';
import { CLUSTER_API, SPINDLE_API } from '../../protocol/yarn.ts';
import type { Application } from '../core/model.ts';
import {
  applicationReport,
  attemptDetails,
  attemptReport,
  containerReport,
  finalStatusOf,
  stateOf,
  timeoutOf,
} from '../reports/applications.ts';
import type { Service } from '../service.ts';

export const OneApplication = z.object({ id: ApplicationId });
const OneAttempt = OneApplication.extend({
  attempt: z.string().regex(ATTEMPT_ID, 'expected an id like appattempt_1700000000000_0001_000001'),
});

const Time = z.coerce.number().int().min(0).optional();
const Filter = z.object({
  state: commaList(anyCase(ApplicationState)),
  states: commaList(anyCase(ApplicationState)),
  finalStatus: commaList(anyCase(FinalStatus)),
  applicationTypes: commaList(z.string().toLowerCase()),
  applicationTags: commaList(z.string().toLowerCase()),
  user: z.string().optional(),
  name: z.string().optional(),
  queue: z.string().optional().describe('Only applications that have not ended.'),
  limit: z.coerce.number().int().min(1).optional().describe('The latest this many.'),
  startedTimeBegin: Time,
  startedTimeEnd: Time,
  finishedTimeBegin: Time,
  finishedTimeEnd: Time,
  deSelects: commaList(
    anyCase(
      z.enum(['RESOURCEREQUESTS', 'TIMEOUTS', 'APPNODELABELEXPRESSION', 'AMNODELABELEXPRESSION', 'RESOURCEINFO']),
    ),
  ),
});

function matcher({ state }: Service, filter: z.output<typeof Filter>): (application: Application) => boolean {
  const range = (what: 'started' | 'finished') => {
    const [begin = 0, end = Infinity] = [filter[`${what}TimeBegin`], filter[`${what}TimeEnd`]];
    if (begin > end) throw new HttpError(400, `${what}TimeEnd must not be before ${what}TimeBegin.`);
    return (time: number) => time >= begin && time <= end;
  };
  const [started, finished] = [range('started'), range('finished')];
  const states = (filter.states || filter.state) && [...(filter.states ?? []), ...(filter.state ?? [])];
  const queues = filter.queue ? state.ledger.queues.named(filter.queue) : undefined;
  const { finalStatus, user, name, applicationTypes: types, applicationTags: tags } = filter;
  return (application) => {
    const { record, phase } = application;
    return (
      (!states || states.includes(stateOf(application))) &&
      (!finalStatus || finalStatus.includes(finalStatusOf(application))) &&
      (!user || user === record.user) &&
      (!name || name === record.name) &&
      (!types || types.includes(record.type.toLowerCase())) &&
      (!tags || record.tags.some((tag) => tags.includes(tag.toLowerCase()))) &&
      (!queues || (phase.state !== 'ended' && queues.some((queue) => phase.tenant.queue.lineage.includes(queue)))) &&
      started(record.submittedAt) &&
      finished(record.endedAt ?? 0)
    );
  };
}

/** The routes that read applications, their attempts and their containers. */
export function applicationRoutes(api: Api, service: Service): void {
  const all = () => [...service.state.applications.values()];
  const APP = `${CLUSTER_API}/apps/:id`;
  const read = <Reply extends z.ZodType>(
    path: string,
    summary: string,
    reply: Reply,
    of: (application: Application) => NoInfer<z.output<Reply>>,
  ) =>
    api.route(`GET ${APP}${path}`, { summary, params: OneApplication, reply }, ({ params }) =>
      of(service.application(params.id)),
    );

  api.route(
    `GET ${CLUSTER_API}/apps`,
    {
      summary: 'List applications.',
      query: Filter,
      reply: z.object({ apps: z.object({ app: z.array(FullApplicationReport).optional() }) }),
    },
    ({ query }) => {
      const found = all().filter(matcher(service, query));
      const reports = found.slice(-(query.limit ?? Infinity)).map((each) => applicationReport(service, each));
      if (query.deSelects?.includes('TIMEOUTS')) for (const report of reports) report.timeouts = undefined;
      return { apps: listOf('app', reports) };
    },
  );

  api.route(
    `GET ${CLUSTER_API}/appstatistics`,
    {
      summary: 'Count applications by state.',
      query: Filter.pick({ states: true, applicationTypes: true }),
      reply: z.object({
        appStatInfo: z.object({
          statItem: z.array(z.object({ state: ApplicationState, type: z.string(), count: z.number() })),
        }),
      }),
    },
    ({ query: { states = ApplicationState.options, applicationTypes } }) => {
      const [type = '*', another] = new Set(applicationTypes);
      if (another) throw new HttpError(400, 'applicationTypes takes one type at most.');
      const found = all()
        .filter(({ record }) => type === '*' || record.type.toLowerCase() === type)
        .map(stateOf);
      const item = (state: ApplicationState) => ({ state, type, count: found.filter((each) => each === state).length });
      return { appStatInfo: { statItem: [...new Set(states)].map(item) } };
    },
  );

  read('', 'One application.', z.object({ app: FullApplicationReport }), (each) => ({
    app: applicationReport(service, each),
  }));
  read('/state', 'Its state.', z.object({ state: ApplicationState }), (each) => ({ state: stateOf(each) }));
  read('/queue', 'Its queue.', z.object({ queue: z.string() }), ({ record }) => ({ queue: record.queue }));
  read('/priority', 'Its priority.', z.object({ priority: z.number() }), ({ record }) => ({
    priority: record.priority,
  }));
  read('/timeouts', 'Its timeouts.', z.object({ timeouts: z.object({ timeout: z.array(Timeout) }) }), ({ record }) => ({
    timeouts: { timeout: [timeoutOf(record)] },
  }));
  api.route(
    `GET ${APP}/timeouts/:type`,
    {
      summary: 'Its lifetime.',
      params: OneApplication.extend({ type: anyCase(z.literal('LIFETIME')) }),
      reply: z.object({ timeout: Timeout }),
    },
    ({ params }) => ({ timeout: timeoutOf(service.application(params.id).record) }),
  );
  read(
    '/appattempts',
    'Its attempts.',
    z.object({ appAttempts: z.object({ appAttempt: z.array(AttemptReport) }) }),
    (each) => ({
      appAttempts: { appAttempt: each.record.attempts.map((attempt) => attemptReport(each, attempt)) },
    }),
  );

  const attemptNamed = (params: z.output<typeof OneAttempt>) => {
    const application = service.application(params.id);
    const attempt = application.record.attempts.find(({ number }) => attemptId(params.id, number) === params.attempt);
    if (!attempt) throw new HttpError(404, `${params.id} has no attempt ${params.attempt}.`);
    const containers = () => service.store.containersOf(params.id).filter((each) => each.attempt === attempt.number);
    return { application, attempt, containers };
  };
  const ATTEMPT = `${APP}/appattempts/:attempt`;
  api.route(`GET ${ATTEMPT}`, { summary: 'One attempt.', params: OneAttempt, reply: AttemptDetails }, ({ params }) => {
    const { application, attempt } = attemptNamed(params);
    return attemptDetails(application, attempt);
  });
  api.route(
    `GET ${ATTEMPT}/containers`,
    {
      summary: "An attempt's containers.",
      params: OneAttempt,
      reply: z.object({ container: z.array(ContainerReport).optional() }),
    },
    ({ params }) => listOf('container', attemptNamed(params).containers().map(containerReport)),
  );
  api.route(
    `GET ${ATTEMPT}/containers/:container`,
    { summary: 'One container.', params: OneAttempt.extend({ container: ContainerId }), reply: ContainerReport },
    ({ params }) => {
      const found = attemptNamed(params)
        .containers()
        .find(({ id }) => id === params.container);
      if (!found) throw new HttpError(404, `${params.attempt} has no container ${params.container}.`);
      return containerReport(found);
    },
  );

  api.route(
    `GET ${SPINDLE_API}/apps/:id/news`,
    {
      summary: 'The application, as soon as its version is not `after`, or in five seconds.',
      params: OneApplication,
      query: z.object({ after: z.coerce.number().default(0) }),
      reply: z.object({ version: z.number(), app: FullApplicationReport }),
    },
    async ({ params, query }) => {
      const application = service.application(params.id);
      if (application.version === query.after) await service.waiting.watchers.wait(application.id);
      service.flush();
      return { version: application.version, app: applicationReport(service, application) } satisfies ApplicationNews;
    },
  );
}
