import type { Command } from 'commander';
import { SpindleError } from '../../protocol/errors.ts';
import type { NodeReport } from '../../protocol/messages/reports.ts';
import { formatMegabytes, parseDuration } from '../../protocol/units.ts';
import { CLUSTER_API, SPINDLE_API } from '../../protocol/yarn.ts';
import { examples } from '../flags.ts';
import { configuredResourceManager } from '../resource-manager.ts';
import { type JsonFlag, show } from '../table.ts';

const rowsOf = (nodes: NodeReport[]) => [
  ['NODE', 'STATE', 'CONTAINERS', 'MEMORY', 'CORES', 'LIMITS', 'HEALTH'],
  ...nodes.map((node) => [
    node.id,
    node.state,
    node.numContainers,
    `${formatMegabytes(node.usedMemoryMB)} / ${formatMegabytes(node.usedMemoryMB + node.availMemoryMB)}`,
    `${node.usedVirtualCores} / ${node.usedVirtualCores + node.availableVirtualCores}`,
    node.spindleEnforcement?.split(':')[0] ?? '',
    node.healthReport,
  ]),
];

function milliseconds(text: string): number {
  const ms = parseDuration(text, 1000);
  if (ms !== undefined) return ms;
  throw new SpindleError('BAD_ARGUMENT', `--timeout is "${text}", but must be a time such as 30s or 10min.`);
}

/** `cluster status` shows nodes as URLs. */
const nodeIdOf = (text: string) => text.replace(/^https?:\/\/|\/$/g, '');

async function decommission(method: 'PUT' | 'DELETE', id: string, flags: JsonFlag, body?: object): Promise<void> {
  const { http } = await configuredResourceManager('Use `yarn rmadmin -refreshNodes` there.');
  const route = `${SPINDLE_API}/nodes/${encodeURIComponent(id)}/decommission`;
  const { node } = await http.json<{ node: NodeReport }>(method, route, { body });
  show(flags, node, rowsOf([node]));
}

export function nodeCommands(program: Command): void {
  const node = program
    .command('node')
    .description("List or decommission a cluster's nodes.")
    .addHelpText('after', examples('spindle node list', 'spindle node decommission worker-3:8042'));

  node
    .command('list')
    .description('List nodes, with what they hold and how they enforce limits.')
    .option('--states <a,b>', 'only these, such as RUNNING, UNHEALTHY or LOST')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle node list --states UNHEALTHY,LOST'))
    .action(async ({ json, ...filter }: JsonFlag) => {
      const { http } = await configuredResourceManager();
      const route = `${CLUSTER_API}/nodes?${new URLSearchParams(filter)}`;
      const nodes = (await http.json<{ nodes: { node?: NodeReport[] } | null }>('GET', route)).nodes?.node ?? [];
      show({ json }, nodes, rowsOf(nodes));
    });

  node
    .command('decommission')
    .description('Give a node no more containers, and stop it once its applications have ended.')
    .argument('<node>', 'its id, as host:port', nodeIdOf)
    .option('--timeout <time>', 'stop it after this long in any case; 0 is at once (default: 1h)', milliseconds)
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle node decommission worker-3:8042 --timeout 10min'))
    .action((id: string, flags: JsonFlag & { timeout?: number }) =>
      decommission('PUT', id, flags, { timeoutMs: flags.timeout }),
    );

  node
    .command('recommission')
    .description('Call off a decommission that is under way.')
    .argument('<node>', 'its id, as host:port', nodeIdOf)
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle node recommission worker-3:8042'))
    .action((id: string, flags: JsonFlag) => decommission('DELETE', id, flags));
}
