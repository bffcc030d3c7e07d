/** Ends applications when their process ends: by running out of work, by `process.exit`, or by a signal. */
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../protocol/errors.ts';
import type { Verdict } from '../../protocol/messages/application.ts';
import { say } from '../events/terminal.ts';

export interface Mortal {
  /** Ends it in good order. */
  end(verdict: Verdict): Promise<void>;
  /** Does what can be done with no further turn of the event loop. */
  abandon(verdict: Verdict): void;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const SIGNAL_GRACE_MS = 2_000;

const living = new Set<Mortal>();
let holds = 0;
let keepAlive: NodeJS.Timeout | undefined;

const verdictOf = (code: number | string | null | undefined): Verdict =>
  Number(code ?? 0) === 0
    ? { finalStatus: 'SUCCEEDED', diagnostics: '' }
    : { finalStatus: 'FAILED', diagnostics: `The driver exited with code ${code}.` };

function beforeExit(): void {
  endAll(verdictOf(process.exitCode)).catch((error) => {
    say(messageOf(error));
    process.exitCode ||= 1;
  });
}

function exit(code: number): void {
  for (const mortal of living) mortal.abandon(verdictOf(code));
}

/** Returns a function to call once it has ended by itself. */
export function endWithProcess(mortal: Mortal): () => void {
  if (living.size === 0) process.on('beforeExit', beforeExit).prependListener('exit', exit);
  living.add(mortal);
  return () => {
    if (living.delete(mortal) && living.size === 0) process.off('beforeExit', beforeExit).off('exit', exit);
  };
}

export async function endAll(verdict: Verdict): Promise<void> {
  await Promise.all([...living].map((mortal) => mortal.end(verdict)));
}

async function interrupted(signal: NodeJS.Signals): Promise<void> {
  if (process.listenerCount(signal) > 1) return; // the program has a handler of its own
  for (const each of SIGNALS) process.off(each, interrupted);
  dying = true;
  await Promise.race([
    endAll({ finalStatus: 'KILLED', diagnostics: `The driver got ${signal}.` }).catch(() => {}),
    delay(SIGNAL_GRACE_MS),
  ]);
  process.kill(process.pid, signal);
}

let dying = false;

/** Whether a signal is ending the process, so that the errors of its cancelled jobs are no news. */
export const isDying = (): boolean => dying;

/**
 * Keeps the process running until `work` is done. Signals are caught only meanwhile: at other times the program may be
 * blocking its thread, and a handler would make it deaf to Ctrl-C.
 */
export async function holdingProcess<T>(work: () => Promise<T>): Promise<T> {
  if (holds++ === 0) {
    keepAlive = setInterval(() => {}, 2 ** 30);
    if (!dying) for (const signal of SIGNALS) process.on(signal, interrupted);
  }
  try {
    return await work();
  } finally {
    if (--holds === 0) {
      clearInterval(keepAlive);
      for (const signal of SIGNALS) process.off(signal, interrupted);
    }
  }
}
