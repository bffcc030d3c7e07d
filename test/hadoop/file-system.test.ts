/** The FileSystem contract, on real HDFS and on the local disk alike, and what only HDFS has. */
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { buffer, text } from 'node:stream/consumers';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Settings } from '../../protocol/settings/settings.ts';
import { fileSystemOf } from '../../storage/file-system.ts';
import { listInputFiles } from '../../storage/input-files.ts';
import { until } from '../support/until.ts';
import { freshPath, getFile, hadoop, namesIn, putFile, statuses, webHdfs } from './support/hadoop.ts';

const MB = 2 ** 20;
const open = (path, properties = {}) => fileSystemOf(path, new Settings(properties));
const bytesOf = (content) => [Buffer.from(content)];

beforeEach(() => vi.stubEnv('HADOOP_CONF_DIR', hadoop.conf));
afterEach(() => vi.unstubAllEnvs());

describe.each([
  ['the local disk', () => `${tmpdir()}/${randomUUID()}`],
  ['HDFS', () => `hdfs://${hadoop.addresses.namenode}${freshPath()}`],
])('%s', (_, freshFolder) => {
  test('what is written and appended is read back, from any offset', async () => {
    const path = `${freshFolder()}/deep/file`;
    const fs = open(path);
    await fs.write(path, bytesOf('replaced'));
    await fs.write(path, [Buffer.from('0123'), Buffer.from('456')]);
    await fs.append(path, bytesOf('789'));
    expect(await fs.status(path)).toMatchObject({ path, isDirectory: false, size: 10 });
    const ranges = [[0], [7], [2, 3], [8, 100], [4, 0], [10]];
    const read = await Promise.all(ranges.map((range) => text(fs.read(path, ...range))));
    expect(read).toEqual(['0123456789', '789', '234', '89', '', '']);

    await fs.write(path, []);
    expect(await text(fs.read(path, 0))).toBe('');
  });

  test('names stay as they are written', async () => {
    const folder = freshFolder();
    const fs = open(folder);
    const names = ['a b', 'a+b', '100%', 'x%20y', 'k=v&op=DELETE', 'what?#', 'semi;colon', 'é日本🙂', '[1]{2}*', '"\\'];
    for (const name of names) {
      await fs.write(`${folder}/draft-${name}`, bytesOf(name));
      await fs.rename(`${folder}/draft-${name}`, `${folder}/${name}`);
      expect(await text(fs.read(`${folder}/${name}`, 0))).toBe(name);
    }
    const listed = (await fs.list(folder)).map(({ path }) => path);
    expect(listed.sort()).toEqual(names.map((name) => `${folder}/${name}`).sort());
  });

  test('a rename replaces a file or an empty folder, and never a folder with content', async () => {
    const folder = freshFolder();
    const fs = open(folder);
    for (const name of ['one/file', 'full/kept', 'old']) await fs.write(`${folder}/${name}`, bytesOf(name));
    await fs.makeFolder(`${folder}/empty`);
    await expect(fs.rename(`${folder}/one`, `${folder}/full`)).rejects.toThrow(/not empty/);
    await fs.rename(`${folder}/one`, `${folder}/empty`);
    await fs.rename(`${folder}/empty/file`, `${folder}/old`);
    expect(await text(fs.read(`${folder}/old`, 0))).toBe('one/file');
    expect((await fs.list(`${folder}/full`)).map(({ path }) => path)).toEqual([`${folder}/full/kept`]);
  });

  test('what is missing has no status, and the same error codes', async () => {
    const folder = freshFolder();
    const fs = open(folder);
    await fs.write(`${folder}/file`, bytesOf('x'));
    for (const name of ['none', 'file/below', 'a:b']) expect(await fs.status(`${folder}/${name}`)).toBeUndefined();
    await expect(text(fs.read(`${folder}/none`, 0))).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(fs.list(`${folder}/none`)).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(fs.list(`${folder}/file`)).rejects.toMatchObject({ code: 'ENOTDIR' });
    await expect(fs.rename(`${folder}/none`, `${folder}/other`)).rejects.toMatchObject({ code: 'ENOENT' });
    await fs.remove(folder);
    await fs.remove(folder);
    expect(await fs.status(folder)).toBeUndefined();
  });

  test('removeIfEmpty removes an empty folder, and nothing else', async () => {
    const folder = freshFolder();
    const fs = open(folder);
    await fs.write(`${folder}/file`, bytesOf('x'));
    await fs.makeFolder(`${folder}/empty`);
    for (const name of ['empty', 'none']) await fs.removeIfEmpty(`${folder}/${name}`);
    await expect(fs.removeIfEmpty(folder)).rejects.toThrow(/(not|non) empty/);
    await expect(fs.removeIfEmpty(`${folder}/file`)).rejects.toMatchObject({ code: 'ENOTDIR' });
    expect((await fs.list(folder)).map(({ path }) => path)).toEqual([`${folder}/file`]);
  });

  test('globs and lists find files, and skip hidden ones', async () => {
    const folder = freshFolder();
    const fs = open(folder);
    for (const name of ['2023/a.txt', '2024/a.txt', '2024/b.log', '2024/_SUCCESS', 'c.txt'])
      await fs.write(`${folder}/${name}`, bytesOf(name));
    const found = await listInputFiles(`${folder}/202?/*.{txt,log},${folder}/c.txt`, '/', new Settings());
    expect(found.map(({ path }) => path.slice(folder.length + 1))).toEqual([
      '2023/a.txt',
      '2024/a.txt',
      '2024/b.log',
      'c.txt',
    ]);
  });

  test("a write fails with its content's own error", async () => {
    const path = `${freshFolder()}/file`;
    async function* failing() {
      yield Buffer.from('some');
      throw new Error('the source broke');
    }
    await expect(open(path).write(path, failing())).rejects.toThrow(/^the source broke$/);
  });
});

