import { expect, onTestFinished, test } from 'vitest';
import { startMariaDb, startPostgres } from '../../scripts/databases.mjs';
import { warehouseSession } from '../support/warehouse.ts';

const { spark } = warehouseSession();

test.each([
  [
    'MariaDB',
    startMariaDb,
    'serverSslCert',
    "SELECT variable_value <> '' AS secure FROM information_schema.session_status WHERE variable_name = 'ssl_cipher'",
  ],
  ['PostgreSQL', startPostgres, 'sslrootcert', 'SELECT ssl AS secure FROM pg_stat_ssl WHERE pid = pg_backend_pid()'],
])(
  '%s is reached over TLS if it offers that, and its certificate is checked on request',
  async (_name, start, authority, query) => {
    const { url, properties, certificate, stop } = await start({ tls: true });
    onTestFinished(stop);
    const isSecure = async (host, options) => {
      const [{ secure }] = await spark.read
        .jdbc(url.replace('127.0.0.1', host), `(${query}) t`, { ...properties, ...options })
        .collect();
      return Boolean(secure);
    };
    const trusted = { [authority]: certificate };
    expect([await isSecure('127.0.0.1', {}), await isSecure('127.0.0.1', { sslMode: 'disable' })]).toEqual([
      true,
      false,
    ]);
    await expect(isSecure('localhost', { sslMode: 'verify-ca' })).rejects.toThrow(/self.signed/);
    expect(await isSecure('127.0.0.1', { sslMode: 'verify-ca', ...trusted })).toBe(true);
    expect(await isSecure('localhost', { sslMode: 'verify-full', ...trusted })).toBe(true);
    await expect(isSecure('127.0.0.1', { sslMode: 'verify-full', ...trusted })).rejects.toThrow(
      /does not match|must give its name/,
    );
  },
);
