import { readFile } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import { APPLICATION_FLAGS, examples, settingFlags } from '../flags.ts';

async function readScript(file: string): Promise<string> {
  const bytes = await readFile(file).catch((error) => {
    throw new SpindleError('INPUT_NOT_FOUND', `Cannot read the script ${file}: ${messageOf(error)}`);
  });
  const { decodeWholeFile } = await import('../../storage/formats/decoding.ts');
  return decodeWholeFile(file, bytes, undefined, 'Save it as UTF-8.');
}

export function sqlCommand(program: Command): void {
  const command = program
    .command('sql')
    .description('Run Spark SQL: from the command line, from a file, or as you type it.')
    .addOption(new Option('-e <text>', 'the statements to run').conflicts('f'))
    .option('-f <file>', 'a file of statements')
    .option('--ignore-errors', 'report a statement that fails, and go on');
  const read = settingFlags(command, APPLICATION_FLAGS);
  command
    .addHelpText(
      'after',
      examples(
        'spindle sql -e "SELECT count(*) FROM parquet.`visits`"',
        'spindle sql --master yarn -f report.sql > report.tsv',
      ),
    )
    .action(async ({ e, f, ignoreErrors = false }: { e?: string; f?: string; ignoreErrors?: boolean }) => {
      const script = f === undefined ? e : await readScript(f);
      const [{ runAsDriver }, { runScript }] = await Promise.all([
        import('../../driver/process/interactive.ts'),
        import('../../sql/script.ts'),
      ]);
      await runAsDriver(read(), 'Spindle SQL', () => runScript(script, ignoreErrors));
    });
}
