/** Answers every GET of a history server or a running driver: the pages, their data and /api/v1. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { messageOf } from '../protocol/errors.ts';
import { HttpError } from '../protocol/http/errors.ts';
import { KB } from '../protocol/units.ts';
import { asset, type Content, shell } from '../web/shell.ts';
import { LongJson } from './api/json.ts';
import { Parameters } from './api/parameters.ts';
import { answerApi, Download } from './api/routes.ts';
import type { Library } from './library.ts';
import { zipLogs } from './logs/zip.ts';
import { pathOf } from './views/attempts.ts';
import { applicationView, comparisonView, findEntry, listingView } from './views/routes.ts';

interface Reply {
  status?: number;
  headers: Content['headers'];
  body: Content['body'] | AsyncIterable<string | Uint8Array>;
}

/** What can follow an application's id in a page's path. Anything else there is an attempt. */
const SECTIONS = /^(data|jobs|stages|timeline|SQL|errors|storage|executors|accumulators|environment)$/;

/** Gathers small parts into writes, and lets other requests run between them. */
async function* inTurns(parts: Iterable<string>): AsyncGenerator<string> {
  let text = '';
  for (const part of parts) {
    text += part;
    if (text.length < 64 * KB) continue;
    yield text;
    text = '';
    await setImmediate();
  }
  yield text;
}

function dataReply(library: Library, data: unknown): Reply {
  if (data instanceof Download) {
    const disposition = `attachment; filename=${data.fileName.replace(/[^\w.-]/g, '_')}`;
    const logs = data.entries.map(({ log }) => log);
    return {
      headers: { 'content-type': 'application/octet-stream', 'content-disposition': disposition },
      body: zipLogs(library.fs, logs),
    };
  }
  return {
    headers: { 'content-type': 'application/json', 'cache-control': 'no-store' },
    body: data instanceof LongJson ? inTurns(data.parts) : JSON.stringify(data),
  };
}

function segmentsOf(path: string): string[] {
  try {
    return path.split('/').filter(Boolean).map(decodeURIComponent);
  } catch {
    throw new HttpError(400, `The path ${path} has a malformed escape.`);
  }
}

async function route(library: Library, url: string): Promise<Reply> {
  const [path, search = ''] = url.split(/\?(.*)/s);
  const parameters = new Parameters(new URLSearchParams(search));
  const segments = segmentsOf(path);
  const [top, second] = segments;
  const noPage = new HttpError(404, `There is no page ${path}.`);

  if (top === 'api' && second === 'v1')
    return dataReply(library, await answerApi(library, segments.slice(2), parameters));
  if (top === 'static') return (await asset(segments.slice(1).join('/'))) ?? Promise.reject(noPage);

  if (library.isLive) {
    const [entry] = (await library.shelf(0)).entries;
    if (top === 'data') return dataReply(library, await applicationView(library, entry, second, parameters));
    if (top !== undefined && !SECTIONS.test(top)) throw noPage;
    return shell(path, entry.attempt.name, { site: 'application', root: '' });
  }

  if (top === undefined) return shell(path, 'History', { site: 'history' });
  if (top === 'compare') return shell(path, 'Two runs', { site: 'history' });
  if (top === 'data' && second === 'listing') return dataReply(library, await listingView(library, parameters));
  if (top === 'data' && second === 'comparison') return dataReply(library, await comparisonView(library, parameters));
  if (top !== 'history' || second === undefined) throw noPage;

  const below = segments.slice(2);
  const attemptId = SECTIONS.test(below[0] ?? '') ? undefined : below.shift();
  if (below[0] === 'data') {
    const entry = await findEntry(library, second, attemptId);
    return dataReply(library, await applicationView(library, entry, below[1], parameters));
  }
  // The page of an unknown application says so itself, and keeps asking: its log may be on its way.
  const entry = await findEntry(library, second, attemptId).catch(() => undefined);
  const mount = { site: 'application', root: `history/${pathOf({ id: second, attemptId })}/` } as const;
  return { ...shell(path, entry?.attempt.name ?? second, mount), status: entry ? 200 : 404 };
}

/** Errors are plain text, as Spark's are. `onFault` hears of those that are ours. */
export function createSite(library: Library, onFault: (error: unknown) => void) {
  return async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const {
      status = 200,
      headers,
      body,
    } = await route(library, request.url ?? '/').catch((error): Reply => {
      if (!(error instanceof HttpError)) onFault(error);
      const status = error instanceof HttpError ? error.status : 500;
      return { status, headers: { 'content-type': 'text/plain; charset=utf-8' }, body: messageOf(error) };
    });
    response.writeHead(status, { ...headers, 'x-content-type-options': 'nosniff' });
    if (typeof body === 'string' || Buffer.isBuffer(body)) response.end(body);
    else if (request.method === 'HEAD') response.end();
    // After the headers, a failure can only break the connection, which the pipeline has done.
    else await pipeline(body, response).catch((error) => error.code !== 'ERR_STREAM_PREMATURE_CLOSE' && onFault(error));
  };
}
