/** One application, as the ResourceManager sees it. */
import { formatDuration } from '../../../protocol/units.ts';
import { useData } from '../data.ts';
import { dateTime } from '../format.ts';
import { Await, Facts, Listing, Notice, Section, Status } from '../parts/basics.tsx';
import { moment, Named, numbering, STATUS, Table, words } from '../parts/table.tsx';
import { type App, appPath, hasEnded, SPINDLE, statusOf, YARN } from './api.ts';
import { Holdings, Tracking } from './applications.tsx';
import { KillButton } from './kill.tsx';

interface Attempt {
  id: number;
  startTime: number;
  finishedTime: number;
  containerId: string;
  nodeId: string;
  appAttemptState: string;
}

interface Container {
  id: string;
  nodeHttpAddress: string;
  master: boolean;
  state: string;
}

function Details({ app }: { app: App }) {
  const isLive = !hasEnded(app);
  const attempts = useData<{ appAttempts: { appAttempt?: Attempt[] } }>(`${YARN}/apps/${app.id}/appattempts`, isLive);
  const containers = useData<Container[]>(`${SPINDLE}/apps/${app.id}/containers`, isLive);
  const logsOf = (container: string) =>
    container && <a href={`${appPath(app.id)}/logs?container=${container}`}>Logs</a>;
  return (
    <>
      <Section title="Attempts">
        <Await loaded={attempts}>
          {({ appAttempts: { appAttempt = [] } }) => (
            <Table
              of="attempts"
              scope="attempts."
              rows={appAttempt.map((each) => ({ ...each, status: each.appAttemptState }))}
              order="-id"
              columns={[
                numbering('Attempt', 'id'),
                {
                  label: "Its master's node",
                  kind: 'wide',
                  cell: ({ nodeId }) => <Named name={nodeId || 'None yet'} />,
                },
                STATUS,
                moment('Started', 'startTime'),
                moment('Ended', 'finishedTime'),
                { label: 'Logs', cell: ({ containerId }) => logsOf(containerId) },
              ]}
            />
          )}
        </Await>
      </Section>
      <Section title="Containers">
        <Await loaded={containers}>
          {(rows) => (
            <Table
              of="containers"
              rows={rows.map((each) => ({ ...each, status: each.state === 'COMPLETE' ? 'ENDED' : each.state }))}
              order="id"
              empty="It has been given no container."
              columns={[
                {
                  label: 'Container',
                  sort: 'id',
                  kind: 'wide',
                  cell: ({ id, master }) => <Named name={id} detail={master ? 'ApplicationMaster' : ''} />,
                },
                STATUS,
                words('Node', 'nodeHttpAddress'),
                { label: 'Logs', cell: ({ id }) => logsOf(id) },
              ]}
            />
          )}
        </Await>
      </Section>
    </>
  );
}

export function ApplicationPage({ id }: { id: string }) {
  return (
    <Await loaded={useData<{ app: App }>(`${YARN}/apps/${id}`, (reply) => reply !== undefined && !hasEnded(reply.app))}>
      {({ app }) => (
        <>
          <Section
            title={app.name}
            aside={
              <>
                <Status of={statusOf(app)} />
                {!hasEnded(app) && <KillButton app={app} />}
              </>
            }
          >
            {app.diagnostics &&
              (hasEnded(app) ? (
                <Listing>{app.diagnostics}</Listing>
              ) : (
                <Notice>
                  <b>Why it waits</b>
                  <p class="wraps">{app.diagnostics}</p>
                </Notice>
              ))}
            <Facts
              of={{
                Id: app.id,
                Jobs: app.trackingUrl && <Tracking {...app} />,
                User: app.user,
                Queue: app.queue,
                Priority: app.priority > 0 && app.priority,
                Tags: app.applicationTags,
                Submitted: dateTime(app.startedTime),
                Duration: formatDuration(app.elapsedTime),
                Holds: app.allocatedMB > 0 && <Holdings {...app} />,
              }}
            />
          </Section>
          <Details app={app} />
        </>
      )}
    </Await>
  );
}
