/** The end of a container's log. */
import { useLayoutEffect, useRef } from 'preact/hooks';
import { KB } from '../../../protocol/units.ts';
import { useData } from '../data.ts';
import { bytes } from '../format.ts';
import { currentQuery, hrefWith } from '../navigation.ts';
import { Await, Empty, Section } from '../parts/basics.tsx';
import { appPath, SPINDLE } from './api.ts';

const TAIL_BYTES = 256 * KB;

interface LogFile {
  fileName: string;
  fileSize: number;
}

function Tail({ url, size }: { url: string; size: number }) {
  // The size is in the URL so that the log is fetched again just when it has grown.
  const loaded = useData<string>(`${url}?offset=${Math.max(0, size - TAIL_BYTES)}#${size}`);
  const view = useRef<HTMLPreElement>(null);
  const isAtEnd = useRef(true);
  useLayoutEffect(() => {
    if (isAtEnd.current) view.current?.scrollTo(0, view.current.scrollHeight);
  }, [loaded.data]);
  const noteScroll = ({ scrollTop, clientHeight, scrollHeight }: Element) =>
    (isAtEnd.current = scrollTop + clientHeight >= scrollHeight - 4);
  return (
    <Await loaded={loaded}>
      {(text) => (
        <pre class="listing log" ref={view} onScroll={(event) => noteScroll(event.currentTarget)}>
          {text}
        </pre>
      )}
    </Await>
  );
}

export function LogPage({ id }: { id: string }) {
  const container = currentQuery().get('container') ?? '';
  const folder = `${SPINDLE}/containers/${encodeURIComponent(container)}/logs`;
  return (
    <Section
      title={`Logs of ${container}`}
      aside={
        <a class="actions" href={appPath(id)}>
          Back to the application
        </a>
      }
    >
      <Await loaded={useData<LogFile[]>(folder, true)}>
        {(files) => {
          const wanted = currentQuery().get('file');
          const shown =
            files.find(({ fileName }) => fileName === wanted) ?? files.find(({ fileSize }) => fileSize > 0) ?? files[0];
          if (!shown) return <Empty>This container has written no log.</Empty>;
          const url = `${folder}/${encodeURIComponent(shown.fileName)}`;
          return (
            <>
              <nav class="links" aria-label="Log files">
                {files.map(({ fileName, fileSize }) => (
                  <a
                    key={fileName}
                    class={`button ${fileName === shown.fileName ? 'primary' : ''}`}
                    href={hrefWith({ file: fileName })}
                  >
                    {fileName}, {bytes(fileSize)}
                  </a>
                ))}
                <span class="actions">
                  {shown.fileSize > TAIL_BYTES && <small>The last {bytes(TAIL_BYTES)}.</small>}
                  <a href={url}>Whole file</a>
                </span>
              </nav>
              {shown.fileSize > 0 ? (
                <Tail key={url} url={url} size={shown.fileSize} />
              ) : (
                <Empty>This log is empty.</Empty>
              )}
            </>
          );
        }}
      </Await>
    </Section>
  );
}
