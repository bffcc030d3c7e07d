/** The program of a task thread. */
import { Console } from 'node:console';
import { existsSync, realpathSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { type PerformanceEntry, PerformanceObserver } from 'node:perf_hooks';
import { Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { deserialize } from 'node:v8';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Modules } from '../../core/closure/modules.ts';
import type { StagePlan, TaskSpec } from '../../core/plan.ts';
import { setFilesRoot } from '../../core/shared/spark-files.ts';
import { codeOf } from '../../protocol/errors.ts';
import { PACKAGES_LINK } from '../../protocol/messages/application.ts';
import { Settings } from '../../protocol/settings/settings.ts';
import { MemoryGuard } from '../memory-guard.ts';
import { type FromThread, Signal, type ThreadData, type ToThread } from '../thread-protocol.ts';
import { BroadcastValues } from './broadcast-values.ts';
import { CodeStore } from './closures.ts';
import { Host } from './host.ts';
import { runTask } from './run-task.ts';
import { Task, type ThreadState } from './task.ts';

/** Shorter tasks are not worth the turn of the event loop that it takes to hear of their collections. */
const GC_WORTH_MEASURING_MS = 10;

const { setup, place, calls, signals } = workerData as ThreadData;
const parent = parentPort as MessagePort;

/** A worker's own stdout goes through the main thread later, and is lost if the executor ends first. */
function directOutput(descriptor: number): Writable {
  return new Writable({
    write(chunk: Buffer, _encoding, done) {
      for (let at = 0; at < chunk.length; ) {
        try {
          at += writeSync(descriptor, chunk, at);
        } catch (error) {
          if (codeOf(error) !== 'EAGAIN') break;
        }
      }
      done();
    },
  });
}
const [stdout, stderr] = [directOutput(place.stdout), directOutput(2)];
Object.defineProperties(process, { stdout: { value: stdout }, stderr: { value: stderr } });
Object.assign(console, new Console(stdout, stderr));
Error.stackTraceLimit = 30;

// The loader of `import()` in shipped code is marked experimental, which is not the user's concern.
const { emitWarning } = process;
process.emitWarning = (...args: unknown[]) => {
  if (!String(args[0]).includes('USE_MAIN_CONTEXT_DEFAULT_LOADER')) Reflect.apply(emitWarning, process, args);
};

setFilesRoot(place.filesDir);
const packages = join(place.filesDir, PACKAGES_LINK);
const guard = new MemoryGuard(setup.memory.limit);
const host = new Host(calls, signals, guard);
const modules = new Modules(existsSync(packages) ? [{ folder: realpathSync(packages), id: PACKAGES_LINK }] : []);
const code = new CodeStore(modules, place.shuffleServer && place.filesDir);
const thread: ThreadState = {
  setup,
  place,
  host,
  code,
  settings: new Settings(setup.properties),
  broadcasts: new BroadcastValues(host, code),
};
const plans = new Map<string, StagePlan>();

let collections: PerformanceEntry[] = [];
const gcObserver = new PerformanceObserver((list) => collections.push(...list.getEntries()));
gcObserver.observe({ entryTypes: ['gc'] });

let interrupt: ((error: unknown) => void) | undefined;
process.on('uncaughtException', (error) => {
  if (interrupt) interrupt(error);
  else console.error('An error was thrown after its task had ended:', error);
});

async function run(spec: TaskSpec): Promise<void> {
  const started = performance.now();
  const task = new Task(spec, plans.get(spec.stageKey) as StagePlan, thread);
  const report = await runTask(task, new Promise((_, reject) => (interrupt = reject)));
  interrupt = undefined;
  if (report.metrics.runTime > GC_WORTH_MEASURING_MS) {
    await nextTurn();
    const during = [...collections, ...gcObserver.takeRecords()].filter(({ startTime }) => startTime >= started);
    report.metrics.gcTime = during.reduce((total, { duration }) => total + duration, 0);
  }
  collections = [];
  const { outcome } = report;
  const moved = outcome.type === 'records' ? outcome.frames.map(({ buffer }) => buffer as ArrayBuffer) : [];
  calls.postMessage(report satisfies FromThread, moved);
}

let lastOffer = Promise.resolve();

function accept({ first, tasks, endedStages }: Extract<ToThread, { type: 'offer' }>): void {
  for (const stageKey of endedStages) plans.delete(stageKey);
  const take = (number: number) => Atomics.compareExchange(signals, Signal.NEXT_OFFER, number, number + 1) === number;
  lastOffer = lastOffer.then(async () => {
    for (const [at, task] of tasks.entries()) if (take(first + at)) await run(task);
  });
}

parent.on('message', (message: ToThread) => {
  if (message.type === 'offer') accept(message);
  else if (message.type === 'make-room') guard.check();
  else if (message.type === 'stage') plans.set(message.stageKey, deserialize(message.plan));
  else thread.broadcasts.drop(message.id);
});
