import type { Command } from 'commander';
import { SpindleError } from '../../protocol/errors.ts';
import type { QueueReport, QueuesLoaded } from '../../protocol/messages/reports.ts';
import { formatResources, type Resources } from '../../protocol/resources.ts';
import { CLUSTER_API, SPINDLE_API } from '../../protocol/yarn.ts';
import { examples } from '../flags.ts';
import { configuredResourceManager } from '../resource-manager.ts';
import { type JsonFlag, show } from '../table.ts';

const percent = (value: number) => `${Number(value.toFixed(1))}%`;
const labelOf = ({ queuePath, queueName }: QueueReport) => (queuePath ?? queueName).replace(/^root\./, '');
const below = (queue: QueueReport): QueueReport[] =>
  (queue.queues?.queue ?? []).flatMap((child) => [{ ...child, queues: undefined }, ...below(child)]);

/** Every queue but the root, each before its children. */
async function loadQueues(): Promise<QueueReport[]> {
  const { http, kind } = await configuredResourceManager();
  type Reply = { scheduler: { schedulerInfo: QueueReport } };
  const { schedulerInfo } = (await http.json<Reply>('GET', `${CLUSTER_API}/scheduler`)).scheduler;
  if (schedulerInfo.type !== 'capacityScheduler')
    throw new SpindleError('NOT_ON_HADOOP', `${http.url} runs the ${schedulerInfo.type}. Use \`yarn queue\` there.`);
  if (kind === 'spindle') warnOfIgnored(await http.json('GET', `${SPINDLE_API}/queues`));
  return below(schedulerInfo);
}

function warnOfIgnored({ ignored }: QueuesLoaded): void {
  if (ignored.length > 0) console.error(`These keys have no effect:\n${ignored.map((key) => `  ${key}`).join('\n')}`);
}

function statusRows(queue: QueueReport): unknown[][] {
  const share = (value: number, amount?: Resources) =>
    `${percent(value)}${amount ? `, ${formatResources(amount)}` : ''}`;
  const rows = [
    ['Queue', labelOf(queue)],
    ['State', queue.state],
    ['Guaranteed', share(queue.absoluteCapacity, queue.minEffectiveCapacity)],
    ['Maximum', share(queue.absoluteMaxCapacity, queue.maxEffectiveCapacity)],
    ['Used', share(queue.absoluteUsedCapacity, queue.resourcesUsed)],
    ['Applications', queue.numApplications],
    ['Without an AM', queue.numPendingApplications],
    ['Containers', `${queue.allocatedContainers} granted, ${queue.pendingContainers} pending`],
    ['AMs hold', queue.usedAMResource && formatResources(queue.usedAMResource)],
    ['AMs may hold', queue.AMResourceLimit && formatResources(queue.AMResourceLimit)],
    ['Order', queue.orderingPolicyInfo],
    ['User limit factor', queue.userLimitFactor],
    ...(queue.users?.user ?? []).map(({ username, resourcesUsed }) => [
      `User ${username}`,
      formatResources(resourcesUsed),
    ]),
  ];
  return rows.filter(([, value]) => value !== undefined);
}

export function queueCommands(program: Command): void {
  const queue = program
    .command('queue')
    .description("List, inspect or reload a cluster's queues.")
    .addHelpText('after', examples('spindle queue list', 'spindle queue status etl', 'spindle queue refresh'));

  queue
    .command('list')
    .description('List queues, with their shares of the cluster.')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle queue list --json'))
    .action(async (flags: JsonFlag) => {
      const queues = await loadQueues();
      show(flags, queues, [
        ['QUEUE', 'STATE', 'GUARANTEED', 'MAXIMUM', 'USED', 'APPLICATIONS', 'CONTAINERS', 'PENDING'],
        ...queues.map((each) => [
          labelOf(each),
          each.state,
          ...[each.absoluteCapacity, each.absoluteMaxCapacity, each.absoluteUsedCapacity].map(percent),
          each.numApplications,
          each.allocatedContainers,
          each.pendingContainers,
        ]),
      ]);
    });

  queue
    .command('status')
    .description('Show one queue, its limits and its users.')
    .argument('<queue>', 'its name or its path')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle queue status default'))
    .action(async (name: string, flags: JsonFlag) => {
      const queues = await loadQueues();
      const exact = queues.filter((each) => each.queuePath === name || labelOf(each) === name);
      const [found, another] = exact.length > 0 ? exact : queues.filter(({ queueName }) => queueName === name);
      if (!found || another) {
        const problem = found ? 'is the name of several' : 'does not exist';
        throw new SpindleError(
          'BAD_ARGUMENT',
          `Queue "${name}" ${problem}. Queues: ${queues.map(labelOf).join(', ')}.`,
        );
      }
      show(flags, found, statusRows(found));
    });

  queue
    .command('refresh')
    .description('Have the ResourceManager read its conf/capacity-scheduler.xml again.')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle queue refresh'))
    .action(async (flags: JsonFlag) => {
      const { http } = await configuredResourceManager('Use `yarn rmadmin -refreshQueues` there.');
      const loaded = await http.json<QueuesLoaded>('POST', `${SPINDLE_API}/queues/refresh`);
      show(flags, loaded, [[`Queues: ${loaded.queues.join(', ')}`]]);
      warnOfIgnored(loaded);
    });
}
