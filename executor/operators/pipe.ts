import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { type Batch, rowsOf } from '../../core/codec/frames.ts';
import { textOf } from '../../core/text-of.ts';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import type { Batches } from '../pipeline/flow.ts';
import type { Task } from '../task/task.ts';

const STDERR_KEPT = 2000;

/** Writes the records to a command as lines, and gives the lines that it prints. */
export async function* pipe(
  task: Task,
  input: Batches,
  [program, ...args]: string[],
  environment: Record<string, string>,
): AsyncGenerator<Batch> {
  const { filesDir, shuffleServer } = task.thread.place;
  // As in a container, `./script` finds a file that was given with --files.

  const shipped = program.startsWith('./') && !shuffleServer && existsSync(`${filesDir}/${program}`);
  const child = spawn(shipped ? `${filesDir}/${program}` : program, args, { env: { ...process.env, ...environment } });
  task.onEnd(() => child.kill('SIGKILL'));
  const ended = new Promise<string | undefined>((resolve) => {
    child.once('error', (error) => resolve(`could not be started (${messageOf(error)})`));
    child.once('close', (code, signal) =>
      resolve(code === 0 ? undefined : signal ? `was killed by ${signal}` : `exited with code ${code}`),
    );
  });
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    process.stderr.write(text);
    stderr = (stderr + text).slice(-STDERR_KEPT);
  });

  let inputFailure: { error: unknown } | undefined;
  async function* text() {
    try {
      for await (const batch of input) if (batch.length > 0) yield `${rowsOf(batch).map(textOf).join('\n')}\n`;
    } catch (error) {
      if (child.stdin.destroyed) return;
      inputFailure = { error };
      child.kill('SIGKILL');
    }
  }
  // A command such as `head` may stop reading. Its exit code says whether that was a failure.
  const written = pipeline(text(), child.stdin).catch(() => {});

  let open = '';
  for await (const chunk of child.stdout.setEncoding('utf8')) {
    const lines = (open + chunk).split(/\r?\n/);
    open = lines.pop() as string;
    yield lines;
  }
  const [failure] = await Promise.all([ended, written]);
  if (inputFailure) throw inputFailure.error;
  if (failure)
    throw new SpindleError('PIPE_FAILED', `The command "${[program, ...args].join(' ')}" ${failure}. ${stderr}`.trim());
  if (open !== '') yield [open];
}
