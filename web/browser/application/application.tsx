/** The pages of one application, running or finished. */
import type { FunctionComponent } from 'preact';
import { formatDuration } from '../../../protocol/units.ts';
import type { Overview } from '../../views.ts';
import { useData } from '../data.ts';
import { dateTime } from '../format.ts';
import { currentQuery, pathBelow } from '../navigation.ts';
import { Await, HasStopped, Notice, Outside, Status } from '../parts/basics.tsx';
import { Frame } from '../parts/frame.tsx';
import { Current } from './context.ts';
import { ErrorsPage } from './errors.tsx';
import { JobPage, JobsPage } from './jobs.tsx';
import { QueriesPage, QueryPage } from './queries.tsx';
import { AccumulatorsPage, EnvironmentPage, ExecutorsPage, RddPage, StoragePage } from './resources.tsx';
import { StagePage, StagesPage } from './stages.tsx';
import { TaskPage } from './tasks.tsx';
import { TimelineSection } from './timeline.tsx';

const PAGES: Record<string, FunctionComponent<{ id: string }>> = {
  jobs: JobsPage,
  'jobs/job': JobPage,
  stages: StagesPage,
  'stages/stage': StagePage,
  'stages/task': TaskPage,
  timeline: () => <TimelineSection of={{}} />,
  SQL: QueriesPage,
  'SQL/execution': QueryPage,
  errors: ErrorsPage,
  storage: StoragePage,
  'storage/rdd': RddPage,
  executors: ExecutorsPage,
  accumulators: AccumulatorsPage,
  environment: EnvironmentPage,
};

const TABS: [path: string, label: string, count?: keyof Overview['counts']][] = [
  ['jobs', 'Jobs', 'jobs'],
  ['stages', 'Stages', 'stages'],
  ['timeline', 'Timeline'],
  ['SQL', 'SQL', 'queries'],
  ['errors', 'Errors', 'failures'],
  ['storage', 'Storage'],
  ['executors', 'Executors', 'executors'],
  ['accumulators', 'Accumulators'],
  ['environment', 'Environment'],
];

function Heading({ overview, isHistory }: { overview: Overview; isHistory: boolean }) {
  const { name, status, id, attemptId, attempts, user, startedAt, duration = 0, engine, path } = overview;
  return (
    <div class="heading">
      <div>
        <h1 title={name}>{name}</h1>
        <Status of={status} />
        <span class="actions">
          {isHistory && (
            <a class="button" href={`./?compare=${encodeURIComponent(path)}`}>
              Compare with…
            </a>
          )}
          <a class="button" href={`api/v1/applications/${path}/logs`} download>
            Download log
          </a>
        </span>
      </div>
      <p>
        <code>{id}</code>
        {attemptId && (
          <span class="links">
            Attempt
            {attempts.toReversed().map((each) =>
              each.attemptId === attemptId ? (
                <b key={each.path}>{attemptId}</b>
              ) : (
                <a key={each.path} href={`history/${each.path}/`}>
                  {each.attemptId}
                </a>
              ),
            )}
          </span>
        )}
        <span>{user}</span>
        <span>Started {dateTime(startedAt)}</span>
        <span>{formatDuration(duration)}</span>
        <span>{engine}</span>
      </p>
    </div>
  );
}

export function ApplicationPages({ root }: { root: string }) {
  const loaded = useData<Overview>(`${root}data/overview`, (overview) => overview?.inProgress ?? true);
  const { data: overview, unreachable } = loaded;
  const path = pathBelow(root) || 'jobs';
  const Page = Object.hasOwn(PAGES, path) ? PAGES[path] : () => <Notice tone="bad">There is no page "{path}".</Notice>;
  const query = currentQuery();
  const isHistory = root !== '';
  const tabs = TABS.filter(([, , count]) => count !== 'queries' || overview?.counts.queries).map(
    ([tab, label, count]) => ({
      label,
      href: `${root}${tab}/`,
      isCurrent: path.split('/')[0] === tab,
      count: count && overview?.counts[count],
      tone: count === 'failures' ? 'bad' : undefined,
    }),
  );
  return (
    <Frame
      title={[tabs.find(({ isCurrent }) => isCurrent)?.label, overview?.name].filter(Boolean).join(' · ')}
      home={{ label: isHistory ? 'History' : 'Running application', href: './' }}
      heading={overview && <Heading overview={overview} isHistory={isHistory} />}
      tabs={overview && tabs}
    >
      <Await loaded={loaded}>
        {(overview) => (
          <Current.Provider value={{ root, overview, isLive: overview.inProgress && !unreachable }}>
            {unreachable && (
              <Notice>
                {isHistory
                  ? 'The history server does not answer.'
                  : 'The driver no longer answers, so the application has probably ended.'}{' '}
                This is the last that was seen.{' '}
                {overview.historyUrl && (
                  <Outside href={`${overview.historyUrl}${path}/${location.search}`}>
                    Open this page in the history server
                  </Outside>
                )}
              </Notice>
            )}
            {overview.problems.length > 0 && (
              <Notice>
                <b>The event log is damaged. These pages show what could be read.</b>
                {overview.problems.map((problem) => (
                  <p key={problem}>{problem}</p>
                ))}
              </Notice>
            )}
            {overview.status === 'INCOMPLETE' && overview.problems.length === 0 && (
              <Notice>The event log has no end. Its driver was killed, or has logged nothing for a while.</Notice>
            )}
            <HasStopped.Provider value={overview.status !== 'RUNNING'}>
              <Page key={`${path} ${query.get('id')} ${query.get('attempt')}`} id={query.get('id') ?? ''} />
            </HasStopped.Provider>
          </Current.Provider>
        )}
      </Await>
    </Frame>
  );
}
