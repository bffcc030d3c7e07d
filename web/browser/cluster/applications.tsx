import { useData } from '../data.ts';
import { Await, Nothing, Outside, Section } from '../parts/basics.tsx';
import { figure, moment, Named, STATUS, Table, words } from '../parts/table.tsx';
import { type App, amount, appPath, hasEnded, statusOf, YARN } from './api.ts';

export const Tracking = ({ trackingUrl, trackingUI }: App) =>
  trackingUrl ? (
    <Outside href={trackingUrl}>{trackingUI === 'History' ? 'History' : 'Live pages'}</Outside>
  ) : (
    <Nothing />
  );

export const Holdings = (app: App) =>
  app.allocatedMB > 0 ? amount({ memory: app.allocatedMB, vCores: app.allocatedVCores }) : <Nothing />;

export function Applications() {
  return (
    <Section title="Applications">
      <Await loaded={useData<{ apps: { app?: App[] } }>(`${YARN}/apps`, true)}>
        {({ apps: { app = [] } }) => (
          <Table
            of="applications"
            rows={app.map((each) => ({ ...each, status: statusOf(each) }))}
            order="-startedTime"
            search
            statuses={['ACCEPTED', 'RUNNING', 'SUCCEEDED', 'FAILED', 'KILLED']}
            empty="Nothing has been submitted. Try spindle submit --master yarn app.ts."
            columns={[
              {
                label: 'Application',
                sort: 'name',
                kind: 'wide',
                cell: (each) => (
                  <>
                    <Named href={appPath(each.id)} name={each.name} detail={each.id} />
                    {each.diagnostics && each.status !== 'SUCCEEDED' && (
                      <p class={`reason ${hasEnded(each) ? 'quiet' : 'warn'}`} title={each.diagnostics}>
                        {each.diagnostics}
                      </p>
                    )}
                  </>
                ),
              },
              STATUS,
              words('User', 'user'),
              words('Queue', 'queue'),
              { label: 'Holds', sort: 'allocatedMB', kind: 'number', cell: Holdings },
              moment('Submitted', 'startedTime'),
              figure('Duration', 'elapsedTime', 'time'),
              { label: 'Jobs', cell: Tracking },
            ]}
          />
        )}
      </Await>
    </Section>
  );
}
