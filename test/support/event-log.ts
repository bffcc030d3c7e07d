/** Writes the story of an application in Spark's events, for tests that need times and sizes of their own choosing. */
import { Application } from '../../history/model/application.ts';
import { applyLine } from '../../history/model/apply.ts';

const level = (isCached) => ({ 'Use Disk': false, 'Use Memory': isCached, Deserialized: isCached, Replication: 1 });

export const rdd = (id, operator, parents = [], { cached = false, partitions = 1 } = {}) => ({
  'RDD ID': id,
  Name: operator,
  Callsite: `${operator} at app.ts:${id + 1}`,
  'Parent IDs': parents,
  'Storage Level': level(cached),
  'Number of Partitions': partitions,
});

/** `count` tasks that are alike. */
export const tasks = (count, task = {}) =>
  Array.from({ length: count }, () => ({ time: 1000, records: 1000, ...task }));

export class Story {
  events = [];
  /** By executor and core, when it is next free. */
  cores = [];
  stages = 0;
  jobs = 0;
  tasks = 0;

  constructor({
    id = 'app-1',
    name = 'story',
    attempt = undefined,
    executors = 2,
    cores = 2,
    settings = {},
    at = 1.7e12,
  } = {}) {
    this.now = at;
    this.add('LogStart', { 'Spark Version': '4.0.0' });
    this.add('EnvironmentUpdate', { 'JVM Information': {}, 'Spark Properties': settings });
    this.add('ApplicationStart', {
      'App Name': name,
      'App ID': id,
      'App Attempt ID': attempt,
      Timestamp: at,
      User: 'ada',
    });
    for (let executor = 1; executor <= executors; executor++) {
      const info = { Host: `host-${executor}`, 'Total Cores': cores, 'Log Urls': {} };
      this.add('ExecutorAdded', { Timestamp: at, 'Executor ID': String(executor), 'Executor Info': info });
      for (let core = 0; core < cores; core++) this.cores.push({ executor: String(executor), freeAt: at });
    }
  }

  add(name, fields) {
    this.events.push({ Event: `SparkListener${name}`, ...fields });
    return this;
  }

  wait(ms) {
    this.now += ms;
    return this;
  }

  /** A job of one stage. Each task goes to the core that is free first. It fails if its last task does. */
  job(work, { name = `count at app.ts:${this.jobs + 1}`, rdds = [rdd(100 + this.stages, 'map')] } = {}) {
    const [job, stage] = [this.jobs++, this.stages++];
    const info = { 'Stage ID': stage, 'Stage Name': name, 'Number of Tasks': work.length, 'RDD Info': rdds };
    const submitted = { ...info, 'Submission Time': this.now };
    this.add('JobStart', { 'Job ID': job, 'Submission Time': this.now, 'Stage IDs': [stage], 'Stage Infos': [info] });
    this.add('StageSubmitted', { 'Stage Info': submitted });
    const timed = work.flatMap((task, index) => this.run(stage, index, task)).sort(([a], [b]) => a - b);
    for (const [at, kind, fields] of timed) this.add(kind, fields).now = at;
    const failure = work.at(-1)?.error;
    this.add('StageCompleted', {
      'Stage Info': { ...submitted, 'Completion Time': this.now, 'Failure Reason': failure },
    });
    const result = failure ? { Result: 'JobFailed', Exception: { Message: failure } } : { Result: 'JobSucceeded' };
    return this.add('JobEnd', { 'Job ID': job, 'Completion Time': this.now, 'Job Result': result });
  }

  run(stage, index, { time, records = 0, input = 0, gc = 0, spill = 0, error = undefined, on = undefined }) {
    const core = this.cores
      .filter(({ executor }) => !on || executor === on)
      .reduce((a, b) => (b.freeAt < a.freeAt ? b : a));
    const start = Math.max(this.now, core.freeAt);
    core.freeAt = start + time;
    const info = {
      ...{ 'Task ID': this.tasks++, Index: index, Attempt: 0, 'Launch Time': start, 'Executor ID': core.executor },
      ...{ Host: `host-${core.executor}`, Locality: 'ANY', 'Getting Result Time': 0, 'Finish Time': 0, Failed: false },
    };
    const end = {
      'Stage ID': stage,
      'Task End Reason': error ? { Reason: 'ExceptionFailure', 'Full Stack Trace': error } : { Reason: 'Success' },
      'Task Info': { ...info, 'Finish Time': core.freeAt, Failed: Boolean(error) },
      'Task Metrics': {
        'Executor Run Time': time,
        'JVM GC Time': gc,
        'Disk Bytes Spilled': spill,
        ...(input > 0
          ? { 'Input Metrics': { 'Bytes Read': input, 'Records Read': records } }
          : { 'Shuffle Read Metrics': { 'Local Bytes Read': records * 10, 'Total Records Read': records } }),
      },
    };
    return [
      [start, 'TaskStart', { 'Stage ID': stage, 'Task Info': info }],
      [core.freeAt, 'TaskEnd', end],
    ];
  }

  lose(executor, reason) {
    this.cores = this.cores.filter((core) => core.executor !== executor);
    return this.add('ExecutorRemoved', { Timestamp: this.now, 'Executor ID': executor, 'Removed Reason': reason });
  }

  end() {
    return this.add('ApplicationEnd', { Timestamp: this.now });
  }

  get text() {
    return this.events.map((event) => `${JSON.stringify(event)}\n`).join('');
  }

  /** The application as the history server would hold it. */
  get reading() {
    const app = new Application();
    for (const event of this.events) {
      const fault = applyLine(app, JSON.stringify(event));
      if (fault) throw new Error(fault);
    }
    return { app, now: this.now };
  }
}
