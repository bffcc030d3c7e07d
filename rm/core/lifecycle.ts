/** The lives of containers, attempts and applications. */
import { containerIds } from '../../protocol/ids.ts';
import type { ContainerExit, MasterFinish } from '../../protocol/messages/internal.ts';
import { add, NO_RESOURCES } from '../../protocol/resources.ts';
import { ExitStatus, MAX_DIAGNOSTICS } from '../../protocol/yarn.ts';
import { type Holding, MASTER_ASK, type Tenant } from '../scheduler/model.ts';
import type { Application, Attempt, Container } from './model.ts';
import type { AttemptRecord, ContainerRecord, Usage } from './records.ts';
import type { State } from './state.ts';

/** Ways for an AM to end that say nothing about its application. */
const BLAMELESS: number[] = [ExitStatus.ABORTED, ExitStatus.DISKS_FAILED, ExitStatus.PREEMPTED];
/** Even blameless attempts end somewhere: the application may be what brings its nodes down. */
const MAX_BLAMELESS_ATTEMPTS = 50;

export const noUsage = (): Usage => ({
  memorySeconds: 0,
  vcoreSeconds: 0,
  preempted: NO_RESOURCES,
  preemptedMasters: 0,
  preemptedOthers: 0,
});

export function account(usage: Usage, { exit, grantedAt, resources, askId }: ContainerRecord): void {
  if (!exit) return;
  const seconds = (exit.at - grantedAt) / 1000;
  usage.memorySeconds += resources.memory * seconds;
  usage.vcoreSeconds += resources.vCores * seconds;
  if (exit.exitStatus !== ExitStatus.PREEMPTED) return;
  usage.preempted = add(usage.preempted, resources);
  usage[askId === MASTER_ASK ? 'preemptedMasters' : 'preemptedOthers'] += 1;
}

export const attemptOf = ({ rules }: State, { id }: Application, record: AttemptRecord, now: number): Attempt => ({
  record,
  containerId: containerIds(id, record.number, rules.epoch),
  nextContainer: 1,
  turn: 0,
  sequence: 0,
  news: [],
  heardAt: now,
  progress: 0,
  notice: '',
});

export function startAttempt(state: State, application: Application, tenant: Tenant, now: number): void {
  const { attempts, masterSize } = application.record;
  const record = { number: attempts.length + 1, startedAt: now };
  attempts.push(record);
  application.phase = { state: 'active', tenant, attempt: attemptOf(state, application, record, now) };
  state.ledger.ask(tenant, MASTER_ASK, masterSize, 1);
  state.touched.add(application);
  state.save(application);
}

/** Makes a container of the room that the scheduler has given. */
export function grant(state: State, holding: Holding, now: number): void {
  const { askId, resources } = holding;
  const application = state.applications.get(holding.tenant.id);
  const node = state.nodes.get(holding.node.id);
  // Asks are withdrawn when an attempt ends, and a node that leaves takes its room with it.
  if (application?.phase.state !== 'active' || !node) throw new Error(`${holding.tenant.id} was granted lost room`);
  const { attempt } = application.phase;
  const record: ContainerRecord = {
    id: attempt.containerId(attempt.nextContainer++),
    applicationId: application.id,
    attempt: attempt.record.number,
    nodeId: node.room.id,
    nodeUrl: node.url,
    askId,
    resources,
    grantedAt: now,
    sequence: askId === MASTER_ASK ? 0 : ++attempt.sequence,
    exit: undefined,
  };
  enrol({ record, application, node, holding, status: { state: 'granted', since: now } });
  state.effects.changes.push({ type: 'container', record });
  if (askId === MASTER_ASK) {
    attempt.record.master = { id: record.id, nodeId: record.nodeId, nodeUrl: record.nodeUrl };
    application.record.launchedAt ||= now;
    state.save(application);
    state.effects.wake.node.add(record.nodeId);
  } else {
    attempt.news.push({ sequence: record.sequence, granted: record });
    state.effects.wake.master.add(application.id);
  }
  state.touched.add(application);
  state.announce(application);
}

export function enrol(container: Container): void {
  const { record, application, node } = container;
  application.containers.set(record.id, container);
  node.containers.set(record.id, container);
}

export function stop(state: State, container: Container, exitStatus: number, diagnostics: string): void {
  if (container.status.state === 'stopping') return;
  container.status = { state: 'stopping', exit: { id: container.record.id, exitStatus, diagnostics } };
  state.ledger.markLeaving(container.holding);
  state.effects.wake.node.add(container.record.nodeId);
}

