import { useContext } from 'preact/hooks';
import { formatDuration } from '../../../protocol/units.ts';
import type { Finding, Paged, Spread, StageRow, StageView, Work } from '../../views.ts';
import { bytes, dateTime, FORMATS } from '../format.ts';
import { currentQuery } from '../navigation.ts';
import { Await, Facts, Listing, Progress, Section, Status } from '../parts/basics.tsx';
import { GraphView } from '../parts/graph.tsx';
import { type Column, figure, Named, numbering, STATUS, Table, TRAFFIC, tableQuery, words } from '../parts/table.tsx';
import { Current, type Ids, useLinks, useView } from './context.ts';
import { Findings } from './diagnosis.tsx';
import { TaskTable } from './tasks.tsx';
import { TimelineSection } from './timeline.tsx';

export const workFacts = ({ taskTime, input, shuffleRead, shuffleWrite, output, spill }: Work) => ({
  'Task time': formatDuration(taskTime),
  Input: input > 0 && bytes(input),
  'Shuffle read': shuffleRead > 0 && bytes(shuffleRead),
  'Shuffle write': shuffleWrite > 0 && bytes(shuffleWrite),
  Output: output > 0 && bytes(output),
  Spill: spill > 0 && bytes(spill),
});

export function StageTable({ of }: { of: Ids }) {
  const links = useLinks();
  const isAll = !('job' in of);
  return (
    <Await loaded={useView<Paged<StageRow>>('stages', of, tableQuery())}>
      {(rows) => (
        <Table
          of="stages"
          rows={rows}
          order="-id"
          search={isAll}
          statuses={isAll ? ['ACTIVE', 'COMPLETE', 'FAILED', 'PENDING', 'SKIPPED'] : undefined}
          columns={[
            numbering('Stage', 'id'),
            {
              label: 'Name',
              sort: 'name',
              kind: 'wide',
              cell: ({ id, attempt, name, operators }) => (
                <Named
                  href={links.stage(id, attempt)}
                  name={attempt > 0 ? `${name} (retry ${attempt})` : name}
                  detail={operators}
                />
              ),
            },
            STATUS,
            { label: 'Tasks', sort: 'tasks', cell: (stage) => <Progress of={stage} /> },
            figure('Duration', 'duration', 'time'),
            figure('Task time', 'taskTime', 'time', true),
            ...TRAFFIC,
          ]}
        />
      )}
    </Await>
  );
}

export const StagesPage = () => (
  <Section title="Stages">
    <StageTable of={{}} />
  </Section>
);

const QUANTILES = ['Minimum', '25%', 'Median', '75%', 'Maximum'];

/** A box plot on a scale from zero to the row's maximum. */
function BoxPlot({ values }: Spread) {
  const [min, low, median, high] = values.map((value) => (100 * value) / (values[4] || 1));
  return (
    <div class="box-plot" aria-hidden="true">
      <i class="whisker" style={{ left: `${min}%`, right: 0 }} />
      <i class="box" style={{ left: `${low}%`, width: `${high - low}%` }} />
      <i class="median" style={{ left: `${median}%` }} />
    </div>
  );
}

const SPREAD_COLUMNS: Column<Spread>[] = [
  { label: 'For each task', cell: ({ label }) => label },
  ...QUANTILES.map(
    (label, at): Column<Spread> => ({ label, kind: 'number', cell: ({ unit, values }) => FORMATS[unit](values[at]) }),
  ),
  { label: 'Spread', kind: 'wide', cell: BoxPlot },
];

export function StagePage({ id }: { id: string }) {
  const { root } = useContext(Current);
  const links = useLinks();
  const of = { stage: id, attempt: currentQuery().get('attempt') ?? 0 };
  const spreads = useView<Spread[]>('spreads', of);
  const findings = useView<Finding[]>('diagnosis').data?.filter(({ stages }) =>
    stages.some((each) => each.id === Number(id)),
  );
  return (
    <Await loaded={useView<StageView>('stage', of)}>
      {(stage) => (
        <>
          <Section title={`Stage ${stage.id}: ${stage.name}`} aside={<Status of={stage.status} />}>
            <Facts
              of={{
                Tasks: <Progress of={stage} />,
                Job: stage.jobIds.length > 0 && (
                  <span class="links">
                    {stage.jobIds.map((job) => (
                      <a key={job} href={links.job(job)}>
                        Job {job}
                      </a>
                    ))}
                  </span>
                ),
                Attempt: stage.attempts.length > 1 && (
                  <span class="links">
                    {stage.attempts.map((each) =>
                      each === stage.attempt ? (
                        <b key={each}>{each}</b>
                      ) : (
                        <a key={each} href={links.stage(stage.id, each)}>
                          {each}
                        </a>
                      ),
                    )}
                  </span>
                ),
                Submitted: stage.submittedAt && dateTime(stage.submittedAt),
                Duration: stage.duration !== undefined && formatDuration(stage.duration),
                ...workFacts(stage),
              }}
            />
            {stage.failure && <Listing>{stage.failure}</Listing>}
            {findings && findings.length > 0 && <Findings findings={findings} />}
          </Section>
          <Section title="Operators">
            <GraphView graph={stage.graph} direction="LR" root={root} />
            {stage.details && (
              <details>
                <summary>Where it was called</summary>
                <Listing>{stage.details}</Listing>
              </details>
            )}
          </Section>
          {stage.status !== 'SKIPPED' && stage.status !== 'PENDING' && (
            <>
              <Section title="Quantiles">
                <Await loaded={spreads}>
                  {(rows) => (
                    <Table
                      of="quantiles"
                      scope="quantiles."
                      rows={rows}
                      columns={SPREAD_COLUMNS}
                      empty="No task has succeeded."
                    />
                  )}
                </Await>
              </Section>
              <TimelineSection of={of} />
              <Shares stage={stage} />
              <Section title="Tasks">
                <TaskTable stage={stage} />
              </Section>
            </>
          )}
        </>
      )}
    </Await>
  );
}

function Shares({ stage: { executors, accumulators } }: { stage: StageView }) {
  type Share = (typeof executors)[number];
  return (
    <>
      {executors.length > 1 && (
        <Section title="By executor">
          <Table<Share>
            of="executors"
            scope="executors."
            rows={executors}
            order="id"
            columns={[
              words('Executor', 'id'),
              {
                label: 'Host',
                sort: 'host',
                kind: 'wide',
                cell: ({ host, excluded }) => <Named name={host} detail={excluded ? 'excluded from this stage' : ''} />,
              },
              figure('Succeeded', 'succeeded', 'count'),
              figure('Failed', 'failed', 'count', true),
              figure('Task time', 'taskTime', 'time'),
              ...TRAFFIC,
            ]}
          />
        </Section>
      )}
      {accumulators.length > 0 && (
        <Section title="Accumulators">
          <Table
            of="accumulators"
            scope="accumulators."
            rows={accumulators}
            columns={[
              words('Name', 'name'),
              { label: 'Value', kind: 'wide', cell: ({ value }) => <span class="wraps">{value}</span> },
            ]}
          />
        </Section>
      )}
    </>
  );
}
