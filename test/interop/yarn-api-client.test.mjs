import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { PYTHON } from '../../scripts/python.mjs';
import { writeQueues } from '../support/daemons.ts';
import { sandbox } from '../support/sandbox.ts';

test("PyPI's yarn-api-client lists, filters, submits, moves and kills", async () => {
  const box = sandbox();
  writeQueues(box, { 'root.queues': 'default,etl', 'root.default.capacity': 60, 'root.etl.capacity': 40 });
  const { rm, nodes } = await box.startCluster();
  const script = fileURLToPath(new URL('yarn-api-client.py', import.meta.url));
  const env = { TOKEN: await box.output(['token', 'create', 'ann']), NO_PROXY: '127.0.0.1' };
  const { exitCode, stdout, stderr } = await box.run(PYTHON, [script, rm.url, nodes[0].url], { env });
  expect(exitCode, stderr).toBe(0);
  expect(JSON.parse(stdout)).toEqual({
    haState: 'ACTIVE',
    appsRunning: 1,
    all: ['quick', 'slow'],
    running: ['slow'],
    succeeded: ['quick'],
    tagged: ['quick'],
    inEtl: ['slow'],
    statistics: [{ state: 'FINISHED', type: '*', count: 1 }],
    queue: 'etl',
    priority: 2,
    expiry: '2999-01-01T00:00:00.000+0000',
    attemptState: 'RUNNING',
    containers: 1,
    etlApplications: 1,
    etlPartition: 40,
    usedOnNode: 256,
    nodeHealthy: true,
    nodeApplications: [true],
    nodeContainer: 'RUNNING',
    absent: expect.stringContaining('404'),
    killed: ['slow'],
  });
});
