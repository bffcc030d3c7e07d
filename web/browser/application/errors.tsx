import type { ErrorGroup, Paged } from '../../views.ts';
import { counted, dateTime } from '../format.ts';
import { hrefWith } from '../navigation.ts';
import { Await, Empty, Listing, Section } from '../parts/basics.tsx';
import { Pager, tableQuery } from '../parts/table.tsx';
import { useLinks, useView } from './context.ts';

function Group({ group, isFirst }: { group: ErrorGroup; isFirst: boolean }) {
  const links = useLinks();
  const { cause, text, firstAt, tasks, first, stages, executors, failedJobs } = group;
  return (
    <article class={`panel error ${failedJobs.length > 0 ? 'bad' : 'warn'}`}>
      <h3>{cause}</h3>
      <p class="links">
        {isFirst && <mark>First cause</mark>}
        <span>{dateTime(firstAt)}</span>
        {tasks > 0 && (
          <span>
            {counted(tasks, 'task')} on {executors.length === 1 ? 'executor' : 'executors'} {executors.join(', ')}
          </span>
        )}
        {first && <a href={links.task(first.stage, first.attempt, first.task)}>Task {first.task}</a>}
        {stages.map((id) => (
          <a key={id} href={links.stage(id, id === first?.stage ? first.attempt : 0)}>
            Stage {id}
          </a>
        ))}
        {failedJobs.map((id) => (
          <a key={id} href={links.job(id)}>
            Failed job {id}
          </a>
        ))}
        {failedJobs.length === 0 && <span>No job failed because of it</span>}
      </p>
      {text.trim() !== cause && (
        <details open={isFirst || failedJobs.length > 0}>
          <summary>Stack</summary>
          <Listing>{text}</Listing>
        </details>
      )}
    </article>
  );
}

export function ErrorsPage() {
  return (
    <Section title="Errors by cause">
      <Await loaded={useView<Paged<ErrorGroup>>('errors', {}, tableQuery())}>
        {(groups) => (
          <>
            {groups.total === 0 && <Empty>No task or job has failed.</Empty>}
            {groups.rows.map((group, at) => (
              <Group key={group.cause} group={group} isFirst={at === 0 && groups.page === 1} />
            ))}
            <Pager of="errors" paged={groups} hrefOf={(page) => hrefWith({ page })} />
          </>
        )}
      </Await>
    </Section>
  );
}
