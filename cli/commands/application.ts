import type { Command } from 'commander';
import { SpindleError } from '../../protocol/errors.ts';
import type { ApplicationReport } from '../../protocol/messages/yarn.ts';
import { formatResources } from '../../protocol/resources.ts';
import { formatDuration, plural } from '../../protocol/units.ts';
import { CLUSTER_API, hasEnded } from '../../protocol/yarn.ts';
import { examples } from '../flags.ts';
import { applicationIdOf, configuredResourceManager } from '../resource-manager.ts';
import { type JsonFlag, show } from '../table.ts';

const ID = 'application_1700000000000_0001';

function statusRows(report: ApplicationReport): string[][] {
  const { allocatedMB: memory, allocatedVCores: vCores, runningContainers, state } = report;
  const time = (ms: number) => (ms > 0 ? new Date(ms).toISOString() : '');
  const rows = [
    ['Id', report.id],
    ['Name', report.name],
    ['Type', report.applicationType],
    ['User', report.user],
    ['Queue', report.queue],
    ['Priority', String(report.priority)],
    ['Tags', report.applicationTags],
    ['State', state],
    ['Final status', report.finalStatus],
    ['Progress', `${Math.round(report.progress)}%`],
    ['Submitted', time(report.startedTime)],
    ['Ended', time(report.finishedTime)],
    ['Time', formatDuration(report.elapsedTime)],
    [
      'Holds',
      hasEnded(state) ? '' : `${plural(runningContainers, 'container')}, ${formatResources({ memory, vCores })}`,
    ],
    ['Pages', report.trackingUrl ?? ''],
    ...report.diagnostics.split('\n').map((line, at) => [at === 0 ? 'Diagnostics' : '', line]),
  ];
  return rows.filter(([, value]) => value);
}

export function applicationCommands(program: Command): void {
  const application = program
    .command('application')
    .description("List, inspect, move or kill a cluster's applications.")
    .addHelpText('after', examples('spindle application list', `spindle application kill ${ID}`));

  application
    .command('list')
    .description('List applications.')
    .option('--states <a,b>', 'only these, of ACCEPTED, RUNNING, FINISHED, FAILED and KILLED')
    .option('--queue <queue>', 'only those that run or wait in this queue')
    .option('--user <user>', "only this user's")
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle application list --states RUNNING,ACCEPTED --json'))
    .action(async ({ json, ...filter }: JsonFlag) => {
      const reports = await (await configuredResourceManager()).list(filter);
      show({ json }, reports, [
        ['ID', 'NAME', 'USER', 'QUEUE', 'STATE', 'FINAL STATUS', 'TIME'],
        ...reports.map(({ id, name, user, queue, state, finalStatus, elapsedTime }) => [
          id,
          name,
          user,
          queue,
          state,
          finalStatus,
          formatDuration(elapsedTime),
        ]),
      ]);
    });

  application
    .command('status')
    .description('Show one application, and why it waits or failed.')
    .argument('<id>', 'the application', applicationIdOf)
    .option('--json', 'print JSON')
    .addHelpText('after', examples(`spindle application status ${ID}`))
    .action(async (id: string, flags: JsonFlag) => {
      const report = await (await configuredResourceManager()).report(id);
      show(flags, report, statusRows(report));
    });

  application
    .command('kill')
    .description('Kill an application, and wait until it has ended.')
    .argument('<id>', 'the application', applicationIdOf)
    .option('--json', 'print its last report as JSON')
    .addHelpText('after', examples(`spindle application kill ${ID}`))
    .action(async (id: string, { json }: JsonFlag) => {
      const rm = await configuredResourceManager();
      await rm.kill(id, 'Killed with `spindle application kill`.');
      const report = await rm.ending(id);
      if (json) console.log(JSON.stringify(report));
      else console.error(`${id} is ${report.state}`);
    });

  application
    .command('move')
    .description('Move an application, with what it holds, to another queue.')
    .argument('<id>', 'the application', applicationIdOf)
    .argument('[queue]', 'where to')
    .option('--queue <queue>', 'the same, as a flag')
    .option('--json', 'print its report as JSON')
    .addHelpText('after', examples(`spindle application move ${ID} reports`))
    .action(async (id: string, given: string | undefined, { queue = given, json }: JsonFlag & { queue?: string }) => {
      if (!queue) throw new SpindleError('BAD_ARGUMENT', `Say where to: spindle application move ${id} QUEUE`);
      const rm = await configuredResourceManager();
      await rm.http.json('PUT', `${CLUSTER_API}/apps/${id}/queue`, { body: { queue } });
      if (json) console.log(JSON.stringify(await rm.report(id)));
      else console.error(`${id} is in queue ${queue}`);
    });
}
