import { useContext } from 'preact/hooks';
import { formatDuration } from '../../../protocol/units.ts';
import type { JobRow, JobView, Paged } from '../../views.ts';
import { count, dateTime } from '../format.ts';
import { Await, Facts, Listing, Progress, Section, Status } from '../parts/basics.tsx';
import { GraphView } from '../parts/graph.tsx';
import { figure, moment, Named, numbering, STATUS, Table, tableQuery } from '../parts/table.tsx';
import { Current, useLinks, useView } from './context.ts';
import { Diagnosis } from './diagnosis.tsx';
import { StageTable, workFacts } from './stages.tsx';
import { TimelineSection } from './timeline.tsx';

export function JobsPage() {
  const { overview } = useContext(Current);
  const links = useLinks();
  const jobs = useView<Paged<JobRow>>('jobs', {}, tableQuery());
  return (
    <>
      <Diagnosis />
      <Section title="Jobs">
        {overview.counts.tasks > 0 && (
          <Facts of={{ Tasks: count(overview.counts.tasks), ...workFacts(overview.totals) }} />
        )}
        <Await loaded={jobs}>
          {(rows) => (
            <Table
              of="jobs"
              rows={rows}
              order="-id"
              search
              statuses={['RUNNING', 'SUCCEEDED', 'FAILED']}
              empty={overview.status === 'RUNNING' ? 'No action has been called yet.' : 'This application ran no jobs.'}
              columns={[
                numbering('Job', 'id'),
                {
                  label: 'Action',
                  sort: 'name',
                  kind: 'wide',
                  cell: ({ id, name, description, group }) => (
                    <Named
                      href={links.job(id)}
                      name={description ?? name}
                      detail={[description && name, group && `group ${group}`].filter(Boolean).join(' · ')}
                    />
                  ),
                },
                STATUS,
                { label: 'Tasks', sort: 'tasks', cell: (job) => <Progress of={job} /> },
                figure('Stages', 'stages', 'count'),
                figure('Skipped', 'skippedStages', 'count', true),
                moment('Submitted', 'submittedAt'),
                figure('Duration', 'duration', 'time'),
              ]}
            />
          )}
        </Await>
      </Section>
    </>
  );
}

export function JobPage({ id }: { id: string }) {
  const { root } = useContext(Current);
  const links = useLinks();
  return (
    <Await loaded={useView<JobView>('job', { job: id })}>
      {(job) => (
        <>
          <Section title={`Job ${job.id}: ${job.description ?? job.name}`} aside={<Status of={job.status} />}>
            <Facts
              of={{
                Tasks: <Progress of={job} />,
                Submitted: job.submittedAt && dateTime(job.submittedAt),
                Duration: job.duration !== undefined && formatDuration(job.duration),
                Action: job.description && job.name,
                Group: job.group,
                SQL: job.query !== undefined && <a href={links.query(job.query)}>Query {job.query}</a>,
              }}
            />
            {job.failure && <Listing>{job.failure}</Listing>}
          </Section>
          <Section title="Stage graph">
            <GraphView graph={job.graph} direction="LR" root={root} />
          </Section>
          <Section title="Stages">
            <StageTable of={{ job: id }} />
          </Section>
          <TimelineSection of={{ job: id }} />
        </>
      )}
    </Await>
  );
}