export function exited(state: State, container: Container, exit: ContainerExit, now: number): void {
  const { record, application, node, holding } = container;
  const { phase } = application;
  state.notices.delete(holding);
  application.containers.delete(record.id);
  node.containers.delete(record.id);
  state.ledger.free(holding);

  const isCurrent = phase.state === 'active' && phase.attempt.record.number === record.attempt;
  const sequence = isCurrent ? ++phase.attempt.sequence : 0;
  const diagnostics = exit.diagnostics.slice(0, MAX_DIAGNOSTICS);
  record.exit = { exitStatus: exit.exitStatus, diagnostics, at: now, sequence };
  account(application.record.usage, record);
  state.effects.changes.push({ type: 'container', record });
  if (!isCurrent) {
    endIfEmpty(state, application, now);
  } else if (record.askId === MASTER_ASK) {
    masterExited(state, application, phase, { ...exit, diagnostics }, now);
  } else {
    phase.attempt.news.push({ sequence, exited: { ...exit, diagnostics } });
    state.effects.wake.master.add(application.id);
  }
}

function masterExited(
  state: State,
  application: Application,
  { tenant, attempt: { record: attempt } }: { tenant: Tenant; attempt: Attempt },
  { exitStatus, diagnostics }: ContainerExit,
  now: number,
): void {
  const { attempts, maxAttempts, failureWindowMs = Infinity } = application.record;
  // A plain command never speaks to us, and its exit status is all that it says.
  const plainSuccess = exitStatus === 0 && !attempt.registration;
  if (attempt.finish || plainSuccess) {
    end(state, application, attempt.finish ?? { finalStatus: 'SUCCEEDED', diagnostics: '' }, now);
    return;
  }
  // One that allows a single attempt may not be safe to run twice, whoever was at fault.
  const counts = !BLAMELESS.includes(exitStatus) || maxAttempts === 1 || attempt.number > MAX_BLAMELESS_ATTEMPTS;
  const earlier = attempts.filter(({ failure }) => failure?.counts && now - failure.at < failureWindowMs).length;
  const tally = counts ? ` (failure ${earlier + 1} of ${maxAttempts} allowed)` : ', which counts as no failure';
  const told = `Attempt ${attempt.number} ended with status ${exitStatus}${tally}. ${diagnostics}`.trim();
  attempt.failure = { at: now, diagnostics: told, counts };
  if (counts && earlier + 1 >= maxAttempts) {
    end(state, application, { finalStatus: 'FAILED', diagnostics: told }, now);
  } else {
    stopAll(state, application, tenant, ExitStatus.KILLED_BY_RM, 'Its attempt failed.');
    startAttempt(state, application, tenant, now);
  }
}

export function stopAll(state: State, application: Application, tenant: Tenant, exitStatus: number, why: string): void {
  state.ledger.withdraw(tenant);
  for (const container of application.containers.values()) stop(state, container, exitStatus, why);
  state.effects.wake.master.add(application.id);
  state.announce(application);
}

export function end(state: State, application: Application, outcome: MasterFinish, now: number): void {
  const { phase, record } = application;
  if (phase.state !== 'active') return;
  // An AM that has said how it ended has the last word.
  const told = phase.attempt.record.finish ?? outcome;
  record.outcome = { ...told, diagnostics: told.diagnostics.slice(0, MAX_DIAGNOSTICS) };
  record.spec = undefined;
  application.phase = { state: 'ending', tenant: phase.tenant };
  const exitStatus = told.finalStatus === 'KILLED' ? ExitStatus.KILLED_BY_RM : ExitStatus.KILLED_AFTER_END;
  stopAll(state, application, phase.tenant, exitStatus, 'Its application ended.');
  state.save(application);
  endIfEmpty(state, application, now);
}

/** An application is reported as ended only when nothing of it runs. */
function endIfEmpty(state: State, application: Application, now: number): void {
  const { phase, record } = application;
  if (phase.state !== 'ending' || application.containers.size > 0) return;
  record.endedAt = now;
  application.phase = { state: 'ended' };
  state.ledger.dismiss(phase.tenant);
  state.live.delete(application);
  state.ended.add(application);
  for (const [id, { applications }] of state.nodes)
    if (applications.includes(application.id)) state.effects.wake.node.add(id);
  state.save(application);
  state.announce(application);
  for (const oldest of state.ended) {
    if (state.ended.size <= state.rules.maxEnded) break;
    state.ended.delete(oldest);
    state.applications.delete(oldest.id);
    state.effects.changes.push({ type: 'forget-application', id: oldest.id });
  }
}
