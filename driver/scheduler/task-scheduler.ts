import type { ErrorReport } from '../../protocol/errors.ts';
import type {
  Command,
  ExecutorInfo,
  JobFailure,
  Locality,
  SchedulerRules,
  StageAttempt,
  TaskAttempt,
  TaskEnd,
} from './model.ts';
import { NodeHealth, nodeOf } from './node-health.ts';
import { TaskSet, type Todo } from './task-set.ts';

/** Tasks are sent ahead only while that is this little work, since a task that waits on one executor is lost to the rest. */
const AHEAD_MS = 25;
const MAX_AHEAD = 16;

interface Slots {
  readonly info: ExecutorInfo;
  /** In launch order. The first `cores` of them are running, and the rest wait on the executor. */
  readonly tasks: TaskAttempt[];
  /** False once it is known to be going, and must get no more. */
  open: boolean;
}

const hasFreeCore = ({ info, tasks }: Slots) => tasks.length < info.cores;

/**
 * Puts tasks on executors, and retries those that fail for reasons of their own. A failed fetch is not such a reason:
 * that belongs to the DAG scheduler, which owns this one.
 */
export class TaskScheduler {
  readonly executors = new Map<string, Slots>();
  readonly tasks = new Map<number, TaskAttempt>();
  /** Active attempts, oldest first, which is the order in which they are served. */
  readonly sets = new Map<StageAttempt, TaskSet>();
  /** How many tasks each attempt has on executors. */
  private readonly outstanding = new Map<StageAttempt, number>();
  readonly health: NodeHealth;
  /** The executors that get tasks, as of the last offer. */
  private usable: Slots[] = [];
  private nextTaskId = 0;

  constructor(
    private readonly rules: SchedulerRules,
    private readonly emit: (command: Command) => void,
  ) {
    this.health = new NodeHealth(rules.exclusion, (node, why) => {
      const executors = [...this.executors.values()]
        .filter(({ info }) => nodeOf(info) === node)
        .map(({ info }) => info.id);
      emit({ type: 'node-excluded', node, executors, why });
    });
  }

  addExecutor(info: ExecutorInfo): void {
    this.executors.set(info.id, { info, tasks: [], open: true });
  }

  closeExecutor(id: string): void {
    const slots = this.executors.get(id);
    if (slots) slots.open = false;
  }

  /** Gives the tasks that it had. Each must then be passed to `release`. */
  removeExecutor(id: string): TaskAttempt[] {
    const tasks = this.executors.get(id)?.tasks ?? [];
    this.executors.delete(id);
    for (const set of this.sets.values()) set.reconsider();
    return tasks;
  }

  begin(attempt: StageAttempt, now: number): void {
    const hosts = () => [...this.executors.values()].map(({ info }) => info.host);
    const set = new TaskSet(
      attempt,
      now,
      (wish) =>
        wish.executors.some((id) => this.executors.has(id)) || wish.hosts.some((host) => hosts().includes(host)),
    );
    this.sets.set(attempt, set);
  }

  /** Launches no more of the attempt's tasks. */
  end(attempt: StageAttempt): void {
    this.sets.delete(attempt);
    if (!this.outstanding.has(attempt)) this.emit({ type: 'stage-drained', attempt });
  }

  kill(isDoomed: (task: TaskAttempt) => boolean, reason: string): void {
    for (const task of this.tasks.values()) if (isDoomed(task)) this.killOne(task, reason);
  }

  /** The partition needs no more work, whichever attempt did it. True if that was the set's last. */
  done(attempt: StageAttempt, partition: number): boolean {
    const set = this.sets.get(attempt);
    const todo = set?.todo.get(partition);
    if (!set || !todo) return false;
    set.dequeue(todo);
    set.todo.delete(partition);
    for (const copy of todo.running) this.killOne(copy, 'another attempt succeeded');
    return set.todo.size === 0;
  }

  /** Takes a task that has ended off its executor, and reports its end. */
  release(task: TaskAttempt, end: TaskEnd, accepted: boolean, now: number): void {
    const { attempt } = task;
    const set = this.sets.get(attempt);
    this.tasks.delete(task.id);
    set?.todo.get(task.partition)?.running.delete(task);
    this.start(task, now);
    this.emit({ type: 'task-ended', task, end, accepted });
    if (set && accepted) {
      this.health.succeeded(task.executor, set.todo.get(task.partition)?.suspicions ?? [], now);
      set.durations.push(now - (task.startedAt ?? now));
      set.totalDuration += now - (task.startedAt ?? now);
    }
    const slots = this.executors.get(task.executor.id);
    if (slots) {
      slots.tasks.splice(slots.tasks.indexOf(task), 1);
      const promoted = slots.tasks[slots.info.cores - 1];
      if (promoted) this.start(promoted, now);
    }
    const left = (this.outstanding.get(attempt) ?? 1) - 1;
    if (left > 0) this.outstanding.set(attempt, left);
    else if (this.outstanding.delete(attempt) && !set) this.emit({ type: 'stage-drained', attempt });
  }

  /** Queues a task that did not succeed again. With a `cause`, it counts as a failure, and may be the last allowed. */
  retry(task: TaskAttempt, cause: ErrorReport | undefined, final = false): JobFailure | undefined {
    const set = this.sets.get(task.attempt);
    const todo = set?.todo.get(task.partition);
    if (!set || !todo) return undefined;
    if (cause) {
      todo.failures += 1;
      todo.suspicions.push(this.health.suspect(task.executor));
      // An error in the task says more than the loss of its executor does.
      if (!todo.firstCause || final || (todo.firstCause.code === 'EXECUTOR_LOST' && cause.code !== 'EXECUTOR_LOST'))
        todo.firstCause = cause;
      if (final || todo.failures >= this.rules.maxTaskFailures)
        return { type: 'task', task, failures: todo.failures, cause: todo.firstCause };
    }
    if (todo.running.size === 0) set.enqueue(todo);
    return undefined;
  }

