import { HttpError } from '../../protocol/http/errors.ts';
import { containerId } from '../../protocol/ids.ts';
import type {
  AllocateRequest,
  ContainerExit,
  MasterFinish,
  MasterRegistration,
  NodeHeartbeat,
  NodeRegistration,
} from '../../protocol/messages/internal.ts';
import type { Submission } from '../../protocol/messages/yarn.ts';
import { formatResources, type Resources } from '../../protocol/resources.ts';
import { ExitStatus } from '../../protocol/yarn.ts';
import type { Application, ApplicationRecord, Attempt, ClusterNode, Container, Effect } from './model.ts';
import { explain, type Placement, Scheduler } from './scheduler.ts';

/** The ask under which an attempt's first container is granted. An AM's own asks count from 0. */
const MASTER_ASK = -1;

export interface ClusterRules {
  epoch: number;
  maxAttempts: number;
  nodeExpiryMs: number;
}

/**
 * The lives of applications, attempts, containers and nodes, with no I/O. Each method takes one event, and `settle`
 * gives what the shell must then do.
 */
export class Cluster {
  readonly scheduler = new Scheduler();
  readonly applications = new Map<string, Application>();
  readonly nodes = new Map<string, ClusterNode>();
  private effects: Effect[] = [];

  constructor(private readonly rules: ClusterRules) {}

  settle(now: number): Effect[] {
    for (const placement of this.scheduler.schedule()) this.grant(placement, now);
    return this.effects.splice(0);
  }

  submit(submission: Submission, user: string, now: number): void {
    if (this.applications.has(submission['application-id'])) return;
    const { queues } = this.scheduler;
    if (!queues.includes(submission.queue.replace(/^root\./, ''))) {
      const known = queues.join(', ');
      throw new HttpError(400, `Queue "${submission.queue}" does not exist. Queues: ${known}. Pick one with --queue.`);
    }
    this.refuseIfTooLarge('The ApplicationMaster', submission.resource);
    this.restore({ submission, user, submittedAt: now, launchedAt: 0, attempts: 0, placements: [] });
  }

  /** Takes in a stored application. One that had not ended gets a new attempt. */
  restore(record: ApplicationRecord): void {
    const { outcome } = record;
    const id = record.submission['application-id'];
    const phase: Application['phase'] = outcome ? { state: 'ended', outcome } : this.newAttempt(record);
    this.applications.set(id, { id, record, phase, containers: new Map(), progress: 0, lastFailure: '', version: 1 });
  }

  kill(application: Application, diagnostics: string, now: number): void {
    if (application.phase.state !== 'active') return;
    const { finish } = application.phase.attempt;
    this.end(application, finish ?? { finalStatus: 'KILLED', diagnostics }, ExitStatus.KILLED_BY_RM, now);
  }

  /** The attempt, if it is the one that counts. Anything else is news from the past. */
  currentAttempt(applicationId: string, number: number): { application: Application; attempt: Attempt } {
    const application = this.applications.get(applicationId);
    if (application?.phase.state !== 'active' || application.phase.attempt.number !== number) {
      throw new HttpError(404, `Attempt ${number} of ${applicationId} is over.`);
    }
    return { application, attempt: application.phase.attempt };
  }

  registerMaster(application: Application, attempt: Attempt, registration: MasterRegistration): void {
    attempt.registration = registration;
    this.changed(application);
  }

  allocate(application: Application, attempt: Attempt, request: AllocateRequest): void {
    if (request.turn <= attempt.turn) return;
    for (const { resources } of request.asks) this.refuseIfTooLarge('An executor', resources);
    attempt.turn = request.turn;
    attempt.news = attempt.news.filter(({ sequence }) => sequence > request.acknowledged);
    application.progress = request.progress;
    const before = this.waiting(application);
    for (const { id, resources, total } of request.asks) this.scheduler.ask(application.id, id, resources, total);
    for (const id of request.release) {
      const container = application.containers.get(id);
      if (container) this.stop(container, ExitStatus.KILLED_BY_AM, 'Released by the application.');
    }
    this.effects.push({ type: 'wake-master', id: application.id });
    if (this.waiting(application) !== before) this.changed(application);
  }

  finishMaster(application: Application, attempt: Attempt, finish: MasterFinish): void {
    attempt.finish = finish;
    this.scheduler.withdraw(application.id);
  }

  /** Why the application's next container waits; empty if none does. */
  waiting(application: Application): string {
    const obstacle = this.scheduler.obstacle(application.id);
    return obstacle ? explain(obstacle) : '';
  }

  registerNode({ nodeId, capacity, version }: NodeRegistration, now: number): void {
    this.loseNode(nodeId, 'was restarted', now);
    this.nodes.set(nodeId, { id: nodeId, version, containers: new Map(), heardAt: now, turn: 0 });
    this.scheduler.addNode(nodeId, capacity);
  }

  heartbeat(node: ClusterNode, { turn, live, exited }: NodeHeartbeat, now: number): void {
    node.heardAt = now;
    if (turn <= node.turn) return;
    node.turn = turn;
    for (const id of live) {
      const container = node.containers.get(id);
      if (container?.status.state === 'granted') container.status = { state: 'running' };
    }
    for (const exit of exited) {
      const container = node.containers.get(exit.id);
      if (container) this.exited(container, exit, now);
    }
    this.effects.push({ type: 'wake-node', id: node.id });
  }

  tick(now: number): void {
    for (const node of this.nodes.values()) {
      if (now - node.heardAt > this.rules.nodeExpiryMs) this.loseNode(node.id, 'stopped answering', now);
    }
  }

