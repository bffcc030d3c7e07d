import type { Command } from 'commander';
import { APPLICATION_FLAGS, examples, settingFlags } from '../flags.ts';

export function submitCommand(program: Command): void {
  const command = program
    .command('submit')
    .description('Run an application, here or on a cluster.')
    .argument('<app>', 'its main file: .ts, .js, .mjs or .cjs')
    .argument('[args...]', 'its arguments')
    .passThroughOptions();
  const settings = settingFlags(command, APPLICATION_FLAGS);
  command
    .option('--class <export>', 'an exported function to call with the arguments')
    .addHelpText(
      'after',
      examples(
        'spindle submit examples/pi.ts',
        'spindle submit --master yarn --deploy-mode cluster examples/word-count.ts book.txt',
        'spindle submit --master yarn --num-executors 4 --executor-memory 2g app.ts in/ out/',
      ),
    )
    .action(async (file: string, args: string[], options: { class?: string }) => {
      const { submit } = await import('../../driver/process/submit.ts');
      await submit(settings(), file, { args, exportName: options.class });
    });
}
