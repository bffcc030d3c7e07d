import { createWriteStream } from 'node:fs';
import { mkdir, readlink, realpath, symlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import type { Entry, Options, ZipFile } from 'yauzl';
import { messageOf, SpindleError } from '../protocol/errors.ts';

const FILE_TYPE = 0o170000;
const SYMBOLIC_LINK = 0o120000;
const MAX_LINK_BYTES = 4096;

/** Anyone may read what is unpacked, and nothing is set-uid: a NodeManager unpacks as root for containers that are not. */
const tamed = (mode: number, isFolder: boolean) => (isFolder || mode & 0o100 ? 0o755 : 0o644);

/** Unpacks a zip, or a tar whether compressed or not. An entry or a link that leads outside `folder` is an error. */
export async function unpack(archive: string, folder: string): Promise<void> {
  const format = /\.(zip|jar)$/i.test(archive) ? unzip : /\.(tar|tar\.gz|tgz)$/i.test(archive) ? untar : undefined;
  if (!format)
    throw new SpindleError('BAD_ARCHIVE', `${basename(archive)} is not a .zip, .jar, .tar, .tar.gz or .tgz archive.`);
  await mkdir(folder, { recursive: true });
  const root = await realpath(folder);
  try {
    for (const link of await format(archive, root)) checkInside(root, link, await destination(join(root, link)));
  } catch (cause) {
    throw new SpindleError('BAD_ARCHIVE', `Cannot unpack ${basename(archive)}: ${messageOf(cause)}`, { cause });
  }
}

const destination = (link: string) =>
  realpath(link).catch(async () => resolve(await realpath(dirname(link)), await readlink(link)));

function checkInside(root: string, name: string, path: string): void {
  const way = relative(root, path);
  if (way === '..' || way.startsWith('../') || isAbsolute(way)) throw new Error(`${name} leads out of its folder.`);
}

/** Both formats give the names of the links that they made. */
async function untar(file: string, cwd: string): Promise<string[]> {
  const { extract } = await import('tar');
  const links: string[] = [];
  await extract({
    file,
    cwd,
    strict: true,
    preserveOwner: false,
    onReadEntry(entry) {
      entry.mode = tamed(entry.mode ?? 0, entry.type === 'Directory');
      if (entry.type === 'SymbolicLink') links.push(entry.path);
    },
  });
  return links;
}

async function unzip(file: string, root: string): Promise<string[]> {
  const { default: yauzl } = await import('yauzl');
  const zip = await promisify<string, Options, ZipFile>(yauzl.open)(file, { autoClose: false });
  try {
    const entries: Entry[] = [];
    await new Promise((done, failed) =>
      zip
        .on('entry', (entry) => entries.push(entry))
        .on('end', done)
        .on('error', failed),
    );
    const links = new Map<string, string>();
    for (const entry of entries) {
      const { fileName: name } = entry;
      const mode = entry.externalFileAttributes >>> 16;
      await mkdir(name.endsWith('/') ? join(root, name) : dirname(join(root, name)), { recursive: true });
      if (name.endsWith('/')) continue;
      if ((mode & FILE_TYPE) !== SYMBOLIC_LINK)
        await pipeline(contentOf(zip, entry), createWriteStream(join(root, name), { mode: tamed(mode, false) }));
      else if (entry.uncompressedSize <= MAX_LINK_BYTES) links.set(name, await text(contentOf(zip, entry)));
      else throw new Error(`${name} is too long for a link.`);
    }
    // Last, and into folders that exist already, so that nothing is written through one.
    for (const [name, target] of links) await symlink(target, join(root, name));
    return [...links.keys()];
  } finally {
    zip.close();
  }
}

async function* contentOf(zip: ZipFile, entry: Entry): AsyncGenerator<Buffer> {
  const stream = await new Promise<AsyncIterable<Buffer>>((opened, failed) =>
    zip.openReadStream(entry, (error, readable) => (error ? failed(error) : opened(readable))),
  );
  let checksum = 0;
  for await (const chunk of stream) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw new Error(`${entry.fileName} fails its checksum.`);
}
