import type { ExecutorRegistration, ExecutorSetup, ExecutorToDriver } from '../../core/messages.ts';
import { hostPort } from '../../protocol/listen.ts';
import { formatDuration } from '../../protocol/units.ts';
import type { Application } from '../application.ts';
import { blockEvent, executorAddedEvents, executorRemovedEvents, memoryEvent } from '../events/application-events.ts';
import { say } from '../events/terminal.ts';
import { type ExecutorListener, RETIRED } from './executors.ts';

/** Brings what executors say to the scheduler, the cache's map and the event log. */
export class Fleet implements ExecutorListener {
  private readonly registrations = new Map<string, ExecutorRegistration>();
  private grew = () => {};

  constructor(private readonly app: Application) {}

  /** Resolves when `count` executors are there, or after `ms`. */
  gathered(count: number, ms: number): Promise<void> {
    return new Promise((resolve) => {
      setTimeout(resolve, ms).unref();
      this.grew = () => this.registrations.size >= count && resolve();
      this.grew();
    });
  }

  added(registration: ExecutorRegistration): void {
    const { backend, executors, recorder, runner, dag, settings, identity } = this.app;
    const { id, host, shuffleServer, blockServer } = registration;
    const { cores, memory } = backend;
    const setup: ExecutorSetup = {
      applicationId: identity?.id ?? '',
      attempt: identity?.attempt ?? 0,
      properties: settings.properties,
      cores,
      memory,
    };
    this.registrations.set(id, registration);
    executors.send(id, { type: 'setup', setup });
    for (const event of executorAddedEvents(registration, cores, memory.pool)) recorder.post(event);
    const servesOwnShuffle = !shuffleServer || !blockServer || hostPort(shuffleServer) === hostPort(blockServer);
    runner.apply(() => dag.addExecutor({ id, host, cores, shuffleServer, servesOwnShuffle }));
    this.grew();
  }

  message(id: string, message: ExecutorToDriver): void {
    const { runner, blocks, recorder, executors, broadcasts } = this.app;
    switch (message.type) {
      case 'task-ended':
        runner.taskEnded(message.report);
        break;
      case 'block':
        blocks.update(id, message.block, message.status);
        recorder.post(blockEvent(this.registrations.get(id) as ExecutorRegistration, message.block, message.status));
        break;
      case 'need-broadcast':
        executors.send(id, { type: 'broadcast', id: message.id, data: broadcasts.data(message.id) });
        break;
      case 'heartbeat':
        recorder.post(memoryEvent(id, message.residentBytes));
    }
  }

  disconnected(id: string): void {
    this.app.dag.tasks.closeExecutor(id);
  }

  lost(id: string, reason: string, causedByApplication: boolean): void {
    const { blocks, runner, dag, recorder, executors } = this.app;
    const registration = this.registrations.get(id) as ExecutorRegistration;
    this.registrations.delete(id);
    if (reason !== RETIRED) say(`Executor ${id} on ${registration.host} was lost. ${reason}`);
    if (registration.blockServer) executors.sendToAll({ type: 'server-lost', server: registration.blockServer });
    for (const block of blocks.heldBy(id)) blocks.update(id, block, undefined);
    runner.apply((now) => dag.loseExecutor(id, reason, causedByApplication, now));
    for (const event of executorRemovedEvents(registration, reason)) recorder.post(event);
  }

  nodeLost(id: string): void {
    const { runner, dag, executors } = this.app;
    const server = this.registrations.get(id)?.shuffleServer;
    if (!server) return;
    runner.apply(() => dag.loseServer(server));
    executors.sendToAll({ type: 'server-lost', server });
  }

  excluded({ node, executors, why }: { node: string; executors: string[]; why: string }, time: number): void {
    const { recorder, settings } = this.app;
    const period = formatDuration(settings.get('spark.excludeOnFailure.timeout'));
    say(
      `Node ${node} gets no more tasks for ${period}, unless there is no other: ${why}. Check its disk and its logs.`,
    );
    const taskFailures = settings.get('spindle.excludeOnFailure.maxFailuresPerNode');
    for (const executorId of executors)
      recorder.post({
        Event: 'org.apache.spark.scheduler.SparkListenerExecutorExcluded',
        time,
        executorId,
        taskFailures,
      });
  }

  abandoned(id: string, reason: string): void {
    this.app.backend.release(id, reason);
  }
}
