import { useContext } from 'preact/hooks';
import type { Finding } from '../../views.ts';
import { Await, Notice, Section } from '../parts/basics.tsx';
import { Current, useLinks, useView } from './context.ts';

const withCode = (text: string) =>
  text.split('`').map((part, at) => (at % 2 === 1 ? <code key={at}>{part}</code> : part));

export function Findings({ findings }: { findings: Finding[] }) {
  const links = useLinks();
  return (
    <div class="findings">
      {findings.map(({ kind, title, evidence, advice, stages }) => (
        <article
          key={title}
          class={`panel finding ${kind === 'failure' || kind === 'lost-executors' ? 'bad' : 'warn'}`}
        >
          <header>
            <h3>{title}</h3>
            <span class="links">
              {stages.map(({ id, attempt }) => (
                <a key={`${id}.${attempt}`} href={links.stage(id, attempt)}>
                  Stage {id}
                </a>
              ))}
            </span>
          </header>
          <div>
            {evidence.map((line) => (
              <p key={line}>{line}</p>
            ))}
          </div>
          <p class="advice">
            <b>What to change</b> {withCode(advice)}
          </p>
        </article>
      ))}
    </div>
  );
}

export function Diagnosis() {
  const { overview } = useContext(Current);
  return (
    <Section title="Diagnosis">
      <Await loaded={useView<Finding[]>('diagnosis')}>
        {(findings) =>
          findings.length > 0 ? (
            <Findings findings={findings} />
          ) : overview.status === 'FAILED' ? (
            <Notice tone="bad">The driver ended with an error, though no job failed. Its stderr says why.</Notice>
          ) : (
            <Notice tone="good">No problems found{overview.status === 'RUNNING' ? ' so far' : ''}.</Notice>
          )
        }
      </Await>
    </Section>
  );
}