  /** Launches all that can be launched. Gives the time at which that would change with no other event. */
  offer(now: number): number | undefined {
    if (this.sets.size === 0) return undefined;
    const open = [...this.executors.values()].filter((slots) => slots.open);
    const healthy = open.filter(({ info }) => this.health.excludedUntil(info) <= now);
    this.usable = healthy.length > 0 ? healthy : open;
    let wakeAt = Math.min(...open.map(({ info }) => this.health.excludedUntil(info)).filter((until) => until > now));
    for (const set of this.sets.values()) {
      if (set.pendingCount === 0) continue;
      for (const todo of set.retries) this.launchAgain(set, todo, now);
      // Free cores first, with the best places before the rest. Only then are tasks sent ahead.
      this.fill(set, 0, false, now);
      const deadline = set.localAt + this.rules.localityWaitMs;
      if (now >= deadline) this.fill(set, 0, true, now);
      else if (set.pendingCount > 0 && this.usable.some(hasFreeCore)) wakeAt = Math.min(wakeAt, deadline);
      this.fill(set, this.tasksAhead(set), false, now);
    }
    for (const set of this.sets.values()) wakeAt = Math.min(wakeAt, this.speculate(set, now));
    return wakeAt < Infinity ? wakeAt : undefined;
  }

  /** A task that failed goes to a node where it has not, or else to an executor where it has not, if there is one. */
  private launchAgain(set: TaskSet, todo: Todo, now: number): void {
    const places = this.awayFrom(todo.suspicions.map(({ executor }) => executor));
    const slots = (places.length > 0 ? places : this.usable).find(hasFreeCore);
    if (slots) this.launch(set, todo, slots, 'ANY', now);
  }

  private awayFrom(tried: readonly ExecutorInfo[]): Slots[] {
    const others = this.usable.filter(({ info }) => !tried.includes(info));
    const onOtherNodes = others.filter(({ info }) => !tried.some((each) => nodeOf(each) === nodeOf(info)));
    return onOtherNodes.length > 0 ? onOtherNodes : others;
  }

  /** Gives each slow task one copy. Returns when the next task will have become slow. */
  private speculate(set: TaskSet, now: number): number {
    const { speculation } = this.rules;
    const { durations, attempt, todo: todos } = set;
    if (!speculation || set.pendingCount > 0 || durations.length === 0) return Infinity;
    if (attempt.partitions.length - todos.size < Math.floor(speculation.quantile * attempt.partitions.length))
      return Infinity;
    const median = durations.sort((a, b) => a - b)[durations.length >> 1];
    const patience = Math.max(speculation.minRuntimeMs, speculation.multiplier * median);
    let wakeAt = Infinity;
    for (const todo of todos.values()) {
      const [task, copy] = todo.running;
      if (!task || copy) continue;
      const slowAt = (task.startedAt ?? task.launchedAt) + patience;
      if (slowAt > now) wakeAt = Math.min(wakeAt, slowAt);
      const slots =
        slowAt <= now
          ? this.awayFrom([task.executor, ...todo.suspicions.map(({ executor }) => executor)]).find(hasFreeCore)
          : undefined;
      if (slots) this.launch(set, todo, slots, 'ANY', now);
    }
    return wakeAt;
  }

  private tasksAhead({ durations, totalDuration, pendingCount }: TaskSet): number {
    if (durations.length === 0) return 0;
    let cores = 0;
    for (const { info } of this.executors.values()) cores += info.cores;
    return Math.floor(
      Math.min(MAX_AHEAD, (AHEAD_MS * durations.length) / Math.max(1, totalDuration), pendingCount / (2 * cores)),
    );
  }

  /** Deals tasks to the executors in turn, so that a small stage is spread over all of them. */
  private fill(set: TaskSet, ahead: number, waitedEnough: boolean, now: number): void {
    for (let launched = true; launched && set.pendingCount > 0; ) {
      launched = false;
      for (const slots of this.usable) {
        const choice =
          slots.tasks.length < slots.info.cores * (1 + ahead) ? set.next(slots.info, waitedEnough) : undefined;
        if (!choice) continue;
        if (choice.preferred) set.localAt = now;
        this.launch(set, choice.todo, slots, choice.locality, now);
        launched = true;
      }
    }
  }

  private launch(set: TaskSet, todo: Todo, slots: Slots, locality: Locality, now: number): void {
    const { attempt } = set;
    const { partition, index } = todo;
    const speculative = todo.running.size > 0;
    const task: TaskAttempt = {
      id: this.nextTaskId++,
      attempt,
      partition,
      index,
      number: todo.tries++,
      executor: slots.info,
      locality,
      speculative,
      launchedAt: now,
      startedAt: undefined,
      killed: undefined,
    };
    set.dequeue(todo);
    todo.running.add(task);
    this.tasks.set(task.id, task);
    this.outstanding.set(attempt, (this.outstanding.get(attempt) ?? 0) + 1);
    this.emit({ type: 'launch', task });
    if (slots.tasks.push(task) <= slots.info.cores) this.start(task, now);
  }

  private start(task: TaskAttempt, now: number): void {
    if (task.startedAt !== undefined) return;
    task.startedAt = now;
    this.emit({ type: 'task-started', task });
  }

  private killOne(task: TaskAttempt, reason: string): void {
    if (task.killed !== undefined) return;
    task.killed = reason;
    this.emit({ type: 'kill', task });
  }
}
