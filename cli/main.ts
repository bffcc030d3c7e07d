#!/usr/bin/env node
import { Command } from 'commander';
import { codeOf, SpindleError } from '../protocol/errors.ts';
import { BUILD } from '../protocol/runtime.ts';
import { applicationCommands } from './commands/application.ts';
import { clusterCommands } from './commands/cluster.ts';
import { daemonCommands } from './commands/daemons.ts';
import { historyCommands } from './commands/history.ts';
import { logsCommand } from './commands/logs.ts';
import { nodeCommands } from './commands/node.ts';
import { queueCommands } from './commands/queue.ts';
import { shellCommand } from './commands/shell.ts';
import { sqlCommand } from './commands/sql.ts';
import { submitCommand } from './commands/submit.ts';
import { tokenCommands } from './commands/token.ts';
import { examples } from './flags.ts';

// A reader such as `head` may leave early. That is no failure of ours.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
});

const program = new Command('spindle')
  .description('Spark on YARN for TypeScript, with no JVM.')
  .version(BUILD.version)
  .enablePositionalOptions()
  .showHelpAfterError('Add --help to see the flags, with examples.')
  .addHelpText(
    'after',
    examples(
      'spindle submit app.ts input.txt',
      'spindle cluster start --nodes 2',
      'spindle submit --master yarn --deploy-mode cluster app.ts',
    ),
  );

// Each command imports what it needs only when it runs, so that none pays for the others.
for (const add of [
  submitCommand,
  shellCommand,
  sqlCommand,
  clusterCommands,
  daemonCommands,
  historyCommands,
  applicationCommands,
  queueCommands,
  nodeCommands,
  logsCommand,
  tokenCommands,
])
  add(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error(
    error instanceof SpindleError || (error as { syscall?: string }).syscall ? (error as Error).message : error,
  );
  process.exit(1);
}
