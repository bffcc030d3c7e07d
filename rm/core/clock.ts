/** What happens because time passes, and the step that follows every event. */
import { POLL_TIMEOUT_MS } from '../../protocol/http/long-poll.ts';
import { add, fits } from '../../protocol/resources.ts';
import { formatDuration, plural } from '../../protocol/units.ts';
import { ExitStatus } from '../../protocol/yarn.ts';
import type { Holding, Tenant } from '../scheduler/model.ts';
import { deadlockedMaster, planPreemption } from '../scheduler/preemption.ts';
import { schedule } from '../scheduler/scheduler.ts';
import { end, grant, stop } from './lifecycle.ts';
import { review } from './masters.ts';
import { type Application, Effects } from './model.ts';
import { removeNode, setSilent } from './nodes.ts';
import { whyExpired } from './requests.ts';
import type { State } from './state.ts';

export const TICK_MS = 1_000;

/** Grants what can be granted, and gives all that the events since the last call have caused. */
export function settle(state: State, now: number): Effects {
  for (const holding of schedule(state.ledger)) grant(state, holding, now);
  for (const application of state.touched) review(state, application);
  state.touched.clear();
  const { effects } = state;
  state.effects = new Effects();
  return effects;
}

export function tick(state: State, now: number): void {
  // While the RM itself was stopped or asleep it could hear nobody, so that time is not held against them.
  const gap = now - (state.tickedAt ?? now);
  const asleep = gap > 3 * TICK_MS ? gap : 0;
  state.tickedAt = now;
  for (const node of state.nodes.values()) {
    node.heardAt = Math.min(now, node.heardAt + asleep);
    const silence = now - node.heardAt;
    if (silence > state.rules.nodeExpiryMs) removeNode(state, node, 'LOST', 'stopped answering', now);
    else if (silence > POLL_TIMEOUT_MS) setSilent(state, node, true);
    if (now >= (node.record.drainUntil ?? Infinity)) state.effects.wake.node.add(node.room.id);
  }
  for (const application of state.live) expire(state, application, asleep, now);
  preempt(state, now);
}

function expire(state: State, application: Application, asleep: number, now: number): void {
  const { phase, record, containers } = application;
  const { masterExpiryMs, grantExpiryMs } = state.rules;
  if (phase.state !== 'active') return;
  if (now >= (record.expiresAt ?? Infinity)) {
    end(state, application, { finalStatus: 'KILLED', diagnostics: whyExpired(record) }, now);
    return;
  }
  const { attempt, tenant } = phase;
  attempt.heardAt = Math.min(now, attempt.heardAt + asleep);
  const master = attempt.record.registration && containers.get(attempt.record.master?.id ?? '');
  // If its node is silent too, the node is at fault, and will be given up in its own time.
  if (master && !master.node.silent && now - attempt.heardAt > masterExpiryMs) {
    const why = `Its ApplicationMaster was silent for ${formatDuration(masterExpiryMs)} (yarn.am.liveness-monitor.expiry-interval-ms).`;
    stop(state, master, ExitStatus.KILLED_BY_RM, why);
  }
  for (const container of containers.values()) {
    const { status } = container;
    if (status.state !== 'granted' || now - (status.since += asleep) <= grantExpiryMs) continue;
    stop(state, container, ExitStatus.ABORTED, `It was not started within ${formatDuration(grantExpiryMs)}.`);
  }
  if (tenant.next || attempt.waiting) state.touched.add(application);
}

function preempt(state: State, now: number): void {
  const { ledger, notices, rules } = state;
  if (rules.preempts) dropBorrowedReservations(state);
  const plan = new Map<Holding, Tenant | undefined>(
    rules.preempts ? planPreemption(ledger, (each) => notices.has(each)) : [],
  );
  const deadlocked = deadlockedMaster(ledger);
  if (deadlocked) plan.set(deadlocked, undefined);

  for (const holding of notices.keys()) if (!plan.has(holding)) notices.delete(holding);
  const warned = new Map<Application, { count: number; reason: string }>();
  for (const [holding, claimant] of plan) {
    const container = [...(state.nodes.get(holding.node.id)?.containers.values() ?? [])].find(
      (each) => each.holding === holding,
    );
    if (!container) continue;
    const reason = claimant
      ? `queue "${claimant.queue.label}" needs its guaranteed capacity back`
      : 'ApplicationMasters hold all the room that their executors need';
    const due = notices.get(holding) ?? now + rules.preemptionNoticeMs;
    notices.set(holding, due);
    if (now < due) {
      warned.set(container.application, { count: (warned.get(container.application)?.count ?? 0) + 1, reason });
      continue;
    }
    stop(state, container, ExitStatus.PREEMPTED, `Preempted, since ${reason}.`);
    // Otherwise a larger container could take the room and go over the guarantee, only to be preempted in its turn.
    if (claimant?.next) ledger.reserve(claimant, claimant.next.resources, holding.node, holding);
  }
  for (const application of state.live) {
    if (application.phase.state !== 'active') continue;
    const warning = warned.get(application);
    const notice = warning
      ? `${plural(warning.count, 'container')} will be preempted within ${formatDuration(rules.preemptionNoticeMs)}, since ${warning.reason}.`
      : '';
    if (notice === application.phase.attempt.notice) continue;
    application.phase.attempt.notice = notice;
    state.effects.wake.master.add(application.id);
    state.announce(application);
  }
}

/** While a queue lacks room for what it is guaranteed, no other keeps room for more than that. */
function dropBorrowedReservations({ ledger, live }: State): void {
  if (ledger.reservations.size === 0) return;
  const isOwed = ({ phase }: Application) => {
    if (phase.state !== 'active' || !phase.tenant.next) return false;
    const { queue, next } = phase.tenant;
    const kind = phase.attempt.waiting?.obstacle.kind;
    return (kind === 'no-room' || kind === 'queue-full') && fits(add(queue.used, next.resources), queue.guarantee);
  };
  if (![...live].some(isOwed)) return;
  for (const { tenant, resources } of ledger.reservations)
    if (!fits(add(tenant.queue.used, resources), tenant.queue.guarantee)) ledger.unreserve(tenant);
}
