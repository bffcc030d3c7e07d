/** The program in an executor's container. */
import { join } from 'node:path';
import { shuffleToken } from '../core/shuffle/service.ts';
import { connectChannel } from '../protocol/channel.ts';
import { messageOf } from '../protocol/errors.ts';
import { takeSpec } from '../protocol/hadoop/credentials.ts';
import { listen } from '../protocol/listen.ts';
import { EXECUTOR_ENV, type ExecutorSpec } from '../protocol/messages/application.ts';
import { BUILD } from '../protocol/runtime.ts';
import { type DriverChannel, Executor } from './executor.ts';
import { createPeerServer } from './services/peers.ts';

async function run(): Promise<void> {
  const spec = takeSpec<ExecutorSpec>(EXECUTOR_ENV);
  const { NM_HOST: host, LOCAL_DIRS } = process.env;
  if (!spec || !host || !LOCAL_DIRS) throw new Error('An executor runs only in a container. Use `spindle submit`.');
  if (spec.build !== BUILD.id) {
    throw new Error(
      `This node runs build ${BUILD.id} of Spindle, and the driver runs build ${spec.build}. Install the same on every node.`,
    );
  }
  const [localDir] = LOCAL_DIRS.split(',');
  const token = shuffleToken(spec.secret);
  let executor: Executor | undefined;
  const server = createPeerServer(token, localDir, () => executor?.blocks);
  const blockServer = { host, port: await listen(server, { host, port: 0 }) };
  const shuffleServer = spec.shuffleService ?? blockServer;

  const driver: DriverChannel = await connectChannel(spec.driver, spec.secret, 'driver');
  const { id, containerId, logUrls } = spec;
  executor = new Executor(
    driver,
    { id, host, containerId, logUrls, blockServer, shuffleServer },
    { localDir, scratchDir: join(process.cwd(), '.scratch'), filesDir: process.cwd(), shuffleServer, stdout: 1 },
    token,
  );
  await executor.finished;
}

try {
  await run();
  process.exit(0);
} catch (error) {
  console.error(messageOf(error));
  process.exit(1);
}
