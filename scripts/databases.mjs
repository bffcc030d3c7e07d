/** A MariaDB and a PostgreSQL of their own, on loopback, for tests and benchmarks. They come from Debian's packages. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import pg from 'pg';

export const USER = 'spindle';
/** It needs escaping in a URL. */
export const PASSWORD = 'p@ss:w&rd/é';

/** Neither server will run as root. */
const NOBODY = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};

function program(name, folders) {
  const found = folders.map((folder) => join(folder, name)).find(existsSync);
  if (!found) throw new Error(`${name} is not installed. On Debian: apt-get install mariadb-server postgresql`);
  return found;
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** `launch` prepares the folder, and gives the server's command. It has started once it has logged `ready`. */
async function start({ launch, ready, signal, tls }) {
  // Not TMPDIR, which may be closed to the servers' user.
  const folder = mkdtempSync('/tmp/spindle-database-');
  if (NOBODY.uid) chownSync(folder, NOBODY.uid, NOBODY.gid);
  const options = { ...NOBODY, cwd: folder, env: { PATH: process.env.PATH, TMPDIR: folder } };
  const port = await freePort();
  const run = (file, ...rest) => execFileSync(file, rest, { ...options, stdio: 'pipe' });
  if (tls)
    run('openssl', ...'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem'.split(' '));
  const [command, ...args] = launch(folder, port, run);
  const server = spawn(command, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(server, 'exit');
  const kill = () => server.kill(signal);
  process.once('exit', kill);
  await new Promise((resolve, reject) => {
    let log = '';
    server.stderr.on('data', (text) => {
      log = log.slice(-10_000) + text;
      if (log.includes(ready)) resolve();
    });
    exited.then(() => reject(new Error(`${command} did not start:\n${log}`)));
  });
  const stop = async () => {
    kill();
    await exited;
    rmSync(folder, { recursive: true, force: true });
  };
  return { port, stop, certificate: join(folder, 'cert.pem') };
}

/** Makes an empty data folder, and gives the server's program. SPINDLE_MYSQLD names MySQL's, to run in place of MariaDB. */
function installMysql(flags, run) {
  const { SPINDLE_MYSQLD } = process.env;
  if (SPINDLE_MYSQLD) run(SPINDLE_MYSQLD, ...flags, '--initialize-insecure');
  else run(program('mariadb-install-db', ['/usr/bin']), ...flags, '--skip-test-db');
  return SPINDLE_MYSQLD ?? program('mariadbd', ['/usr/sbin']);
}

/** Gives `url`, `properties`, `query(text)` for rows as arrays of text, and `stop()`. With `tls`, it has a `certificate` for localhost. */
export async function startMariaDb({ tls = false } = {}) {
  const { port, stop, certificate } = await start({
    tls,
    ready: 'ready for connections',
    signal: 'SIGKILL',
    launch(folder, port, run) {
      const flags = ['--no-defaults', `--datadir=${folder}/data`, '--loose-innodb-log-file-size=16M'];
      const server = installMysql(flags, run);
      // The character set is the one that loses the most, as on an old server.
      const setup = `SET NAMES utf8mb4;\nCREATE DATABASE shop CHARACTER SET latin1;\nCREATE USER ${USER}@'127.0.0.1' IDENTIFIED BY '${PASSWORD}';\nGRANT ALL ON *.* TO ${USER}@'127.0.0.1';\n`;
      writeFileSync(join(folder, 'setup.sql'), setup);
      const listening = [
        '--bind-address=127.0.0.1',
        `--port=${port}`,
        `--socket=${folder}/socket`,
        '--skip-name-resolve',
        '--loose-mysqlx=OFF',
      ];
      if (tls) flags.push(`--ssl-cert=${folder}/cert.pem`, `--ssl-key=${folder}/key.pem`);
      // MySQL would make a certificate for itself.
      else if (process.env.SPINDLE_MYSQLD) flags.push('--tls-version=');
      return [server, ...flags, ...listening, `--init-file=${folder}/setup.sql`];
    },
  });
  const client = await mysql.createConnection({
    host: '127.0.0.1',
    port,
    user: USER,
    password: PASSWORD,
    database: 'shop',
    multipleStatements: true,
    allowPublicKeyRetrieval: true,
  });
  return {
    url: `jdbc:mysql://127.0.0.1:${port}/shop`,
    properties: { user: USER, password: PASSWORD },
    certificate,
    query: async (sql) =>
      (await client.query({ sql, rowsAsArray: true, typeCast: (field) => field.string('utf8') }))[0],
    stop: () => client.end().then(stop),
  };
}

export async function startPostgres({ tls = false } = {}) {
  const versions = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql') : [];
  const folders = versions.map((version) => `/usr/lib/postgresql/${version}/bin`);
  const { port, stop, certificate } = await start({
    tls,
    ready: 'ready to accept connections',
    signal: 'SIGQUIT',
    launch(folder, port, run) {
      writeFileSync(join(folder, 'password'), PASSWORD);
      run(
        program('initdb', folders),
        '-D',
        'data',
        '-U',
        USER,
        '--pwfile=password',
        '--auth=scram-sha-256',
        '--encoding=UTF8',
        '--no-locale',
        '--no-sync',
      );
      const secure = tls ? ['-l', `--ssl_cert_file=${folder}/cert.pem`, `--ssl_key_file=${folder}/key.pem`] : [];
      return [
        program('postgres', folders),
        ...secure,
        '-D',
        'data',
        '-h',
        '127.0.0.1',
        '-p',
        String(port),
        '-k',
        folder,
      ];
    },
  });
  const client = new pg.Client({ host: '127.0.0.1', port, user: USER, password: PASSWORD, database: 'postgres' });
  await client.connect();
  return {
    url: `jdbc:postgresql://127.0.0.1:${port}/postgres`,
    properties: { user: USER, password: PASSWORD },
    certificate,
    query: async (text) =>
      (await client.query({ text, rowMode: 'array', types: { getTypeParser: () => String } })).rows,
    stop: () => client.end().then(stop),
  };
}
