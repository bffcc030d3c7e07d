import type { Command } from 'commander';
import { APPLICATION_FLAGS, examples, settingFlags } from '../flags.ts';

export function shellCommand(program: Command): void {
  const command = program.command('shell').description('Type JavaScript or TypeScript with a SparkContext at hand.');
  const read = settingFlags(command, APPLICATION_FLAGS);
  command
    .addHelpText('after', examples('spindle shell', 'spindle shell --master yarn --num-executors 4'))
    .action(async () => {
      await (await import('../shell/shell.ts')).runShell(read());
    });
}
