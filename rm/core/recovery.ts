/**
 * Rebuilds the state from what was stored. Grants are stored before anyone hears of them, so containers carry on.
 * What is not stored is what nodes and AMs say again in every request: asks, releases, and which containers run.
 */
import { SpindleError } from '../../protocol/errors.ts';
import { ExitStatus } from '../../protocol/yarn.ts';
import { MASTER_ASK } from '../scheduler/model.ts';
import { account, attemptOf, enrol, noUsage, stop, stopAll } from './lifecycle.ts';
import type { Application, Container } from './model.ts';
import { addNode, setSilent } from './nodes.ts';
import type { ContainerRecord, Snapshot } from './records.ts';
import { remember } from './requests.ts';
import type { State } from './state.ts';

export function recover(state: State, snapshot: Snapshot, now: number): void {
  for (const record of snapshot.nodes) setSilent(state, addNode(state, record, now), true);
  const applications = snapshot.applications.map((record) => remember(state, record));
  const ended = applications.filter(({ record }) => record.endedAt !== undefined);
  for (const each of ended.sort((a, b) => Number(a.record.endedAt) - Number(b.record.endedAt))) state.ended.add(each);
  for (const each of applications) if (!state.ended.has(each)) revive(state, each, snapshot.containersOf(each.id), now);
}

function revive(state: State, application: Application, containers: ContainerRecord[], now: number): void {
  const { ledger } = state;
  const { id, record } = application;
  const queue = ledger.queues.all.get(record.queuePath);
  if (!queue || queue.children.length > 0) {
    throw new SpindleError(
      'BAD_CONFIG_FILE',
      `${id} has not ended, and its queue ${record.queuePath} is no longer a leaf in capacity-scheduler.xml. Put the queue back, with state STOPPED if it is to go.`,
    );
  }
  const tenant = ledger.admit(id, record.user, queue, record.priority, record.executorSize);
  const attempt = attemptOf(state, application, record.attempts[record.attempts.length - 1], now);
  state.live.add(application);
  record.usage = noUsage();

  for (const stored of containers) {
    const { askId, resources, exit, sequence } = stored;
    const isCurrent = stored.attempt === attempt.record.number;
    account(record.usage, stored);
    const node = state.nodes.get(stored.nodeId);
    if (node && !exit) {
      const holding = ledger.hold(tenant, node.room, askId, resources);
      const container: Container = {
        record: stored,
        application,
        node,
        holding,
        status: { state: 'granted', since: now },
      };
      enrol(container);
      if (!isCurrent) stop(state, container, ExitStatus.KILLED_BY_RM, 'Its attempt failed.');
    }
    if (!isCurrent) continue;
    attempt.nextContainer += 1;
    attempt.sequence = Math.max(attempt.sequence, exit?.sequence ?? sequence);
    if (askId === MASTER_ASK) continue;
    ledger.countGranted(tenant, askId, resources);
    attempt.news.push({ sequence, granted: stored });
    if (!exit) continue;
    const { exitStatus, diagnostics } = exit;
    attempt.news.push({ sequence: exit.sequence, exited: { id: stored.id, exitStatus, diagnostics } });
  }

  if (record.outcome) {
    application.phase = { state: 'ending', tenant };
    stopAll(state, application, tenant, ExitStatus.KILLED_AFTER_END, 'Its application ended.');
    return;
  }
  application.phase = { state: 'active', tenant, attempt };
  if (attempt.record.finish) ledger.withdraw(tenant);
  else if (!attempt.record.master) ledger.ask(tenant, MASTER_ASK, record.masterSize, 1);
  state.touched.add(application);
}
