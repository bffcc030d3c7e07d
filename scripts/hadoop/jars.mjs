import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CACHE } from '../python.mjs';

const POM = fileURLToPath(new URL('pom.xml', import.meta.url));
const COPY = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

/** Fetches Hadoop with Maven, unless it is here already, and gives the folder of its jars. */
export function ensureJars() {
  const folder = join(CACHE, 'hadoop/jars');
  const wanted = readFileSync(POM, 'utf8');
  const stamp = join(folder, 'fetched.xml');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return folder;

  console.error('Fetching Hadoop with Maven. It is about 90 MB.');
  rmSync(folder, { recursive: true, force: true });
  const options = [
    `-Dmaven.repo.local=${join(CACHE, 'maven')}`,
    '-DincludeScope=runtime',
    `-DoutputDirectory=${folder}`,
  ];
  try {
    execFileSync('mvn', ['--batch-mode', '--quiet', '--file', POM, ...options, COPY], { stdio: ['ignore', 2, 2] });
  } catch (error) {
    throw error.code === 'ENOENT' ? new Error('Hadoop needs Maven and Java 17, and `mvn` is not on the PATH.') : error;
  }
  writeFileSync(stamp, wanted);
  return folder;
}
