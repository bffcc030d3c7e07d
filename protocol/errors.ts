/** An error whose message is complete by itself: what happened, where, and what to do. `code` is stable. */
export class SpindleError extends Error {
  readonly code: string;

  constructor(code: string, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.name = 'SpindleError';
    this.code = code;
  }
}

/** An error as it crosses a thread or a process. */
export interface ErrorReport {
  name: string;
  message: string;
  /** The `at …` lines of the stack. */
  frames: string[];
  code?: string;
  cause?: ErrorReport;
}

const MAX_CAUSES = 8;

export function reportError(error: unknown, depth = 0): ErrorReport {
  if (!(error instanceof Error)) return { name: 'Error', message: messageOf(error), frames: [] };
  const report: ErrorReport = { name: error.name, message: String(error.message), frames: framesOf(error.stack) };
  const code = codeOf(error);
  if (code !== undefined) report.code = code;
  if (error.cause !== undefined && depth < MAX_CAUSES) report.cause = reportError(error.cause, depth + 1);
  return report;
}

export function reviveError(report: ErrorReport): Error {
  const options = report.cause && { cause: reviveError(report.cause) };
  const error =
    report.name === 'SpindleError' && report.code
      ? new SpindleError(report.code, report.message, options)
      : Object.assign(new Error(report.message, options), { name: report.name }, report.code && { code: report.code });
  error.stack = formatReport({ ...report, cause: undefined });
  return error;
}

export function formatReport(report: ErrorReport): string {
  const own = [`${report.name}: ${report.message}`, ...report.frames.map((frame) => `    ${frame}`)].join('\n');
  return report.cause ? `${own}\nCaused by: ${formatReport(report.cause)}` : own;
}

export function framesOf(stack: string | undefined): string[] {
  return String(stack ?? '')
    .split('\n')
    .filter((line) => /^\s+at /.test(line))
    .map((line) => line.trim());
}

export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message;
  try {
    return typeof error === 'object' ? JSON.stringify(error) : String(error);
  } catch {
    return Object.prototype.toString.call(error);
  }
}

/** The `code` of a system error or a SpindleError. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}