  loseNode(nodeId: string, how: string, now: number): void {
    const containers = [...(this.nodes.get(nodeId)?.containers.values() ?? [])];
    this.nodes.delete(nodeId);
    this.scheduler.removeNode(nodeId);
    const diagnostics = `Its node ${nodeId} ${how}.`;
    for (const container of containers) {
      this.exited(container, { id: container.id, exitStatus: ExitStatus.ABORTED, diagnostics }, now);
    }
  }

  private refuseIfTooLarge(what: string, ask: Resources): void {
    if (this.scheduler.couldFit(ask)) return;
    const largest = formatResources(this.scheduler.maximum());
    throw new HttpError(400, `${what} needs ${formatResources(ask)}, but no node has more than ${largest}.`);
  }

  private newAttempt(record: ApplicationRecord): Application['phase'] {
    record.attempts += 1;
    this.effects.push({ type: 'save', record });
    this.scheduler.ask(record.submission['application-id'], MASTER_ASK, record.submission.resource, 1);
    return { state: 'active', attempt: { number: record.attempts, nextContainer: 1, turn: 0, sequence: 0, news: [] } };
  }

  private grant({ applicationId, askId, nodeId, resources }: Placement, now: number): void {
    const application = this.applications.get(applicationId);
    // Asks are withdrawn when an attempt ends, so a placement always has one.
    if (application?.phase.state !== 'active')
      throw new Error(`${applicationId} was granted a container after its end`);
    const { attempt } = application.phase;
    const id = containerId(applicationId, attempt.number, attempt.nextContainer++, this.rules.epoch);
    const container: Container = { id, applicationId, nodeId, askId, resources, status: { state: 'granted' } };
    application.containers.set(id, container);
    application.record.placements.push({ id, nodeId, master: askId === MASTER_ASK });
    this.nodes.get(nodeId)?.containers.set(id, container);
    if (askId === MASTER_ASK) {
      attempt.master = container;
      application.record.launchedAt ||= now;
      this.effects.push({ type: 'wake-node', id: nodeId });
    } else {
      attempt.news.push({ sequence: ++attempt.sequence, granted: container });
      this.effects.push({ type: 'wake-master', id: applicationId });
    }
    this.changed(application);
  }

  private stop(container: Container, exitStatus: number, diagnostics: string): void {
    if (container.status.state === 'stopping') return;
    container.status = { state: 'stopping', exit: { id: container.id, exitStatus, diagnostics } };
    this.effects.push({ type: 'wake-node', id: container.nodeId });
  }

  private exited(container: Container, exit: ContainerExit, now: number): void {
    const application = this.applications.get(container.applicationId);
    if (!application?.containers.delete(container.id)) return;
    this.nodes.get(container.nodeId)?.containers.delete(container.id);
    this.scheduler.free(container.nodeId, container.resources);
    const { phase } = application;
    if (phase.state !== 'active') {
      this.endIfEmpty(application, now);
    } else if (container === phase.attempt.master) {
      this.masterExited(application, phase.attempt, exit, now);
    } else {
      phase.attempt.news.push({ sequence: ++phase.attempt.sequence, exited: exit });
      this.effects.push({ type: 'wake-master', id: application.id });
    }
  }

  private masterExited(application: Application, attempt: Attempt, exit: ContainerExit, now: number): void {
    const end = (outcome: MasterFinish) => this.end(application, outcome, ExitStatus.KILLED_AFTER_END, now);
    const allowed = Math.min(application.record.submission['max-app-attempts'] || Infinity, this.rules.maxAttempts);
    const failure = `Attempt ${attempt.number} of ${allowed} ended with status ${exit.exitStatus}. ${exit.diagnostics}`;
    if (attempt.finish) {
      end(attempt.finish);
    } else if (exit.exitStatus === 0 && !attempt.registration) {
      end({ finalStatus: 'SUCCEEDED', diagnostics: '' }); // a plain command, which never spoke to us
    } else if (attempt.number >= allowed) {
      end({ finalStatus: 'FAILED', diagnostics: failure.trim() });
    } else {
      this.stopAll(application, ExitStatus.KILLED_BY_RM, 'Its attempt failed.');
      application.lastFailure = failure.trim();
      application.phase = this.newAttempt(application.record);
    }
  }

  private stopAll(application: Application, exitStatus: number, diagnostics: string): void {
    this.scheduler.withdraw(application.id);
    for (const container of application.containers.values()) this.stop(container, exitStatus, diagnostics);
    this.effects.push({ type: 'wake-master', id: application.id });
    this.changed(application);
  }

  private end(application: Application, outcome: MasterFinish, exitStatus: number, now: number): void {
    application.phase = { state: 'ending', outcome };
    this.stopAll(application, exitStatus, 'Its application ended.');
    this.endIfEmpty(application, now);
  }

  /** An application is reported as ended only when nothing of it runs. */
  private endIfEmpty(application: Application, now: number): void {
    const { phase, record } = application;
    if (phase.state !== 'ending' || application.containers.size > 0) return;
    record.outcome = { ...phase.outcome, at: now };
    application.phase = { state: 'ended', outcome: record.outcome };
    this.effects.push({ type: 'save', record });
    for (const id of new Set(record.placements.map(({ nodeId }) => nodeId)))
      this.effects.push({ type: 'wake-node', id });
    this.changed(application);
  }

  private changed(application: Application): void {
    application.version += 1;
    this.effects.push({ type: 'wake-watchers', id: application.id });
  }
}
