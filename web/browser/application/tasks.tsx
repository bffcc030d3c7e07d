import { formatDuration } from '../../../protocol/units.ts';
import type { Paged, StageRow, TaskRow, TaskView } from '../../views.ts';
import { clock, dateTime, FORMATS, sentence } from '../format.ts';
import { currentQuery } from '../navigation.ts';
import { Await, Facts, Listing, Outside, Section, Status } from '../parts/basics.tsx';
import { figure, Named, numbering, STATUS, Table, TRAFFIC, tableQuery, words } from '../parts/table.tsx';
import { useLinks, useView } from './context.ts';

export const LogLinks = ({ logs }: Pick<TaskView, 'logs'>) => (
  <span class="links">
    {logs.map(([name, url]) => (
      <Outside key={name} href={url}>
        {name}
      </Outside>
    ))}
  </span>
);

export function TaskTable({ stage }: { stage: StageRow }) {
  const links = useLinks();
  return (
    <Await loaded={useView<Paged<TaskRow>>('tasks', { stage: stage.id, attempt: stage.attempt }, tableQuery())}>
      {(rows) => (
        <Table
          of="tasks"
          rows={rows}
          order="id"
          statuses={['RUNNING', 'SUCCESS', 'FAILED', 'KILLED']}
          columns={[
            {
              label: 'Task',
              sort: 'id',
              kind: 'wide',
              cell: ({ id, speculative, cause }) => (
                <Named
                  href={links.task(stage.id, stage.attempt, id)}
                  name={`Task ${id}${speculative ? ' (speculative)' : ''}`}
                  detail={cause}
                />
              ),
            },
            numbering('Index', 'index'),
            figure('Retry', 'attempt', 'count', true),
            STATUS,
            words('Executor', 'executor'),
            { label: 'Launched', sort: 'launchedAt', cell: ({ launchedAt }) => clock(launchedAt) },
            figure('Duration', 'duration', 'time'),
            figure('GC', 'gc', 'time', true),
            figure('Records read', 'records', 'count', true),
            ...TRAFFIC,
          ]}
        />
      )}
    </Await>
  );
}

export function TaskPage({ id }: { id: string }) {
  const links = useLinks();
  const [stage, attempt] = ['stage', 'attempt'].map((name) => Number(currentQuery().get(name)));
  return (
    <Await loaded={useView<TaskView>('task', { stage, attempt, task: id })}>
      {(task) => (
        <>
          <Section title={`Task ${task.id}`} aside={<Status of={task.status} />}>
            <Facts
              of={{
                Stage: <a href={links.stage(stage, attempt)}>{`${stage}: ${task.stageName}`}</a>,
                Partition: String(task.partition < 0 ? task.index : task.partition),
                Attempt: `${task.attempt}${task.speculative ? ', speculative' : ''}`,
                Executor: `${task.executor} on ${task.host}`,
                Locality: sentence(task.locality),
                Launched: dateTime(task.launchedAt),
                Duration: formatDuration(task.duration),
                Logs: task.logs.length > 0 && <LogLinks logs={task.logs} />,
              }}
            />
          </Section>
          {task.error && (
            <Section title="Error">
              <Listing>{task.error}</Listing>
            </Section>
          )}
          {task.figures.length > 0 && (
            <Section title="Metrics">
              <Facts
                of={Object.fromEntries(task.figures.map(({ label, unit, value }) => [label, FORMATS[unit](value)]))}
              />
            </Section>
          )}
          {task.accumulators.length > 0 && (
            <Section title="Accumulators">
              <Table
                of="accumulators"
                rows={task.accumulators}
                columns={[
                  words('Name', 'name'),
                  {
                    label: 'Added by this task',
                    kind: 'wide',
                    cell: ({ update }) => <span class="wraps">{update}</span>,
                  },
                ]}
              />
            </Section>
          )}
        </>
      )}
    </Await>
  );
}
