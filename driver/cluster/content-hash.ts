import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Home } from '../../protocol/home.ts';
import { MB } from '../../protocol/units.ts';

/** Smaller files are hashed in a few milliseconds. */
const REMEMBER_FROM = 4 * MB;
/** A file this fresh could change again without its timestamps showing it. */
const SETTLED_MS = 2_000;

const sha256 = (content: string | Buffer) => createHash('sha256').update(content).digest('hex');

/** The SHA-256 of a file. That of a large one, such as Node itself, is remembered until the file changes. */
export async function contentHash(path: string): Promise<string> {
  const { size, ino, mtimeMs, ctimeMs } = statSync(path);
  if (size < REMEMBER_FROM) return sha256(readFileSync(path));

  const note = join(new Home().folder('cache', 'hashes'), sha256(path));
  const version = `${size}/${ino}/${mtimeMs}/${ctimeMs}`;
  const [noted, known] = existsSync(note) ? readFileSync(note, 'utf8').split(' ') : [];
  if (noted === version && known?.length === 64) return known;

  const isSettled = Date.now() - ctimeMs > SETTLED_MS;
  const digest = createHash('sha256');
  for await (const chunk of createReadStream(path, { highWaterMark: MB })) digest.update(chunk);
  const hash = digest.digest('hex');
  if (isSettled) {
    const draft = `${note}.${randomUUID()}`;
    writeFileSync(draft, `${version} ${hash}`);
    renameSync(draft, note);
  }
  return hash;
}
