let current: TaskContext | undefined;

export interface TaskIdentity {
  taskId: number;
  stageId: number;
  stageAttempt: number;
  partition: number;
  numPartitions: number;
  attempt: number;
}

/** Tells code in a task which task it is. */
export class TaskContext {
  /** @internal */
  readonly listeners: (() => unknown)[] = [];

  /** @internal */
  constructor(private readonly task: TaskIdentity) {}

  /** The running task's context. Throws on the driver. */
  static get(): TaskContext {
    if (current) return current;
    throw new Error('TaskContext.get() works only inside a task, such as in the function given to map.');
  }

  partitionId(): number {
    return this.task.partition;
  }

  numPartitions(): number {
    return this.task.numPartitions;
  }

  stageId(): number {
    return this.task.stageId;
  }

  stageAttemptNumber(): number {
    return this.task.stageAttempt;
  }

  /** 0 for the first attempt at this partition. */
  attemptNumber(): number {
    return this.task.attempt;
  }

  /** Unique in the application. */
  taskAttemptId(): number {
    return this.task.taskId;
  }

  /** Runs `listener` when the task ends, whether or not it succeeded. The last one added runs first. */
  addTaskCompletionListener(listener: () => unknown): this {
    this.listeners.push(listener);
    return this;
  }
}

export function setTaskContext(context: TaskContext | undefined): void {
  current = context;
}

export const inTask = (): boolean => current !== undefined;
