import type { Settings } from '../../protocol/settings/settings.ts';
import type { TaskMetrics } from '../messages.ts';

/** What the running task offers to engine code that reaches it as a function, as SQL's fragments do. It is not public. */
export interface TaskHost {
  readonly settings: Settings;
  readonly metrics: TaskMetrics;
  /** The executor's scratch folder, which outlives the task. */
  readonly scratchDir: string;
  /** Bytes that native code on this thread may use. */
  readonly nativeMemory: number;
  /** A path for a file or folder that is deleted when the task ends. */
  scratchFile(): string;
  throwIfKilled(): void;
  encode(records: Iterable<unknown>): Uint8Array[];
  decode(frames: Iterable<Uint8Array>): unknown[];
  /**
   * Runs native work during which ending the thread would abort the process. If the task is killed meanwhile,
   * `interrupt` is called until `work` has settled, and the task then ends as killed.
   */
  uninterrupted<T>(work: () => Promise<T>, interrupt: () => void): Promise<T>;
}

let current: TaskHost | undefined;

export function setTaskHost(host: TaskHost | undefined): void {
  current = host;
}

export function taskHost(): TaskHost {
  if (current) return current;
  throw new Error('No task is running on this thread.');
}
