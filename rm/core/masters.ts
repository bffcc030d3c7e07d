/** The RM's side of its conversation with ApplicationMasters. */
import { HttpError } from '../../protocol/http/errors.ts';
import type {
  AllocateReply,
  AllocateRequest,
  MasterFinish,
  MasterRegistration,
} from '../../protocol/messages/internal.ts';
import { formatDuration } from '../../protocol/units.ts';
import { ExitStatus } from '../../protocol/yarn.ts';
import { explain, obstacleOf } from '../scheduler/explain.ts';
import { MASTER_ASK, type Tenant } from '../scheduler/model.ts';
import { stop } from './lifecycle.ts';
import type { Application, Attempt } from './model.ts';
import type { ContainerRecord } from './records.ts';
import { checkSizes } from './requests.ts';
import type { State } from './state.ts';

const MAX_SIZES = 64;

export interface Master {
  application: Application;
  tenant: Tenant;
  attempt: Attempt;
}

/** The attempt, if it is the one that counts. Anything else is news from the past. */
export function currentMaster(state: State, applicationId: string, number: number): Master {
  const application = state.applications.get(applicationId);
  if (application?.phase.state !== 'active' || application.phase.attempt.record.number !== number)
    throw new HttpError(404, `Attempt ${number} of ${applicationId} is over.`);
  return { application, tenant: application.phase.tenant, attempt: application.phase.attempt };
}

export function registerMaster(
  state: State,
  { application, attempt }: Master,
  at: MasterRegistration,
  now: number,
): void {
  attempt.record.registration = at;
  attempt.heardAt = now;
  state.save(application);
  state.announce(application);
}

export function allocate(state: State, master: Master, request: AllocateRequest, now: number): void {
  const { application, tenant, attempt } = master;
  if (request.turn <= attempt.turn || attempt.record.finish) return;
  // Only a new size is checked. A node that is away for a moment must not end an application that was running.
  for (const { id, resources } of request.asks) {
    if (tenant.demands.has(id)) continue;
    if (tenant.demands.size > MAX_SIZES) throw new HttpError(400, `An attempt may use ${MAX_SIZES} ask ids at most.`);
    const { executorSize, masterSize } = application.record;
    const wasChecked = executorSize?.memory === resources.memory && executorSize.vCores === resources.vCores;
    if (!wasChecked) checkSizes(state, tenant.queue, masterSize, resources);
  }
  attempt.turn = request.turn;
  attempt.heardAt = now;
  attempt.progress = request.progress;
  attempt.news = attempt.news.filter(({ sequence }) => sequence > request.acknowledged);
  for (const { id, resources, total } of request.asks) state.ledger.ask(tenant, id, resources, total);
  for (const id of request.release) {
    const container = application.containers.get(id);
    if (container && container.record.askId !== MASTER_ASK)
      stop(state, container, ExitStatus.KILLED_BY_AM, 'Released by the application.');
  }
  state.touched.add(application);
}

export function finishMaster(state: State, { application, tenant, attempt }: Master, finish: MasterFinish): void {
  attempt.record.finish = finish;
  state.ledger.withdraw(tenant);
  state.touched.add(application);
  state.save(application);
}

export type MasterNews = Omit<AllocateReply, 'granted'> & { granted: ContainerRecord[] };

/** Everything after `acknowledged`. */
export function newsFor(state: State, { tenant, attempt }: Master, acknowledged: number): MasterNews {
  const { sequence, waiting, notice } = attempt;
  if (waiting) waiting.words ??= explain(state.ledger, tenant, waiting.obstacle);
  const reply: MasterNews = { sequence, granted: [], exited: [], waiting: waiting?.words ?? '', notice };
  for (const news of attempt.news) {
    if (news.sequence <= acknowledged) continue;
    if ('granted' in news) reply.granted.push(news.granted);
    else reply.exited.push(news.exited);
  }
  return reply;
}

/** Looks again at why the application waits, and tells its AM and its watchers if that has changed, or more wait. */
export function review(state: State, application: Application): void {
  if (application.phase.state !== 'active') return;
  const { tenant, attempt } = application.phase;
  const obstacle = obstacleOf(state.ledger, tenant);
  const missing = tenant.next ? tenant.next.total - tenant.next.granted : 0;
  const { waiting } = attempt;
  if (obstacle?.kind === waiting?.obstacle.kind && missing <= (waiting?.missing ?? missing)) return;
  attempt.waiting = obstacle && { obstacle, missing };
  state.effects.wake.master.add(application.id);
  state.announce(application);
}

/** What an application that has not ended has to report, with the numbers of this moment. */
export function diagnosticsOf({ ledger, rules }: State, { phase, record, containers }: Application): string {
  if (phase.state !== 'active') {
    const silent = [...containers.values()].find(({ node }) => node.silent)?.record.nodeId;
    if (!silent) return record.outcome?.diagnostics ?? '';
    return `It has ended as ${record.outcome?.finalStatus}, but node ${silent} is not answering. Its containers there count as running until the node is given up, after ${formatDuration(rules.nodeExpiryMs)}.`;
  }
  const obstacle = obstacleOf(ledger, phase.tenant);
  const waiting = obstacle && explain(ledger, phase.tenant, obstacle);
  return [record.attempts.at(-2)?.failure?.diagnostics, phase.attempt.notice, waiting].filter(Boolean).join(' ');
}
