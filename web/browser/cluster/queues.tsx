import { useData } from '../data.ts';
import { Await, Nothing, Section, Status } from '../parts/basics.tsx';
import { type Column, figure, Table } from '../parts/table.tsx';
import { amount, type Queue, YARN } from './api.ts';

type Row = Queue & { depth: number };

const flatten = (queues: Queue[] = [], depth = 0): Row[] =>
  queues.flatMap((queue) => [{ ...queue, depth }, ...flatten(queue.queues?.queue, depth + 1)]);

const share = (percent: number) => `${Number(percent.toFixed(1))}%`;

/** The whole width is the cluster. */
function Bar({ absoluteCapacity: guarantee, absoluteUsedCapacity: used, absoluteMaxCapacity: maximum }: Queue) {
  return (
    <div
      class="queue-bar"
      role="img"
      aria-label={`Uses ${share(used)}, with ${share(guarantee)} guaranteed and at most ${share(maximum)}`}
    >
      <i class="maximum" style={{ width: `${maximum}%` }} />
      <i class="guarantee" style={{ width: `${guarantee}%` }} />
      <i class="borrowed" style={{ width: `${Math.min(100, used)}%` }} />
      <i class="used" style={{ width: `${Math.min(used, guarantee)}%` }} />
    </div>
  );
}

const percentage = (label: string, of: (queue: Queue) => number): Column<Row> => ({
  label,
  kind: 'number',
  cell: (queue) => share(of(queue)),
});

const COLUMNS: Column<Row>[] = [
  {
    label: 'Queue',
    cell: ({ queueName, queuePath, depth, state = 'RUNNING' }) => (
      <span class="links" style={{ paddingLeft: depth * 18 }}>
        <b class="clip" title={queuePath}>
          {queueName}
        </b>
        {state !== 'RUNNING' && <Status of={state} />}
      </span>
    ),
  },
  { label: 'Share of the cluster', kind: 'wide', cell: Bar },
  percentage('Used', (queue) => queue.absoluteUsedCapacity),
  percentage('Guarantee', (queue) => queue.absoluteCapacity),
  percentage('Maximum', (queue) => queue.absoluteMaxCapacity),
  {
    label: 'Holds',
    kind: 'number',
    cell: ({ resourcesUsed }) => (resourcesUsed.memory > 0 ? amount(resourcesUsed) : <Nothing />),
  },
  { ...figure('Applications', 'numApplications', 'count'), sort: undefined },
];

const legend = (
  <small class="actions legend">
    <i class="used" /> used <i class="borrowed" /> borrowed <i class="guarantee" /> guarantee <i class="maximum" />{' '}
    maximum
  </small>
);

export function Queues() {
  const loaded = useData<{ scheduler: { schedulerInfo: Pick<Queue, 'queues'> } }>(`${YARN}/scheduler`, true);
  return (
    <Section title="Queues" aside={legend}>
      <Await loaded={loaded}>
        {({ scheduler }) => (
          <Table of="queues" scope="queues." rows={flatten(scheduler.schedulerInfo.queues?.queue)} columns={COLUMNS} />
        )}
      </Await>
    </Section>
  );
}
