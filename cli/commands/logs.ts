import type { Command } from 'commander';
import { examples } from '../flags.ts';
import { applicationIdOf } from '../resource-manager.ts';

export function logsCommand(program: Command): void {
  program
    .command('logs')
    .description("Print the logs of an application's containers.")
    .argument('<id>', 'the application', applicationIdOf)
    .option('-f, --follow', 'go on until the application has ended')
    .addHelpText('after', examples('spindle logs application_1700000000000_0001 --follow'))
    .action(async (id: string, flags: { follow?: boolean }) => {
      const { printLogs } = await import('../../driver/cluster/logs.ts');
      await printLogs(id, process.stdout, flags);
    });
}
