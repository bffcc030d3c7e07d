import { once } from 'node:events';
import { createServer } from 'node:http';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { HttpClient } from '../../protocol/http/client.ts';

const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

test('a caller whose own thread was blocked past its timeout still gets the answer', async () => {
  const server = new Worker(
    `const { parentPort } = require('node:worker_threads');
    const server = require('node:http').createServer((_, reply) => {
      parentPort.postMessage('asked');
      parentPort.once('message', () => reply.end('"answer"'));
    });
    server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));`,
    { eval: true },
  );
  onTestFinished(async () => void (await server.terminate()));
  const [port] = await once(server, 'message');
  const reply = new HttpClient(`127.0.0.1:${port}`, 'server').json('GET', '/', { timeoutMs: 2000 });
  await once(server, 'message');
  // Timers come next after an immediate, and only then the I/O.
  setImmediate(() => {
    server.postMessage('answer');
    block(2100);
  });
  expect(await reply).toBe('answer');
});

test('a server that takes the connection and says nothing is given up', async () => {
  const server = createServer(() => {}).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const client = new HttpClient(`127.0.0.1:${server.address().port}`, 'server');
  await expect(client.json('GET', '/', { timeoutMs: 100 })).rejects.toThrow(
    /Cannot reach the server .* does not answer/,
  );
});
