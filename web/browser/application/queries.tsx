import { useContext } from 'preact/hooks';
import { formatDuration } from '../../../protocol/units.ts';
import type { Paged, QueryRow, QueryView } from '../../views.ts';
import { dateTime } from '../format.ts';
import { Await, Facts, Listing, Section, Status } from '../parts/basics.tsx';
import { GraphView } from '../parts/graph.tsx';
import { figure, moment, Named, numbering, STATUS, Table, tableQuery } from '../parts/table.tsx';
import { Current, useLinks, useView } from './context.ts';

function Jobs({ ids, limit }: { ids: number[]; limit: number }) {
  const links = useLinks();
  return (
    <span class="links">
      {ids.slice(0, limit).map((id) => (
        <a key={id} href={links.job(id)} aria-label={`Job ${id}`}>
          {id}
        </a>
      ))}
      {ids.length > limit && <small>and {ids.length - limit} more</small>}
    </span>
  );
}

export function QueriesPage() {
  const links = useLinks();
  return (
    <Section title="SQL queries">
      <Await loaded={useView<Paged<QueryRow>>('queries', {}, tableQuery())}>
        {(rows) => (
          <Table
            of="queries"
            rows={rows}
            order="-id"
            search
            statuses={['RUNNING', 'COMPLETED', 'FAILED']}
            columns={[
              numbering('Query', 'id'),
              {
                label: 'Description',
                sort: 'description',
                kind: 'wide',
                cell: ({ id, description }) => <Named href={links.query(id)} name={description} />,
              },
              STATUS,
              { label: 'Jobs', cell: ({ jobIds }) => <Jobs ids={jobIds} limit={6} /> },
              moment('Submitted', 'submittedAt'),
              figure('Duration', 'duration', 'time'),
            ]}
          />
        )}
      </Await>
    </Section>
  );
}

export function QueryPage({ id }: { id: string }) {
  const { root } = useContext(Current);
  return (
    <Await loaded={useView<QueryView>('query', { query: id })}>
      {(query) => (
        <>
          <Section title={`Query ${query.id}`} aside={<Status of={query.status} />}>
            <Facts
              of={{
                Submitted: dateTime(query.submittedAt),
                Duration: formatDuration(query.duration),
                Jobs: query.jobIds.length > 0 && <Jobs ids={query.jobIds} limit={100} />,
              }}
            />
            <Listing>{query.description}</Listing>
            {query.failure && <Listing>{query.failure}</Listing>}
          </Section>
          <Section title="Plan">
            <GraphView graph={query.graph} direction="TB" root={root} />
          </Section>
          <Section title="Plan as text">
            <Listing>{query.planText}</Listing>
          </Section>
        </>
      )}
    </Await>
  );
}
