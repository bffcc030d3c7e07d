/** The small pieces that every page is made of. */
import { type ComponentChildren, createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Tally } from '../../views.ts';
import type { Loaded } from '../data.ts';
import { count, percent, sentence } from '../format.ts';

interface Parent {
  children?: ComponentChildren;
}

const TONES: Record<string, RegExp> = {
  good: /^(SUCCE|COMPLETE|FINISHED|ALIVE)/,
  busy: /^(RUNNING|ACTIVE)/,
  bad: /^(FAILED|LOST|UNHEALTHY)/,
  warn: /^(KILLED|INCOMPLETE|ACCEPTED|EXCLUDED|DECOMMISSIONING|STOPPED|DRAINING)/,
};

export const toneOf = (status: string): string =>
  Object.keys(TONES).find((tone) => TONES[tone].test(status)) ?? 'quiet';

/** True within an application that no longer runs, though its log leaves things running. */
export const HasStopped = createContext(false);

export function Status({ of }: { of: string }) {
  const status = useContext(HasStopped) && toneOf(of) === 'busy' ? 'INCOMPLETE' : of;
  return <span class={`status ${toneOf(status)}`}>{sentence(status)}</span>;
}

export const Nothing = () => <span class="nothing">–</span>;

export function Progress({ of: { tasks, done, active, failed } }: { of: Tally }) {
  const width = (part: number) => ({ width: `${Math.min(100, (100 * part) / (tasks || 1))}%` });
  return (
    <div class="progress">
      <div class="track" role="progressbar" aria-label="Tasks done" aria-valuenow={done} aria-valuemax={tasks}>
        <i class="done" style={width(done)} />
        <i class="active" style={width(active)} />
      </div>
      <span>
        {count(done)} / {count(tasks)}
        {failed > 0 && <b class="failed"> · {count(failed)} failed</b>}
      </span>
    </div>
  );
}

export function Meter({ used, of, children }: Parent & { used: number; of: number }) {
  return (
    <div class="progress">
      <div class="track" title={percent(used / (of || 1))}>
        <i class="used" style={{ width: `${Math.min(100, (100 * used) / (of || 1))}%` }} />
      </div>
      {children && <span>{children}</span>}
    </div>
  );
}

export function Section({ title, aside, children }: Parent & { title: string; aside?: ComponentChildren }) {
  return (
    <section>
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

export const Empty = ({ children }: Parent) => <p class="panel empty">{children}</p>;

export function Notice({ tone = 'warn', children }: Parent & { tone?: string }) {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

/** Long text of the user's: a stack, a plan or a log. */
export function Listing({ children }: Parent) {
  return <pre class="listing">{children}</pre>;
}

/** Labelled figures in a row. Those without a value are left out. */
export function Facts({ of }: { of: Record<string, ComponentChildren> }) {
  return (
    <dl class="panel facts">
      {Object.entries(of).map(
        ([label, value]) =>
          value && (
            <div key={label}>
              <dt>{label}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

/** A link that a log or an application supplied. It is one only if it leads to a web page. */
export function Outside({ href, children }: Parent & { href: string }) {
  return /^https?:\/\//i.test(href) ? (
    <a href={href} rel="noreferrer">
      {children}
    </a>
  ) : (
    <span title={href}>{children}</span>
  );
}

/** Shows what has been loaded, or else why it has not. */
export function Await<T>({ loaded, children }: { loaded: Loaded<T>; children(data: T): ComponentChildren }) {
  const { data, error, replaying } = loaded;
  if (data !== undefined) return <>{children(data)}</>;
  if (error) return <Notice tone="bad">{error}</Notice>;
  return (
    <div class="waiting" aria-busy="true">
      {replaying === undefined ? (
        'Loading…'
      ) : (
        <Meter used={replaying} of={1}>
          Reading the event log: {percent(replaying)}
        </Meter>
      )}
    </div>
  );
}
