import { expect, onTestFinished, test } from 'vitest';
import { startMariaDb, startPostgres } from '../../scripts/databases.mjs';
import { warehouseSession } from '../support/warehouse.ts';

const { spark } = warehouseSession();
const isMysql = Boolean(process.env.SPINDLE_MYSQLD);

test.each([
  [
    'MariaDB',
    startMariaDb,
    'serverSslCert',
    `SELECT variable_value <> '' AS secure FROM ${isMysql ? 'performance' : 'information'}_schema.session_status WHERE variable_name = 'ssl_cipher'`,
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

test.skipIf(!isMysql)("with no TLS, MySQL's public key is fetched only if the URL allows it", async () => {
  const { url, properties, query, stop } = await startMariaDb();
  onTestFinished(stop);
  // The server asks for no key while it remembers a user.
  await query('FLUSH PRIVILEGES');
  const read = (more) => spark.read.jdbc(`${url}?useSSL=false${more}`, '(SELECT 1 AS n) t', properties).collect();
  await expect(read('')).rejects.toThrow('allowPublicKeyRetrieval');
  expect(await read('&allowPublicKeyRetrieval=true')).toEqual([{ n: 1 }]);
});
