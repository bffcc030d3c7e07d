/** Places in the user's own source, behind any source map. */
import { findSourceMap } from 'node:module';
import { basename } from 'node:path';
import { pathOf } from '../../core/closure/modules.ts';
import type { Origin } from '../../core/closure/snapshot.ts';
import type { ErrorReport } from '../../protocol/errors.ts';
import { RUNTIME_DIR } from '../../protocol/runtime.ts';

function original({ url, line, column }: Origin): Origin {
  const entry = findSourceMap(url)?.findEntry(line, column);
  if (!entry || !('originalSource' in entry)) return { url: pathOf(url), line, column };
  return { url: pathOf(entry.originalSource), line: entry.originalLine, column: entry.originalColumn };
}

/** Such as `word-count.ts:12`. */
export function shortPlace(origin: Origin): string {
  const { url, line } = original(origin);
  return `${basename(url)}:${line + 1}`;
}

/** Where the application called an operator. */
export class CallSite {
  private readonly origin: Origin | undefined;
  private text: string | undefined;

  constructor(readonly operator: string) {
    const { prepareStackTrace, stackTraceLimit } = Error;
    const holder: { stack?: NodeJS.CallSite[] } = {};
    Object.assign(Error, { prepareStackTrace: (_: unknown, frames: unknown) => frames, stackTraceLimit: 12 });
    Error.captureStackTrace(holder);
    const frames = holder.stack ?? [];
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });

    const at = frames.findIndex((frame) => !isOurs(frame.getFileName() ?? 'node:'));
    if (at < 0) return;
    // The method that the user called, even if it is built on others.
    const called = frames[at - 1]?.getFunctionName();
    if (called && /^[a-z]\w+$/.test(called)) this.operator = called;
    const frame = frames[at];
    this.origin = {
      url: frame.getFileName() as string,
      line: (frame.getLineNumber() ?? 1) - 1,
      column: (frame.getColumnNumber() ?? 1) - 1,
    };
  }

  /** Such as `map at word-count.ts:12`. */
  toString(): string {
    this.text ??= this.origin ? `${this.operator} at ${shortPlace(this.origin)}` : this.operator;
    return this.text;
  }

  /** The same place, for work that is done later on this call's behalf. */
  as(operator: string): CallSite {
    return Object.assign(Object.create(CallSite.prototype), { operator, origin: this.origin });
  }
}

const isOurs = (url: string) => url.startsWith('node:') || pathOf(url).startsWith(RUNTIME_DIR);

const FRAME_PLACE = /((?:file:\/\/)?\/[^()]*?):(\d+):(\d+)(?=\)?$)/;
/** Executors may have Spindle in another folder than we do. */
const ENGINE_FRAME =
  /\/(task-thread|chunk-[A-Z0-9]{8})\.js:\d+|node:internal|fusedLoop|\(<anonymous>\)$|\(index \d+\)$/;

/** A task's error with its frames in the user's files. The engine's own are dropped, unless they are all there is. */
export function inUserTerms(report: ErrorReport): ErrorReport {
  const mapped = report.frames.map((frame) =>
    frame.replace(FRAME_PLACE, (_, url: string, line: string, column: string) => {
      const place = original({ url, line: Number(line) - 1, column: Number(column) - 1 });
      return `${place.url}:${place.line + 1}:${place.column + 1}`;
    }),
  );
  const users = mapped.filter((frame) => !ENGINE_FRAME.test(frame) && !frame.includes(RUNTIME_DIR));
  const frames = users.length > 0 || report.name === 'SpindleError' ? users : mapped;
  return { ...report, frames, cause: report.cause && inUserTerms(report.cause) };
}