test('webhdfs:// needs no configuration', async () => {
  vi.stubEnv('HADOOP_CONF_DIR', undefined);
  const folder = freshPath();
  const path = `webhdfs://${hadoop.addresses.namenodeWeb}${folder}/file`;
  await open(path).write(path, bytesOf('direct'));
  expect(await getFile(`${folder}/file`)).toBe('direct');
});

test('a glob works in the root folder', async () => {
  const folder = freshPath();
  await putFile(`${folder}/file`, 'x');
  const found = await listInputFiles(`hdfs://${folder.replace('/test', '/te*')}`, '/', new Settings());
  expect(found.map(({ path }) => path)).toEqual([`hdfs://${folder}/file`]);
});

test("a file gets the client's block size, and each range names the hosts of its block", async () => {
  const folder = freshPath();
  const path = `hdfs://${folder}/file`;
  const fs = open(path, { 'spark.hadoop.dfs.blocksize': '2m' });
  await fs.write(path, [randomBytes(5 * MB)]);
  expect(await statuses(folder)).toMatchObject([{ blockSize: 2 * MB, length: 5 * MB }]);
  const ranges = [0, 3 * MB, 5 * MB].map((start) => ({ start, length: MB }));
  expect(await fs.hosts(path, ranges)).toEqual([['localhost'], ['localhost'], []]);
});

test('a name service is served by whichever of its NameNodes answers', async () => {
  const gone = createServer().listen(0, '127.0.0.1');
  await once(gone, 'listening');
  const { port } = gone.address();
  await once(gone.close(), 'close');
  const folder = freshPath();
  const path = `hdfs://warehouse${folder}/file`;
  await open(path, {
    'spark.hadoop.dfs.ha.namenodes.warehouse': 'nn1, nn2',
    'spark.hadoop.dfs.namenode.http-address.warehouse.nn1': `127.0.0.1:${port}`,
    'spark.hadoop.dfs.namenode.http-address.warehouse.nn2': hadoop.addresses.namenodeWeb,
  }).write(path, bytesOf('here'));
  expect(await getFile(`${folder}/file`)).toBe('here');
});

test('a read goes on from where it was after the DataNode is killed and comes back', async () => {
  const path = freshPath();
  const content = randomBytes(40 * MB); // more than the sockets hold
  await putFile(path, content);
  const chunks = open('hdfs:///').read(`hdfs://${path}`, 0)[Symbol.asyncIterator]();
  const { value: first } = await chunks.next();
  await hadoop.restart('datanode');
  await until(() => webHdfs('GET', path, { op: 'OPEN', length: '1' }));
  const rest = await buffer({ [Symbol.asyncIterator]: () => chunks });
  expect(Buffer.concat([first, rest]).equals(content)).toBe(true);
});

test('a user without permission is told who they are, and changes nothing', async () => {
  const folder = freshPath();
  await putFile(`${folder}/file`, 'x');
  vi.stubEnv('HADOOP_USER_NAME', 'guest');
  await expect(open('hdfs:///').write(`hdfs://${folder}/other`, bytesOf('y'))).rejects.toMatchObject({
    code: 'EACCES',
    message: expect.stringMatching(/Permission denied: user=guest, access=WRITE.*set HADOOP_USER_NAME/),
  });
  expect(await namesIn(folder)).toEqual(['file']);
});

test.each([
  ['a web server without WebHDFS', () => hadoop.addresses.resourceManagerWeb],
  ["the NameNode's RPC port", () => hadoop.addresses.namenode],
])('%s is named as the cause', async (_, address) => {
  const path = `webhdfs://${address()}/`;
  await expect(open(path).status(path)).rejects.toMatchObject({
    code: 'WEBHDFS_DISABLED',
    message: expect.stringContaining(`http://${address()} does not serve WebHDFS`),
  });
});
