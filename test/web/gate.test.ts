/** Who may read a running application's pages, through its ApplicationMaster. */
import { createServer } from 'node:http';
import { request } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { createUiProxy } from '../../appmaster/ui-proxy.ts';
import { listen } from '../../protocol/listen.ts';
import { Gate } from '../../web/gate.ts';

async function serving(server) {
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${await listen(server, { host: '127.0.0.1', port: 0 })}`;
}

/** A proxy with this gate, before a driver that tells what it was asked. */
async function proxyWith(gate) {
  const driver = await serving(createServer(({ url, headers }, response) => response.end(`${url} ${headers.cookie}`)));
  const url = await serving(createUiProxy(() => `${driver}/its-key/`, gate));
  return async (path, options = {}) => {
    const { statusCode, body } = await request(url + path, options);
    return `${statusCode} ${await body.text()}`;
  };
}

test("on loopback anyone may read but a foreign page, and the reader's cookie never reaches the driver", async () => {
  const ask = await proxyWith(new Gate('127.0.0.1'));
  expect(await ask('/jobs/?id=1', { headers: { cookie: 'spindle-session=mine' } })).toBe(
    '200 /its-key/jobs/?id=1 undefined',
  );
  expect(await ask('/', { headers: { host: 'rebound.example' } })).toMatch(/^403 .*rebound.example/);
  expect(await ask('/', { headers: { origin: 'http://other.example' } })).toMatch(/^403 .*other.example/);
  expect(await ask('/', { method: 'POST' })).toMatch(/^405/);
});

test('off loopback only the tracking link leads in', async () => {
  const gate = new Gate('0.0.0.0');
  const ask = await proxyWith(gate);
  expect(await ask(`${gate.prefix}/jobs/`)).toBe('200 /its-key/jobs/ undefined');
  for (const path of ['/', '/api/v1/applications', `${new Gate('0.0.0.0').prefix}/`])
    expect(await ask(path)).toMatch(/^403 .*tracking link/);
});
