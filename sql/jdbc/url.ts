/** JDBC URLs, as the Java drivers take them. */
import { SqlError } from '../errors.ts';
import type { Options } from '../sources/source.ts';

export type DialectName = 'mysql' | 'postgresql';

/** Plain data, which travels to tasks. */
export interface Server {
  dialect: DialectName;
  /** Tried in order. */
  hosts: { host: string; port: number }[];
  database: string | undefined;
  /** The URL's and the caller's, `user` and `password` among them. Names are in lower case. */
  properties: Options;
}

const DIALECTS = new Map<string, [DialectName, number]>([
  ['mysql', ['mysql', 3306]],
  ['mariadb', ['mysql', 3306]],
  ['postgresql', ['postgresql', 5432]],
]);

const URL = /^jdbc:(\w+):(?:(?:\w+:)?\/\/(?:([^/?]*)@)?([^/?]*)\/?)?([^?]*)(?:\?(.*))?$/is;
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]*))(?::(\d{1,5}))?$/i;

/** No message repeats the URL: a malformed one may have its password anywhere. */
const badUrl = (why: string) =>
  new SqlError(
    'BAD_JDBC_URL',
    `${why} A URL looks like jdbc:mysql://host:3306/database or jdbc:postgresql://host:5432/database.`,
  );

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** A property given beside the URL wins over one in it. */
export function parseUrl(url: string, given: Options): Server {
  const match = URL.exec(url.trim());
  if (!match) throw badUrl('The URL does not start with "jdbc:" and a kind of database.');
  const [, kind, credentials, hostList = '', path, query = ''] = match;
  const [dialect, defaultPort] = DIALECTS.get(kind.toLowerCase()) ?? [];
  if (!dialect || !defaultPort)
    throw badUrl(`Spindle has no driver for ${kind}, only for MySQL, MariaDB and PostgreSQL.`);
  if (/[;@]/.test(path))
    throw badUrl('The URL has ";" or "@" after its host. Properties go after "?", with "&" between.');

  const hosts = hostList.split(',').map((text) => {
    const [whole, address, name, port = defaultPort] = HOST.exec(text) ?? [];
    if (whole === undefined || Number(port) > 65_535) throw badUrl("The URL's host or port is not valid.");
    return { host: address ?? (name || 'localhost'), port: Number(port) };
  });
  const pairs = query
    .split(/&(?:amp;)?/)
    .filter(Boolean)
    .map((pair) => pair.split(/=(.*)/s));
  if (credentials) {
    const [user, password = ''] = credentials.split(/:(.*)/s);
    pairs.unshift(['user', user], ['password', password]);
  }
  const own = Object.fromEntries(pairs.map(([name, value = '']) => [decoded(name).toLowerCase(), decoded(value)]));
  return { dialect, hosts, database: decoded(path) || undefined, properties: { ...own, ...given } };
}

/** Without user, password or properties. */
export function describeServer({ dialect, hosts, database = '' }: Server): string {
  const addresses = hosts.map(({ host, port }) => `${host.includes(':') ? `[${host}]` : host}:${port}`);
  return `jdbc:${dialect}://${addresses.join(',')}/${database}`;
}
