import type { ErrorReport } from '../../protocol/errors.ts';
import type { ExecutorInfo, Locality, Preference, StageAttempt, TaskAttempt } from './model.ts';
import type { Suspicion } from './node-health.ts';

/** One partition that the attempt still has to compute. */
export interface Todo {
  readonly partition: number;
  readonly index: number;
  readonly preference: Preference;
  readonly running: Set<TaskAttempt>;
  /** Whether it waits to be launched. Queues may hold stale entries, and this is the truth. */
  pending: boolean;
  tries: number;
  failures: number;
  firstCause?: ErrorReport;
  /** Where it has failed. */
  readonly suspicions: Suspicion[];
}

const isFresh = ({ pending, suspicions }: Todo) => pending && suspicions.length === 0;

/** A queue that is read from the front without moving the rest. */
class Queue {
  private items: Todo[] = [];
  private head = 0;

  push(todo: Todo): void {
    this.items.push(todo);
  }

  first(): Todo | undefined {
    while (this.head < this.items.length && !isFresh(this.items[this.head])) this.head++;
    return this.items[this.head];
  }
}

/** The tasks of one stage attempt, and which of them suits an executor best. */
export class TaskSet {
  readonly todo = new Map<number, Todo>();
  pendingCount = 0;
  /** Run times of the tasks that succeeded. */
  readonly durations: number[] = [];
  totalDuration = 0;
  /** Pending tasks that have failed. They go by where they have not been, rather than by where their data is. */
  readonly retries = new Set<Todo>();
  private readonly byExecutor = new Map<string, Queue>();
  private readonly byHost = new Map<string, Queue>();
  private readonly anywhere = new Queue();
  private readonly all = new Queue();

  /** `localAt` is when a task last got the place that it prefers, or when the attempt began. */
  constructor(
    readonly attempt: StageAttempt,
    public localAt: number,
    private readonly isLive: (preference: Preference) => boolean,
  ) {
    for (const [index, partition] of attempt.partitions.entries()) {
      const preference = attempt.stage.graph.prefers(partition);
      const todo: Todo = {
        partition,
        index,
        preference,
        running: new Set(),
        pending: false,
        tries: 0,
        failures: 0,
        suspicions: [],
      };
      this.todo.set(partition, todo);
      this.enqueue(todo);
    }
  }

  enqueue(todo: Todo): void {
    if (todo.pending) return;
    todo.pending = true;
    this.pendingCount += 1;
    if (todo.suspicions.length > 0) this.retries.add(todo);
    const add = (queues: Map<string, Queue>, key: string) => {
      if (!queues.has(key)) queues.set(key, new Queue());
      queues.get(key)?.push(todo);
    };
    for (const executor of todo.preference.executors) add(this.byExecutor, executor);
    for (const host of todo.preference.hosts) add(this.byHost, host);
    if (!this.isLive(todo.preference)) this.anywhere.push(todo);
    this.all.push(todo);
  }

  dequeue(todo: Todo): void {
    if (todo.pending) this.pendingCount -= 1;
    todo.pending = false;
    this.retries.delete(todo);
  }

  /** The best pending task for `executor`. One whose data is elsewhere is given only if `waitedEnough`. */
  next(
    executor: ExecutorInfo,
    waitedEnough: boolean,
  ): { todo: Todo; locality: Locality; preferred: boolean } | undefined {
    const here = this.byExecutor.get(executor.id)?.first();
    if (here) return { todo: here, locality: 'PROCESS_LOCAL', preferred: true };
    const near = this.byHost.get(executor.host)?.first();
    if (near) return { todo: near, locality: 'NODE_LOCAL', preferred: true };
    const free = this.anywhere.first();
    if (free) return { todo: free, locality: 'PROCESS_LOCAL', preferred: false }; // as Spark labels it
    const far = waitedEnough ? this.all.first() : undefined;
    return far && { todo: far, locality: 'ANY', preferred: false };
  }

  /** Frees the tasks whose preferred places have all gone. */
  reconsider(): void {
    for (const todo of this.todo.values()) if (todo.pending && !this.isLive(todo.preference)) this.anywhere.push(todo);
  }
}
