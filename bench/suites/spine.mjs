/** Whole commands, as a user runs them on a started cluster. */
import { join } from 'node:path';
import { execa } from 'execa';
import { ROOT } from '../../scripts/source-files.mjs';
import { zipfText } from '../support/data.mjs';
import { ENGINES } from '../support/engines.mjs';
import { interleaved, median, timed } from '../support/measure.mjs';
import { inWorkspace } from '../support/workspace.mjs';

const secondsOf = async (run) => (await timed(run)).seconds;
const digest = async (script, path) =>
  (await execa('sh', ['-c', `${script} | sort | cksum`, path], { env: { LC_ALL: 'C' } })).stdout;

export const benchmarks = {
  'cluster-word-count': () =>
    inWorkspace(async (workspace) => {
      const text = zipfText(200);
      await workspace.startCluster('--nodes', '2');
      const expected = await digest(`tr ' ' '\\n' < "$0" | sort -S 1G | uniq -c | awk '{ print $2 "\\t" $1 }'`, text);
      const checked = (name, prepare) => async (round) => {
        const output = join(workspace.folder, `${name}-${round}`);
        const seconds = await secondsOf(prepare(output));
        if ((await digest('cat "$0"/part-*', output)) !== expected)
          throw new Error(`${name} does not give the counts of tr, sort and uniq`);
        return seconds;
      };
      const inMode = (mode) =>
        checked(
          mode,
          (output) => () =>
            workspace.spindle([
              'submit',
              '--master',
              'yarn',
              '--deploy-mode',
              mode,
              join(ROOT, 'examples/word-count.ts'),
              text,
              output,
            ]),
        );
      const pyspark = checked('pyspark', (output) =>
        ENGINES.pyspark(workspace, ['saved-word-count', `${text},${output}`]),
      );
      const times = await interleaved({ cluster: inMode('cluster'), client: inMode('client'), pyspark });
      return Object.entries(times).map(([run, seconds]) => ({
        run,
        seconds: median(seconds),
        timesPySpark: median(times.pyspark) / median(seconds),
      }));
    }),

  'cluster-pi': () =>
    inWorkspace(async ({ spindle, startCluster }) => {
      await startCluster('--nodes', '2');
      const pi = () =>
        secondsOf(() =>
          spindle(['submit', '--master', 'yarn', '--deploy-mode', 'cluster', join(ROOT, 'examples/pi.ts')]),
        );
      return [{ run: 'cluster', seconds: median((await interleaved({ pi }, 5)).pi) }];
    }),
};
