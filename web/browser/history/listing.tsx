/** The history server's first page. */
import type { AttemptRow, Listing } from '../../views.ts';
import { useData } from '../data.ts';
import { counted } from '../format.ts';
import { amendQuery, currentQuery } from '../navigation.ts';
import { Await, Notice, Section } from '../parts/basics.tsx';
import { figure, moment, Named, STATUS, Table, tableQuery, words } from '../parts/table.tsx';

export function ListingPage() {
  const loaded = useData<Listing>(`data/listing?${tableQuery()}`, true);
  const chosen = currentQuery().get('compare')?.split(',') ?? [];
  const toggle = (path: string) =>
    amendQuery({
      compare: (chosen.includes(path) ? chosen.filter((each) => each !== path) : [...chosen.slice(-1), path]).join(),
    });
  const compare = (
    <span class="actions">
      {chosen.length === 2 ? (
        <a class="button primary" href={`compare?a=${chosen[0]}&b=${chosen[1]}`}>
          Compare the two
        </a>
      ) : (
        <small>{chosen.length === 1 ? 'Tick one more run to compare.' : 'Tick two runs to compare them.'}</small>
      )}
    </span>
  );
  return (
    <Await loaded={loaded}>
      {(listing) => (
        <>
          {(loaded.error ?? listing.problem) && <Notice tone="bad">{loaded.error ?? listing.problem}</Notice>}
          <Section
            title="Applications"
            aside={
              <small class="line">
                {listing.pending > 0 ? `Reading ${counted(listing.pending, 'more log')} in ` : ''}
                {listing.folder}
              </small>
            }
          >
            <Table<AttemptRow>
              of="applications"
              rows={listing}
              order="-startedAt"
              search
              statuses={['RUNNING', 'FINISHED', 'FAILED', 'INCOMPLETE']}
              actions={compare}
              empty="This folder has no event logs yet. Run an application with spindle submit, or point --log-dir at Spark's logs."
              columns={[
                {
                  label: '',
                  cell: ({ path, id }) => (
                    <input
                      type="checkbox"
                      aria-label={`Compare ${id}`}
                      checked={chosen.includes(path)}
                      onChange={() => toggle(path)}
                    />
                  ),
                },
                {
                  label: 'Application',
                  sort: 'name',
                  kind: 'wide',
                  cell: ({ path, name, id, attemptId }) => (
                    <Named
                      href={`history/${path}/`}
                      name={name}
                      detail={attemptId ? `${id}, attempt ${attemptId}` : id}
                    />
                  ),
                },
                STATUS,
                words('User', 'user'),
                moment('Started', 'startedAt'),
                figure('Duration', 'duration', 'time'),
                figure('Log', 'size', 'bytes'),
              ]}
            />
          </Section>
          {listing.unreadable.total > 0 && (
            <Section title={`${counted(listing.unreadable.total, 'file')} that cannot be shown`}>
              <Table
                of="files"
                scope="files."
                rows={listing.unreadable.files}
                order="name"
                columns={[
                  words('File', 'name'),
                  { label: 'Why', kind: 'wide', cell: ({ problem }) => <span class="wraps">{problem}</span> },
                ]}
              />
            </Section>
          )}
        </>
      )}
    </Await>
  );
}
