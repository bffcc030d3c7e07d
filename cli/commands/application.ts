import type { Command } from 'commander';
import { formatDuration } from '../../protocol/units.ts';
import { examples } from '../flags.ts';
import { applicationIdOf, configuredResourceManager } from '../resource-manager.ts';
import { formatTable } from '../table.ts';

export function applicationCommands(program: Command): void {
  const application = program
    .command('application')
    .description("List, inspect or kill a cluster's applications.")
    .addHelpText(
      'after',
      examples('spindle application list', 'spindle application kill application_1700000000000_0001'),
    );

  application
    .command('list')
    .description('List applications.')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle application list --json'))
    .action(async ({ json }: { json?: boolean }) => {
      const reports = await (await configuredResourceManager()).list();
      const rows = reports.map((each) => [
        each.id,
        each.name,
        each.user,
        each.queue,
        each.state,
        each.finalStatus,
        formatDuration(each.elapsedTime),
      ]);
      console.log(
        json
          ? JSON.stringify(reports)
          : formatTable([['ID', 'NAME', 'USER', 'QUEUE', 'STATE', 'FINAL STATUS', 'TIME'], ...rows]),
      );
    });

  application
    .command('status')
    .description('Show one application, and why it waits or failed.')
    .argument('<id>', 'the application', applicationIdOf)
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle application status application_1700000000000_0001'))
    .action(async (id: string, { json }: { json?: boolean }) => {
      const report = await (await configuredResourceManager()).report(id);
      console.log(json ? JSON.stringify(report) : formatTable(Object.entries(report)));
    });

  application
    .command('kill')
    .description('Kill an application, and wait until it has ended.')
    .argument('<id>', 'the application', applicationIdOf)
    .addHelpText('after', examples('spindle application kill application_1700000000000_0001'))
    .action(async (id: string) => {
      const rm = await configuredResourceManager();
      await rm.kill(id, 'Killed with `spindle application kill`.');
      console.error(`${id} is ${(await rm.ending(id)).state}`);
    });
}
