import { join } from 'node:path';
import { type REPLEval, type REPLServer, Recoverable, start } from 'node:repl';
import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { constants, runInThisContext } from 'node:vm';
import { say } from '../../driver/events/terminal.ts';
import * as api from '../../driver/index.ts';
import { runAsDriver } from '../../driver/process/interactive.ts';
import { describeError } from '../../driver/process/run-program.ts';
import { Home } from '../../protocol/home.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import * as sql from '../../sql/index.ts';
import { compile, Unfinished } from './compile.ts';

const CONTINUATION = /^\s*\.\w+\s*[(<]/;

/** Node's REPL with a SparkContext. It runs one input at a time, and waits for a result that is a promise. */
class Shell {
  private readonly server: REPLServer;
  private readonly atTerminal = process.stdin.isTTY === true && process.stdout.isTTY === true;
  /** Lines that were typed, pasted or piped while an earlier one was running. */
  private readonly waiting: string[] = [];
  private working: Promise<void> | undefined;
  private evaluation: Promise<void> | undefined;
  private interrupt: (() => void) | undefined;
  private inputs = 0;

  constructor(private readonly sc: api.SparkContext) {
    const { atTerminal } = this;
    // A pipe's end must not close the REPL while its last lines still wait.
    const input = atTerminal ? process.stdin : process.stdin.pipe(new PassThrough(), { end: false });
    const options = {
      prompt: atTerminal ? 'spindle> ' : '',
      terminal: atTerminal,
      useGlobal: true,
      ignoreUndefined: true,
      preview: false,
    };
    this.server = start({ ...options, input, output: process.stdout, eval: this.evaluate });
    if (atTerminal) this.server.setupHistory(join(new Home().folder(), 'shell_history'), () => {});
    else this.server.displayPrompt = () => {};

    const [runLine] = this.replace('line', (line) => {
      this.waiting.push(line);
      this.working ??= this.work(runLine);
    });
    const [whenIdle] = this.replace('SIGINT', () => (this.interrupt ?? whenIdle)(''));
    process.on('SIGINT', () => this.interrupt?.());
    process.stdin.on('end', () => input !== process.stdin && input.push('\n'));
  }

  /** Resolves at the end of the input, once all of it has run. */
  async finished(): Promise<void> {
    await new Promise((resolve) => {
      this.server.once('exit', resolve);
      process.stdin.once('end', resolve);
    });
    await nextTurn();
    await this.working;
  }

  private replace(event: string, listener: (line: string) => void): ((line: string) => void)[] {
    const earlier = this.server.listeners(event).map((each) => each.bind(this.server));
    this.server.removeAllListeners(event).on(event, listener);
    return earlier;
  }

  private async work(runLine: (line: string) => void): Promise<void> {
    await nextTurn(); // so that a pasted chain of calls arrives whole
    for (let line = this.waiting.shift(); line !== undefined; line = this.waiting.shift()) {
      while (CONTINUATION.test(this.waiting[0] ?? '')) line += `\n${this.waiting.shift()}`;
      runLine(line);
      await this.evaluation;
    }
    this.working = undefined;
  }

  private readonly evaluate: REPLEval = (input, _context, _file, done) => {
    if (input.startsWith('try { ') && input.endsWith(' } catch {}')) return done(null, runInThisContext(input)); // tab completion
    let script: string;
    try {
      script = compile(input);
    } catch (error) {
      if (error instanceof Unfinished) return done(new Recoverable(error), undefined);
      say(String(error));
      return done(null, undefined);
    }
    this.evaluation = this.run(script)
      .catch((error) => say(describeError(error).replace(/\n\s+at .*node:.*/g, '')))
      .then((value) => done(null, value));
  };

  private async run(script: string): Promise<unknown> {
    const interrupted = new Promise((_, reject) => {
      this.interrupt = () => {
        this.waiting.length = 0;
        this.sc.cancelAllJobs();
        setImmediate(reject, new api.SpindleError('INTERRUPTED', 'Interrupted.'));
      };
    });
    const importModuleDynamically = constants.USE_MAIN_CONTEXT_DEFAULT_LOADER;
    const filename = join(process.cwd(), `<input ${++this.inputs}>`);
    try {
      return await Promise.race([
        this.withSignals(() => runInThisContext(script, { filename, breakOnSigint: true, importModuleDynamically })),
        interrupted,
      ]);
    } finally {
      this.interrupt = undefined;
    }
  }

  /** While the thread is blocked, only the terminal itself can turn Ctrl-C into an interruption. */
  private withSignals<T>(blocking: () => T): T {
    if (this.atTerminal) process.stdin.setRawMode(false);
    try {
      return blocking();
    } finally {
      if (this.atTerminal) process.stdin.setRawMode(true);
    }
  }
}

export function runShell(settings: Settings): Promise<void> {
  return runAsDriver(settings, 'Spindle shell', async () => {
    // The loader of `import()` in typed code is marked experimental, which is not the user's concern.
    process
      .removeAllListeners('warning')
      .on('warning', (warning) => warning.name === 'ExperimentalWarning' || say(String(warning)));
    const sc = new api.SparkContext();
    await sc.app.whenStarted();
    Object.assign(globalThis, api, sql, { sc, spark: sql.SparkSession.builder().getOrCreate() });
    const pages = sc.uiWebUrl ? `, and the pages are at ${sc.uiWebUrl}` : '';
    say(
      `Spindle ${sc.version} on ${sc.master}. \`sc\` and \`spark\` are ready${pages}. Ctrl-C cancels a job, and Ctrl-D leaves.`,
    );
    await new Shell(sc).finished();
  });
}
