import { rootCertificates } from 'node:tls';
import { Agent, type Dispatcher } from 'undici';
import { CONNECT_MS, type Transport } from './transport.ts';

/** By authority. */
const pools = new Map<string | undefined, Agent>();

/** The transport of daemons, which start once and make many calls. */
export const pooledTransport: Transport = async ({ authority, timeoutMs, method, ...request }) => {
  const ca = authority ? [...rootCertificates, authority] : undefined;
  const pool = pools.get(authority) ?? new Agent({ connect: { timeout: CONNECT_MS, ca }, bodyTimeout: 0 });
  pools.set(authority, pool);
  const { statusCode, body } = await pool.request({
    ...request,
    method: method as Dispatcher.HttpMethod,
    headersTimeout: timeoutMs,
  });
  return { status: statusCode, body };
};
