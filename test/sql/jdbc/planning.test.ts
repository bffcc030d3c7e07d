/** What needs no server. test/databases has the rest. */
import { expect, test } from 'vitest';
import { parseTableName } from '../../../sql/jdbc/database.ts';
import { cutsBetween } from '../../../sql/jdbc/partitions.ts';
import { dialect } from '../../../sql/jdbc/postgresql.ts';
import { describeServer, parseUrl } from '../../../sql/jdbc/url.ts';

test.each([
  [
    'jdbc:mysql://db/shop?useUnicode=true&amp;User=me&password=a%26b=c',
    'jdbc:mysql://db:3306/shop',
    { user: 'me', password: 'a&b=c' },
  ],
  ['jdbc:mariadb:sequential://me:p%40ss@a:1,b:2/', 'jdbc:mysql://a:1,b:2/', { user: 'me', password: 'p@ss' }],
  ['jdbc:postgresql://[::1]:5433/my%20db?password=100%', 'jdbc:postgresql://[::1]:5433/my db', { password: '100%' }],
  ['jdbc:postgresql:shop', 'jdbc:postgresql://localhost:5432/shop', {}],
])('%s is understood, and shown without its secrets', (url, shown, properties) => {
  const server = parseUrl(url, {});
  expect(describeServer(server)).toBe(shown);
  expect(server.properties).toMatchObject(properties);
});

test.each([
  ['mysql://me:secret@db/shop', 'does not start with "jdbc:"'],
  ['jdbc:sqlserver://db;password=secret', 'no driver for sqlserver'],
  ['jdbc:mysql://db/shop;password=secret', 'Properties go after "?"'],
  ['jdbc:mysql://me:secret/x@db/shop', 'after its host'],
  ['jdbc:mysql://db:99999/shop?password=secret', 'host or port'],
])('%s is refused without being repeated', (url, reason) => {
  expect(() => parseUrl(url, {})).toThrow(reason);
  expect(() => parseUrl(url, {})).not.toThrow('secret');
});

test.each([
  ['Sales.Orders', ['sales', 'orders']],
  ['"My ""x"".y".`T`', ['My "x".y', 'T']],
  ['orders o', undefined],
  ['orders; DROP TABLE x', undefined],
  ['a.', undefined],
])('the table name %s has the parts %j', (text, parts) => {
  expect(parseTableName(text, dialect)).toEqual(parts);
});

test.each([
  [0n, 100n, 4, [25n, 50n, 75n]],
  [1n, 11n, 4, [4n, 6n, 8n]],
  [5n, 7n, 10, [6n]],
  [3n, 3n, 2, []],
  [-(2n ** 63n), 2n ** 63n - 2n, 2, [-1n]],
])('from %i to %i in %i partitions, the cuts are where Spark puts them', (lower, upper, count, cuts) => {
  expect(cutsBetween(lower, upper, count)).toEqual(cuts);
});
