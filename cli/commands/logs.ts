import type { Command } from 'commander';
import { examples } from '../flags.ts';
import { applicationIdOf } from '../resource-manager.ts';

export function logsCommand(program: Command): void {
  program
    .command('logs')
    .description("Print the logs of an application's containers.")
    .argument('<id>', 'the application', applicationIdOf)
    .addHelpText('after', examples('spindle logs application_1700000000000_0001'))
    .action(async (id: string) => {
      const { printLogs } = await import('../../driver/cluster/logs.ts');
      await printLogs(id, process.stdout);
    });
}
